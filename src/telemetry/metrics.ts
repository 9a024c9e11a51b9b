import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import type { SlotPool } from "../concurrency/slot-pool.ts";
import type { Config } from "../config/schema.ts";
import type { StoredEvent } from "../protocol/events.ts";
import { Deliveries } from "../store/deliveries.ts";
import { inboxItem } from "../store/inbox.ts";
import { STATUSES } from "../store/run.ts";
import type { Store } from "../store/store.ts";

interface Serving {
  config(): Config;
  store: Store;
  slots: SlotPool;
}

const TOKEN_KINDS = ["input", "output", "cache_read", "cache_write"] as const;
const COUNTED = ["run.state", "gate.result", "model.usage", "notify.failed"];
const BY_MODEL = ["repo", "provider", "model"];

/** Prometheus metrics. They are read from the store at each scrape, and cost nothing between. */
export class Metrics {
  readonly #serving: Serving;
  readonly #registry = new Registry();
  #cursor: number;

  readonly #runs = this.#gauge("runs", "Runs by their present state.", ["repo", "state"]);
  readonly #slots = this.#gauge("slots", "The most sandboxes that may work at once.");
  readonly #slotsUsed = this.#gauge("slots_used", "Slots that are taken.");
  readonly #inbox = this.#gauge("inbox_open", "Inbox items that wait.", ["kind"]);
  readonly #owed = this.#gauge("notifications_pending", "Notifications not yet delivered.");

  readonly #events = this.#counter("events", "Events stored.", ["surface"]);
  readonly #ended = this.#counter("runs_ended", "Runs that ended.", ["repo", "state"]);
  readonly #gates = this.#counter("gates", "Verdicts of the gate.", ["repo", "result"]);
  readonly #calls = this.#counter("model_calls", "Model calls.", BY_MODEL);
  readonly #tokens = this.#counter("model_tokens", "Model tokens.", [...BY_MODEL, "kind"]);
  readonly #cost = this.#counter("model_cost_usd", "Spend in US dollars.", BY_MODEL);
  readonly #dropped = this.#counter("notifications_dropped", "Notifications given up.");

  readonly #callTime = this.#histogram(
    "model_call_duration",
    "How long model calls took.",
    ["provider", "model"],
    [0.5, 1, 2, 5, 10, 20, 60, 120, 300],
  );
  readonly #timeToPr = this.#histogram(
    "time_to_pr",
    "From the start of a run to its pull request.",
    ["repo"],
    [30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21_600],
  );

  /** Counters count the events after `since`. */
  constructor(serving: Serving, since: number) {
    this.#serving = serving;
    this.#cursor = since;
    collectDefaultMetrics({ register: this.#registry });
    // These are gauges named like counters, which promtool refuses.
    for (const name of ["handles", "requests", "resources"]) {
      this.#registry.removeSingleMetric(`nodejs_active_${name}_total`);
    }
  }

  async scrape(): Promise<{ type: string; text: string }> {
    this.#readGauges();
    this.#countEvents();
    return { type: this.#registry.contentType, text: await this.#registry.metrics() };
  }

  #readGauges(): void {
    const { config, store, slots } = this.#serving;
    this.#slots.set(config().max_running);
    this.#slotsUsed.set(store.runs.count("running") + slots.borrowed);
    this.#owed.set(new Deliveries(store.db).count());

    // An alert on a series needs it to exist at zero.
    this.#runs.reset();
    for (const { name: repo } of config().repos) {
      for (const state of STATUSES) this.#runs.set({ repo, state }, 0);
      for (const state of ["done", "failed", "cancelled"]) this.#ended.inc({ repo, state }, 0);
    }
    for (const kind of inboxItem.shape.kind.options) this.#inbox.set({ kind }, 0);

    for (const { count, ...labels } of store.history.counts()) this.#runs.set(labels, count);
    for (const { count, kind } of store.inbox.countOpen()) this.#inbox.set({ kind }, count);
  }

  #countEvents(): void {
    const { db, events } = this.#serving.store;

    // One snapshot, since a command may append an event between these reads.
    db.snapshot(() => {
      for (const { count, surface } of events.countBySurface(this.#cursor))
        this.#events.inc({ surface }, count);
      for (const page of events.pages({ type: COUNTED }, this.#cursor)) {
        for (const event of page) this.#observe(event);
      }
      this.#cursor = Math.max(this.#cursor, events.lastSeq());
    });
  }

  #observe(event: StoredEvent): void {
    const { type, repo, payload } = event;
    if (type === "gate.result")
      this.#gates.inc({ repo, result: payload.passed ? "passed" : "failed" });
    if (type === "notify.failed" && payload.dropped) this.#dropped.inc();
    if (type === "model.usage") this.#observeCall(event);
    if (type !== "run.state") return;

    if (payload.phase === "ended") this.#ended.inc({ repo, state: String(payload.state) });
    if (payload.state === "in_review") this.#observeReview(event);
  }

  #observeCall({ repo, payload }: StoredEvent): void {
    const of = { provider: String(payload.provider), model: String(payload.model) };
    this.#calls.inc({ repo, ...of });
    this.#cost.inc({ repo, ...of }, Number(payload.cost_usd) || 0);
    for (const kind of TOKEN_KINDS) {
      this.#tokens.inc({ repo, ...of, kind }, Number(payload[`${kind}_tokens`]) || 0);
    }
    if (typeof payload.duration_ms === "number") {
      this.#callTime.observe(of, payload.duration_ms / 1000);
    }
  }

  /** A run comes back to review after each round of comments; only the first time counts. */
  #observeReview({ run, repo, seq, ts }: StoredEvent): void {
    const { events, runs } = this.#serving.store;
    const states = events.read({ run, type: ["run.state"] });
    const isFirst = states.find(({ payload }) => payload.state === "in_review")?.seq === seq;

    const createdAt = runs.get(run)?.createdAt;
    if (isFirst && createdAt) this.#timeToPr.observe({ repo }, (Date.parse(ts) - createdAt) / 1000);
  }

  #gauge(name: string, help: string, labelNames: string[] = []): Gauge {
    return new Gauge({ name: `issuedock_${name}`, help, labelNames, registers: [this.#registry] });
  }

  #counter(name: string, help: string, labelNames: string[] = []): Counter {
    const registers = [this.#registry];
    return new Counter({ name: `issuedock_${name}_total`, help, labelNames, registers });
  }

  #histogram(name: string, help: string, labelNames: string[], buckets: number[]): Histogram {
    const registers = [this.#registry];
    return new Histogram({
      name: `issuedock_${name}_seconds`,
      help,
      labelNames,
      buckets,
      registers,
    });
  }
}
