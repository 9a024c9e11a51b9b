import { setTimeout as sleep } from "node:timers/promises";
import type { Config } from "../../config/schema.ts";
import { formatUsd } from "../../config/units.ts";
import type { Reservation, Tokens } from "../../store/spend.ts";
import type { Store } from "../../store/store.ts";
import { adviceFor, type Cap, CapReached, capsOf, type Payer } from "./caps.ts";
import type { Route } from "./catalog.ts";
import type { Meter } from "./meter.ts";
import { type ModelRequest, outputLimit, worstCase } from "./request.ts";

/** An answer with less room than this is of no use to an agent. */
const MIN_OUTPUT_TOKENS = 2048;

/** With this much room, a call need not wait for others to give back what they did not use. */
const AMPLE_OUTPUT_TOKENS = 16_384;
const LOOK_MS = 50;

/** Sums of floats may be off by this much. */
const SLACK_USD = 1e-9;

/**
 * Sets money aside before each call, so that calls in parallel cannot pass a cap together. It does
 * so in the store, so that neither a crash nor a second process loses sight of a call.
 */
export class Budget {
  readonly #config: () => Config;
  readonly #store: Store;

  constructor(config: () => Config, store: Store) {
    this.#config = config;
    this.#store = store;
  }

  /** Whether the call would go at once, with all the output that it asks for. */
  hasAmpleRoom(payer: Payer, { price }: Route, request: ModelRequest, input: number): boolean {
    const { spend } = this.#store;
    const usd = worstCase(request, input, price)(outputLimit(request));
    const caps = capsOf(payer, this.#config());
    return caps.every((cap) => usd <= this.#left(cap) - spend.reservedUsd(cap.filter));
  }

  /** Whether the call would go at all. */
  canPay(payer: Payer, { price }: Route, request: ModelRequest, input: number): boolean {
    const usd = worstCase(request, input, price)(Math.min(outputLimit(request), MIN_OUTPUT_TOKENS));
    return capsOf(payer, this.#config()).every((cap) => usd <= this.#left(cap));
  }

  /** Its `output_tokens` is the longest answer that can be paid for. */
  async reserve(
    payer: Payer,
    { provider, model, price }: Route,
    request: ModelRequest,
    input_tokens: number,
    signal: AbortSignal,
  ): Promise<Reservation> {
    const { db, spend } = this.#store;
    const cost = worstCase(request, input_tokens, price);
    const most = Math.min(outputLimit(request), provider.max_output_tokens ?? Infinity);

    // A price takes a while to look up, and far from a cap this is the only one needed here.
    const full = cost(most);
    const least = (): number => cost(Math.min(most, MIN_OUTPUT_TOKENS));
    const tokensFor = (usd: number): number => {
      if (usd >= full) return most;
      const fixed = cost(0);
      return Math.floor((most * (usd - fixed)) / (full - fixed || SLACK_USD));
    };

    const attempt = (): Reservation | Cap | undefined => {
      let [left, free] = [Infinity, Infinity];
      for (const cap of capsOf(payer, this.#config())) {
        const rest = this.#left(cap);
        if (rest < full && rest < least()) return cap;
        left = Math.min(left, rest);
        free = Math.min(free, rest - spend.reservedUsd(cap.filter));
      }

      const output_tokens = tokensFor(free);
      if (output_tokens < Math.min(tokensFor(left), AMPLE_OUTPUT_TOKENS)) return undefined;
      const { id: run, repo, issue, traceId: trace_id, role } = payer;
      const call = { provider: provider.name, model, input_tokens, output_tokens };
      const cost_usd = output_tokens === most ? full : cost(output_tokens);
      return spend.reserve({ run, repo, issue, trace_id, role, ...call, cost_usd });
    };

    for (; ; await sleep(LOOK_MS, null, { signal })) {
      const result = db.transaction(attempt);
      if (!result) continue;
      if ("id" in result) return result;

      this.#alert(result, "reached", `Calls are refused at ${result.what}`);
      throw new CapReached(result, spend.usd(result.filter), least());
    }
  }

  /** For a call that the provider turned away, which costs nothing. */
  release(reservation: Reservation): void {
    this.#store.spend.release(reservation);
  }

  settle(payer: Payer, reservation: Reservation, { price }: Route, meter: Meter): void {
    const passes = meter.passes();
    const sum = (key: keyof Tokens): number => passes.reduce((all, it) => all + it[key], 0);

    this.#record(reservation, {
      input_tokens: sum("input_tokens"),
      output_tokens: sum("output_tokens"),
      cache_read_tokens: sum("cache_read_tokens"),
      cache_write_tokens: sum("cache_write_tokens"),
      cost_usd: passes.reduce((all, it) => all + price(it), 0),
      duration_ms: Date.now() - reservation.at,
      estimated: meter.estimated,
    });
    for (const cap of capsOf(payer, this.#config())) this.#warn(cap);
  }

  /** No one saw how these calls ended, so each counts as the most that it could have cost. */
  settleAbandoned(upTo: number): void {
    for (const reservation of this.#store.spend.reservationsUpTo(upTo)) {
      const { input_tokens, output_tokens, cost_usd } = reservation;
      const tokens = { input_tokens, output_tokens, cache_read_tokens: 0, cache_write_tokens: 0 };
      this.#record(reservation, { ...tokens, cost_usd, duration_ms: 0, estimated: true });
    }
  }

  #left({ usd, filter }: Cap): number {
    return Math.max(0, usd - this.#store.spend.usd(filter)) + SLACK_USD;
  }

  #record(
    reservation: Reservation,
    outcome: Tokens & { cost_usd: number; duration_ms: number; estimated: boolean },
  ): void {
    const { db, spend, events } = this.#store;
    const { run, repo, issue, trace_id, role, provider, model } = reservation;
    const provider_kind = this.#config().providers.find(({ name }) => name === provider)?.kind;
    const payload = { provider, provider_kind, model, role, ...outcome };

    db.transaction(() => {
      if (!spend.release(reservation)) return;
      spend.record({ run, repo, ...payload });
      events.append({ id: run, repo, issue, traceId: trace_id }, { type: "model.usage", payload });
    });
  }

  #warn(cap: Cap): void {
    const spent = this.#store.spend.usd(cap.filter);
    const passed = this.#config().budget_warnings.filter((it) => spent * 100 >= cap.usd * it);
    if (spent === 0 || passed.length === 0) return;

    const percent = Math.max(...passed);
    this.#alert(cap, String(percent), `Spend has reached ${percent}% of ${cap.what}`);
  }

  /** Once for each level of a cap. A new day, or a new amount, is a new cap. */
  #alert(cap: Cap, level: string, title: string): void {
    const { key, usd, filter, origin } = cap;
    const spent = this.#store.spend.usd(filter);
    this.#store.inbox.add(origin, {
      key: ["cost", key, ...Object.values(filter), usd.toFixed(4), level].join(":"),
      kind: "cost_alert",
      title,
      detail: `${formatUsd(spent)} of ${formatUsd(usd)} is spent. ${adviceFor(cap)}`,
      data: { cap: key, cap_usd: usd, spent_usd: spent },
    });
  }
}
