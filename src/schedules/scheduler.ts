import { bulkhead } from "cockatiel";
import { every } from "../concurrency/every.ts";
import { KeyedRetryQueue } from "../concurrency/keyed-retry-queue.ts";
import { localTime } from "../config/schedule-trigger.ts";
import { Conflict, UsageError } from "../errors/errors.ts";
import { FIRING_PREFIX, type Firing } from "../store/firings.ts";
import type { Schedule, Zoned } from "../store/schedules.ts";
import type { SchedulerParts } from "./actions/action.ts";
import { CATCH_UP_MS, decideDue } from "./due.ts";
import { fire } from "./fire.ts";
import { actionOf } from "./schedule.ts";
import { Schedules } from "./schedules.ts";

/** The longest sleep. It bounds how late a new config, or a clock that jumped, is noticed. */
const TICK_MS = 1000;
const SWEEP_MS = 5 * 60_000;

/** Between batches the event loop has a turn, however many schedules share a time. */
const BATCH = 100;

/** For each kind of action that takes no slot, so that a slow GitHub delays no check. */
const AT_ONCE = 50;

const INTERRUPTED = "The orchestrator stopped during this firing. It is not repeated.";

/** One timer for all schedules. A firing is stored with the schedule's next time, or not at all. */
export class Scheduler {
  readonly schedules: Schedules;
  readonly #parts: SchedulerParts;
  readonly #atWork = new Map<string, AbortController>();
  readonly #limits = new Map<string, ReturnType<typeof bulkhead>>();
  readonly #chores: KeyedRetryQueue;
  #timer: NodeJS.Timeout | undefined;

  constructor(parts: SchedulerParts) {
    this.#parts = parts;
    this.schedules = new Schedules(parts, {
      onProblem: (message) => parts.log.error(message),
      onRemove: (name) => this.#abandon(name),
    });
    this.#chores = new KeyedRetryQueue(
      async (chore) => (chore === "sweep" ? this.#sweep() : this.#tick()),
      (error, chore) => parts.log.error({ err: error }, `the scheduler's ${chore} failed`),
      parts.signal,
    );
    parts.signal.addEventListener("abort", () => {
      clearTimeout(this.#timer);
      for (const firing of this.#atWork.values()) firing.abort();
    });
  }

  start(): void {
    this.schedules.followConfig();
    for (const firing of this.schedules.history.live()) this.#recover(firing);
    every(SWEEP_MS, this.#parts.signal, () => void this.#chores.wake("sweep"));
    void this.#chores.wake("tick");
  }

  /** Whether or not it is paused. Its own times stay as they are. */
  runNow({ name }: Schedule): Firing {
    const { history } = this.schedules;
    const [live] = history.live(name);
    if (live) throw new Conflict(`"${name}" is ${live.status} already. It never overlaps itself.`);

    const dueAt = Date.now();
    const firing = history.add({ schedule: name, cause: "manual", status: "queued", dueAt });
    void this.#launch(firing);
    return firing;
  }

  #tick(): void {
    const { table } = this.schedules;
    this.schedules.followConfig();

    const now = Date.now();
    if ((table.nextWake() ?? Infinity) <= now) {
      const claimed = this.#parts.store.db.transaction(() =>
        table.due(now, BATCH).flatMap((schedule) => this.#claim(schedule, now) ?? []),
      );
      for (const firing of claimed) void this.#launch(firing);
    }

    const waitMs = Math.min(TICK_MS, (table.nextWake() ?? Infinity) - Date.now());
    this.#timer = setTimeout(() => void this.#chores.wake("tick"), Math.max(0, waitMs));
  }

  #claim(schedule: Schedule, now: number): Firing | undefined {
    const { table, history } = this.schedules;
    const { name, definition } = schedule;
    const { fire, missed, nextAt } = decideDue(definition, schedule.nextAt ?? now, now);

    table.put({ ...schedule, nextAt });
    if (missed) history.add({ schedule: name, cause: "timer", status: "missed", ...missed });
    if (!fire) return undefined;

    const [live] = history.live(name);
    if (!live) return history.add({ schedule: name, status: "queued", ...fire });

    // One entry for all that a firing holds up, or they would push it out of the history.
    const last = localTime(fire.dueAt, definition.timezone);
    const summary = `Skipped up to ${last}, as the firing before was still ${live.status}.`;
    const [newest] = history.list(name, { limit: 1 });
    if (newest?.status === "skipped") history.update(newest.id, { summary });
    else history.add({ schedule: name, status: "skipped", summary, ...fire });
    return undefined;
  }

  /** What is left of a firing after a restart. */
  #recover(firing: Firing): void {
    const { table, history } = this.schedules;
    const { id, status, due_at } = firing;
    if (this.#atWork.has(id)) return;

    // These two look for what they have already posted, so finishing them repeats nothing.
    const { issue, report } = table.get(firing.schedule)?.definition ?? {};
    if (status === "running" && !issue && !report) {
      const cost_usd = this.#parts.store.spend.usd({ run: id });
      history.update(id, { status: "interrupted", summary: INTERRUPTED, cost_usd });
    } else if (status === "queued" && Date.now() - Date.parse(due_at) > CATCH_UP_MS) {
      history.update(id, { status: "missed", summary: "The orchestrator was away too long." });
    } else {
      void this.#launch(firing);
    }
  }

  async #launch(firing: Firing): Promise<void> {
    const { schedules } = this;
    const stopping = new AbortController();
    const { signal } = stopping;
    this.#atWork.set(firing.id, stopping);

    try {
      const schedule = schedules.table.get(firing.schedule);
      if (!schedule) return;

      const definition = schedules.definitionOf(schedule);
      await this.#inTurn(definition, signal, async () => {
        if (signal.aborted) return;
        if (!this.#pausedMeanwhile(firing)) {
          return fire({ parts: this.#parts, schedules, definition, firing, signal });
        }
        const summary = "It was paused while it waited.";
        schedules.history.update(firing.id, { status: "skipped", summary });
      });
    } catch (error) {
      if (!signal.aborted) await this.#giveUp(firing, error);
    } finally {
      this.#atWork.delete(firing.id);
    }
  }

