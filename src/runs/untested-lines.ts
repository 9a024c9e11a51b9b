import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { KeyedRetryQueue } from "../concurrency/keyed-retry-queue.ts";
import { messageOf } from "../errors/errors.ts";
import { findUntestedLines } from "../gate/untested-lines.ts";
import type { MeasuringParts } from "../provisioning/requester.ts";
import { planOf, type Run, statusOf } from "../store/run.ts";
import { callerOf } from "./caller.ts";
import { type Ledger, record } from "./record.ts";

/** Owns the sandboxes, so that they are no run's: a run ends and goes on without waiting for them. */
const OWNER = "untested-lines";
const LOOK_MS = 500;

type Parts = Ledger & Omit<MeasuringParts, keyof Ledger> & { log: Logger; signal: AbortSignal };

/** Once a pull request is open and no run needs the machine, finds the changed lines that no test holds. */
export class UntestedLinesFinder {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  start(): void {
    const { store, sandboxes, log, signal } = this.#parts;

    let isSwept = false;
    const work = async (): Promise<void> => {
      if (!isSwept) await sandboxes.removeOwnedBy(OWNER);
      isSwept = true;

      for (let run = this.#next(); run && !signal.aborted; run = this.#next())
        await this.#find(run);
    };
    const queue = new KeyedRetryQueue(
      work,
      (error) => log.warn(`cannot look for untested lines: ${messageOf(error)}`),
      signal,
    );

    void queue.wake("all");
    store.events.subscribe((events) => {
      if (events.some(({ type }) => type === "run.state")) void queue.wake("all");
    });
  }

  #next(): Run | undefined {
    if (this.#isAnyoneWaiting()) return undefined;

    return this.#parts.store.runs
      .unsettled()
      .find(
        ({ state, pullRequest }) => state.phase === "review" && pullRequest?.untested.is === "due",
      );
  }

  /** It holds no slot, so it gives way to a run that waits for one or is being set up or checked. */
  #isAnyoneWaiting(): boolean {
    return this.#parts.store.runs.unsettled().some((run) => {
      const { state } = run;
      const isBusy = statusOf(run) === "running" && state.phase !== "working";
      return isBusy || (state.phase === "queued" && state.blockedBy.length === 0);
    });
  }

  async #find(run: Run): Promise<void> {
    const parts = this.#parts;
    const { store, log } = parts;
    const { head, gate: report } = run.pullRequest?.shows ?? {};

    const stop = new AbortController();
    const signal = AbortSignal.any([stop.signal, parts.signal]);
    const watch = async (): Promise<void> => {
      while (store.runs.get(run.id)?.version === run.version && !this.#isAnyoneWaiting()) {
        await sleep(LOOK_MS, null, { signal });
      }
    };
    void Promise.allSettled([watch()]).then(() =>
      stop.abort(new Error("It gave way to other work.")),
    );

    const caller = { ...callerOf(run, "gate", parts), stop() {} };
    const requester = { caller, owner: OWNER, signal, progress() {} };

    const result =
      report &&
      (await findUntestedLines({ built: planOf(run).environment, report }, requester, parts).catch(
        (error) => {
          if (!signal.aborted)
            log.warn({ run: run.id }, `cannot look for untested lines: ${messageOf(error)}`);
          return undefined;
        },
      ));
    const wasInterrupted = signal.aborted;
    stop.abort();

    // One that gave way before it had tried anything is begun again later.
    if (wasInterrupted && !result?.tried) return;
    record(parts, run.id, { type: "untested_lines_found", commit: head ?? "", result });
  }
}
