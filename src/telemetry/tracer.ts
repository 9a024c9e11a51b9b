import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { OtlpConfig } from "../config/notify.ts";
import type { Config } from "../config/schema.ts";
import { codeOf, messageOf } from "../errors/errors.ts";
import type { Store } from "../store/store.ts";
import type { Collector } from "./otlp.ts";
import { type Span, spansOf, TRACED_EVENTS } from "./spans.ts";

const CURSOR = "trace-cursor";
const BATCH = 200;
const TICK_MS = 1000;
const MAX_BACKOFF_MS = 60_000;

interface Needs {
  config(): Config;
  store: Store;
  log: Logger;
  signal: AbortSignal;
}

/** Follows the event log and exports its spans. Its place moves only once they have arrived. */
export class Tracer {
  readonly #needs: Needs;
  #collector: { for: OtlpConfig; it: Collector } | undefined;
  #cursor = 0;

  constructor(needs: Needs) {
    this.#needs = needs;
  }

  start(): void {
    const { store } = this.#needs;
    this.#cursor = Number(store.meta.get(CURSOR) ?? store.events.lastSeq());
    void this.#follow();
  }

  async #follow(): Promise<void> {
    const { log, signal } = this.#needs;

    for (let failures = 0; !signal.aborted; ) {
      try {
        await this.#catchUp();
        failures = 0;
      } catch (error) {
        if (failures++ === 0) log.warn(`Cannot export traces: ${explain(error)}. Trying again.`);
      }
      await sleep(Math.min(TICK_MS * 2 ** failures, MAX_BACKOFF_MS), undefined, { ref: false });
    }
  }

  async #catchUp(): Promise<void> {
    const { config, store, signal } = this.#needs;
    const { otlp } = config().telemetry;
    if (!otlp) {
      if (store.meta.get(CURSOR)) store.meta.delete(CURSOR);
      this.#cursor = store.events.lastSeq();
      return;
    }
    if (!store.meta.get(CURSOR)) store.meta.set(CURSOR, this.#cursor);

    while (!signal.aborted) {
      const end = store.events.lastSeq();
      const events = store.events.read({ type: TRACED_EVENTS }, this.#cursor, BATCH);
      const last = events.at(-1);
      if (!last) {
        this.#cursor = Math.max(this.#cursor, end);
        return;
      }

      const spans = events.flatMap((event) => spansOf(event, store));
      if (spans.length > 0) await this.#send(otlp, spans);
      this.#cursor = last.seq;
      store.meta.set(CURSOR, last.seq);
    }
  }

  async #send(otlp: OtlpConfig, spans: Span[]): Promise<void> {
    const { Collector } = await import("./otlp.ts");
    if (this.#collector?.for !== otlp) this.#collector = { for: otlp, it: new Collector(otlp) };

    try {
      await this.#collector.it.send(spans);
    } catch (error) {
      // A batch that will never be taken must not hold up the next.
      if (!["400", "413"].includes(codeOf(error) ?? "")) throw error;
      this.#needs.log.warn(`The collector refused ${spans.length} spans: ${explain(error)}.`);
    }
  }
}

function explain(error: unknown): string {
  return [codeOf(error), messageOf(error)].filter(Boolean).join(" ");
}
