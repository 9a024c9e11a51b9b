import { every } from "../concurrency/every.ts";
import { KeyedRetryQueue } from "../concurrency/keyed-retry-queue.ts";
import { settingsFor } from "../config/schema.ts";
import { messageOf, PermanentError, UsageError } from "../errors/errors.ts";
import type { Run } from "../store/run.ts";
import { decide, type Snapshot } from "./decide.ts";
import { forgiveDowntime, NOTE_SERVING_MS, noteServing } from "./downtime.ts";
import { gateName, jobId, sandboxName, workplace } from "./names.ts";
import type { Parts } from "./parts.ts";
import { perform } from "./perform.ts";
import { nextToStart } from "./queue.ts";
import { stop } from "./steps/end.ts";
import { unrelayed } from "./steps/wait.ts";

const TICK_MS = 1000;
const SWEEP_MS = 5 * 60_000;

/** The thin loop around `decide`: snapshot, decide, perform, until there is only waiting to do. */
export class Reconciler {
  readonly #parts: Parts;
  readonly #isMine: (run: Run) => boolean;
  readonly #runs: KeyedRetryQueue;
  readonly #lastTurnAt = new Map<string, number>();
  #admitted = new Set<string>();

  /** `isMine` narrows it down, for `issuedock run`. */
  constructor(parts: Parts, isMine: (run: Run) => boolean) {
    this.#parts = parts;
    this.#isMine = isMine;
    this.#runs = new KeyedRetryQueue(
      (id) => this.#reconcile(id),
      (error, id) => this.#report(error, id),
      parts.signal,
    );
  }

  start(): void {
    const { store, signal, log } = this.#parts;
    forgiveDowntime(store, Date.now());

    const work: Record<string, () => unknown> = {
      tick: () => this.#tick(),
      sweep: () => this.#sweep(),
      "note of the time": () => noteServing(store, Date.now()),
    };
    const chores = new KeyedRetryQueue(
      async (chore) => void (await work[chore]?.()),
      (error, chore) => log.error({ err: error }, `the ${chore} failed`),
      signal,
    );

    every(TICK_MS, signal, () => void chores.wake("tick"));
    every(SWEEP_MS, signal, () => void chores.wake("sweep"));
    every(NOTE_SERVING_MS, signal, () => void chores.wake("note of the time"));
    store.events.subscribe((events) => {
      if (events.some(({ type }) => type === "run.state")) void chores.wake("tick");
    });
  }

  wake(id: string): void {
    void this.#runs.wake(id);
  }

  #tick(): void {
    const { slots, store } = this.#parts;
    const runs = store.runs.unsettled().filter(this.#isMine);
    const next = nextToStart(runs, slots.capacity(), this.#lastTurnAt);

    this.#admitted = new Set(next.map(({ id }) => id));
    for (const { repo } of next) this.#lastTurnAt.set(repo, Date.now());
    for (const { id } of runs) this.wake(id);

    // Commands write to the store from other processes.
    store.events.publish();
  }

  async #reconcile(id: string): Promise<void> {
    const { signal, log } = this.#parts;

    while (!signal.aborted) {
      const snapshot = await this.#snapshot(id);
      const action = snapshot && decide(snapshot);
      if (!action || action.do === "wait") return;

      const { run } = snapshot;
      log.debug({ run: id, trace_id: run.traceId, phase: run.phase }, action.do);
      try {
        await perform(action, run, this.#parts, () => this.wake(id));
      } catch (error) {
        if (run.ending || !(error instanceof PermanentError || error instanceof UsageError))
          throw error;
        const advice = error instanceof PermanentError ? error.advice : "Correct that.";
        stop(run, { state: "failed", reason: error.message, advice }, this.#parts);
      }
    }
  }

  async #snapshot(id: string): Promise<Snapshot | undefined> {
    const { config, store, sandboxes } = this.#parts;
    const run = store.runs.get(id);
    if (!run || !this.#isMine(run)) return undefined;

    const name = workplace(run);
    const hasNone = ["queued", "planning", "ended"].includes(run.phase);
    const sandbox = hasNone ? ({ state: "absent" } as const) : await sandboxes.status(name);
    const link = sandboxes.link(name);

    return {
      run,
      settings: settingsFor(config(), run.repo),
      now: Date.now(),
      hasSlot: run.phase === "queued" && this.#admitted.delete(id),
      sandbox,
      link: link && {
        lastHeardAt: link.lastHeardAt,
        lastActiveAt: link.lastActiveAt,
        job: link.job(jobId(run)),
      },
      feedback: store.runs.feedback.list(id, "pending"),
      notification: run.phase === "working" ? unrelayed(run, store)[0] : undefined,
      asked: run.wait && store.inbox.byKey(run.wait.key),
    };
  }

  /** Removes runs' sandboxes that nothing needs, as a crash at the wrong moment can leave them. */
  async #sweep(): Promise<void> {
    const { store, sandboxes } = this.#parts;

    for (const { name, owner } of await sandboxes.runtime.list()) {
      const run = store.runs.get(owner);
      const needed =
        run &&
        !run.settled &&
        (name === sandboxName(run) || (name === gateName(run) && run.phase === "verifying"));
      if (owner.startsWith("r_") && !needed) await sandboxes.remove(name);
    }
  }

  #report(error: unknown, id: string): void {
    this.#parts.log.warn({ run: id, err: error }, `will try again: ${messageOf(error)}`);
  }
}
