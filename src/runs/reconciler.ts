import type { Logger } from "pino";
import { isKnownToPush } from "../briefing/roles.ts";
import { every } from "../concurrency/every.ts";
import { KeyedRetryQueue } from "../concurrency/keyed-retry-queue.ts";
import type { SlotPool } from "../concurrency/slot-pool.ts";
import { settingsFor } from "../config/schema.ts";
import { messageOf } from "../errors/errors.ts";
import type { Sandboxes } from "../jobs/sandboxes.ts";
import type { Run } from "../store/run.ts";
import { forgiveDowntime, NOTE_SERVING_MS, noteServing } from "./downtime.ts";
import { driveOnce } from "./driver.ts";
import type { Ports } from "./effects/ports.ts";
import { type Action, overdue } from "./machine/decide.ts";
import { isNeeded } from "./machine/sandbox.ts";
import { runNamedIn } from "./names.ts";
import { nextToStart } from "./queue.ts";
import { type Ledger, record } from "./record.ts";

const TICK_MS = 1000;
const SWEEP_MS = 5 * 60_000;
/** How long an effect that was told to stop is waited for, before the run goes on without it. */
const ABANDON_MS = 10_000;

export interface ReconcilerParts extends Ledger {
  sandboxes: Sandboxes;
  slots: SlotPool;
  log: Logger;
  /** Aborted when the orchestrator stops. */
  signal: AbortSignal;
  /** `signal` aborts when the run's state changes. `onChange` is for news from its sandbox. */
  portsFor(run: Run, signal: AbortSignal, onChange: () => void): Ports;
  /** Narrows it down, for `issuedock run`. */
  isMine(run: Run): boolean;
}

/** Drives each run until there is only waiting to do, one effect at a time. */
export class Reconciler {
  readonly #parts: ReconcilerParts;
  readonly #runs: KeyedRetryQueue;
  readonly #underWay = new Map<string, { version: number; since: number; stop: AbortController }>();
  readonly #lastTurnAt = new Map<string, number>();
  #admitted = new Set<string>();

  constructor(parts: ReconcilerParts) {
    this.#parts = parts;
    this.#runs = new KeyedRetryQueue(
      (id) => this.#reconcile(id),
      (error, id) => parts.log.warn({ run: id, err: error }, `will try again: ${messageOf(error)}`),
      parts.signal,
    );
  }

  start(): void {
    const { store, signal, log } = this.#parts;
    forgiveDowntime(this.#parts, Date.now());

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
    signal.addEventListener("abort", () => {
      for (const { stop } of this.#underWay.values()) stop.abort(signal.reason);
    });
    store.events.subscribe((events) => {
      if (events.some(({ type }) => type === "run.state")) void chores.wake("tick");
    });
  }

  wake(id: string): void {
    void this.#runs.wake(id);
  }

  #tick(): void {
    const { slots, store, isMine } = this.#parts;
    const runs = store.runs.unsettled().filter(isMine);

    const next = nextToStart(runs, slots.capacity(), this.#lastTurnAt, (repo, { role }) =>
      slots.isHeld(repo, () => isKnownToPush(role, settingsFor(this.#parts.config(), repo))),
    );
    this.#admitted = new Set(next.map(({ id }) => id));
    for (const { repo } of next) this.#lastTurnAt.set(repo, Date.now());

    for (const run of runs) {
      this.#watchEffect(run);
      this.wake(run.id);
    }

    // Commands write to the store from other processes.
    store.events.publish();
  }

  /** An effect may take an hour or hang, so its run's limits are held from outside it. */
  #watchEffect(run: Run): void {
    const effect = this.#underWay.get(run.id);
    if (!effect) return;

    const now = Date.now();
    const settings = settingsFor(this.#parts.config(), run.repo);
    const late = now - effect.since > TICK_MS && overdue({ run, settings, now });
    const { version } = late ? record(this.#parts, run.id, late, run.version) : run;
    if (version !== effect.version) effect.stop.abort(new Error("The run has moved on."));
  }

  async #reconcile(id: string): Promise<void> {
    const { store, signal, isMine, log } = this.#parts;

    while (!signal.aborted) {
      const run = store.runs.get(id);
      if (!run || !isMine(run)) return;

      const action = await this.#drive(run);
      if (action?.do === "wait") return;

      const did = action?.do === "record" ? action.outcome.type : action?.do;
      log.debug({ run: id, trace_id: run.traceId, phase: run.state.phase }, did ?? "moved on");
    }
  }

  async #drive(run: Run): Promise<Action | undefined> {
    const { config, store, signal, log, portsFor } = this.#parts;
    const { id, version } = run;

    const stop = new AbortController();
    const abandoned = new Promise<undefined>((resolve) => {
      stop.signal.addEventListener("abort", () =>
        setTimeout(() => resolve(undefined), ABANDON_MS).unref(),
      );
    });
    this.#underWay.set(id, { version, since: Date.now(), stop });

    const driven = driveOnce(run, {
      ports: portsFor(run, stop.signal, () => this.wake(id)),
      settings: settingsFor(config(), run.repo),
      now: Date.now,
      hasSlot: run.state.phase === "queued" && this.#admitted.delete(id),
      ifUnchanged: () => {
        const current = store.runs.get(id);
        return current?.version === version && !signal.aborted ? current : undefined;
      },
      record: (outcome) => {
        if (stop.signal.aborted) return;
        if (outcome.type === "failed")
          log.warn({ run: id }, `${run.state.phase}: ${outcome.error}`);
        record(this.#parts, id, outcome, version);
      },
    });
    return Promise.race([driven, abandoned]).finally(() => this.#underWay.delete(id));
  }

  /** Removes runs' sandboxes that nothing needs, as a crash at the wrong moment can leave them. */
  async #sweep(): Promise<void> {
    const { store, sandboxes } = this.#parts;

    for (const { name, owner } of await sandboxes.runtime.list()) {
      const id = runNamedIn(name) ?? owner;
      if (id.startsWith("r_") && !isNeeded(name, store.runs.get(id))) await sandboxes.remove(name);
    }
  }
}