  #inTurn(definition: Zoned, signal: AbortSignal, work: () => Promise<void>): Promise<void> {
    const { command, prompt } = definition;
    if (command || (prompt && prompt.via !== "client")) {
      return this.#parts.slots.withSlot(signal, work);
    }
    const limit = this.#limits.get(actionOf(definition)) ?? bulkhead(AT_ONCE, Infinity);
    this.#limits.set(actionOf(definition), limit);
    return limit.execute(work);
  }

  #pausedMeanwhile({ schedule: name, cause, status }: Firing): boolean {
    const { table } = this.schedules;
    const schedule = table.get(name);
    return cause !== "manual" && status === "queued" && !!schedule && !!table.pausedBy(schedule);
  }

  /** The store or the vault failed. Left as running, it would block its schedule for good. */
  #giveUp({ id, schedule }: Firing, error: unknown): Promise<void> {
    const { log, signal } = this.#parts;
    const complain = (err: unknown): void => log.error({ err, schedule }, "a firing broke off");
    const summary = error instanceof UsageError ? error.message : "Its result could not be stored.";
    const ended = { status: "interrupted", summary } as const;

    complain(error);
    const close = async (): Promise<void> => this.schedules.history.update(id, ended);
    return new KeyedRetryQueue(close, complain, signal).wake(id);
  }

  #abandon(name: string): void {
    for (const { id } of this.schedules.history.live(name)) this.#atWork.get(id)?.abort();
  }

  /** Removes the sandboxes of firings that are over, as a crash leaves them. */
  async #sweep(): Promise<void> {
    const { sandboxes } = this.#parts;
    for (const { name, owner } of await sandboxes.runtime.list()) {
      if (owner.startsWith(FIRING_PREFIX) && !this.#atWork.has(owner)) await sandboxes.remove(name);
    }
  }
}
