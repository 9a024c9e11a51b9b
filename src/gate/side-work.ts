import { availableParallelism } from "node:os";
import { messageOf } from "../errors/errors.ts";
import type { Session } from "../provisioning/measure.ts";

const MAX_AT_ONCE = 4;

/** Measurements that run beside one another, in the order asked for, as the machine has room. */
export class SideWork {
  readonly #session: Session;
  readonly #closing = new AbortController();
  readonly #all: Promise<unknown>[] = [];
  readonly #waiting: (() => void)[] = [];
  #free: number;

  constructor(session: Session) {
    this.#session = { ...session, signal: AbortSignal.any([session.signal, this.#closing.signal]) };
    const room = Math.floor(availableParallelism() / session.caller.settings().limits.cpus);
    // Plain processes share their ports, so the tests of one would reach the server of another.
    const isShared = session.parts.config().runtime === "process";
    this.#free = isShared ? 1 : Math.min(MAX_AT_ONCE, Math.max(2, room));
  }

  run<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const result = this.#takePlace()
      .then(() => {
        this.#session.signal.throwIfAborted();
        return work(this.#session);
      })
      .finally(() => this.#leavePlace());
    this.#all.push(Promise.allSettled([result]));
    return result;
  }

  /** For work that only adds to what is known: its failure is told, and gives nothing. */
  attempt<T>(what: string, work: (session: Session) => Promise<T>): Promise<T | undefined> {
    return this.run(work).catch((error) => {
      const { signal, progress } = this.#session;
      if (!signal.aborted) progress(`Could not ${what}: ${messageOf(error)}`);
      return undefined;
    });
  }

  /** Stops what is still at work, and waits until its sandboxes are gone. */
  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.all(this.#all);
  }

  async #takePlace(): Promise<void> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
  }

  #leavePlace(): void {
    const next = this.#waiting.shift();
    if (next) next();
    else this.#free++;
  }
}
