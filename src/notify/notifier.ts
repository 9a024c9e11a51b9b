import type { Logger } from "pino";
import type { Config } from "../config/schema.ts";
import { messageOf } from "../errors/errors.ts";
import { Deliveries, type Delivery } from "../store/deliveries.ts";
import { NO_RUN } from "../store/events.ts";
import type { Store } from "../store/store.ts";
import type { Masker } from "../vault/mask.ts";
import { isNews, isSelected } from "./select.ts";
import { slackTarget } from "./slack.ts";
import { RateLimited, Rejected, type Target } from "./target.ts";
import { webhookTarget } from "./webhook.ts";

const CURSOR = "notify-cursor";
const TICK_MS = 1000;
const MAX_BACKOFF_MS = 5 * 60_000;
const MAX_RETRY_AFTER_MS = 3_600_000;
const GIVE_UP_MS = 24 * 3_600_000;

interface Needs {
  config(): Config;
  store: Store;
  masker: Masker;
  log: Logger;
  signal: AbortSignal;
}

/** Turns the event log into notifications. It only reads what runs write, so it cannot harm one. */
export class Notifier {
  readonly #needs: Needs;
  readonly #deliveries: Deliveries;
  readonly #sending = new Set<string>();
  #cursor = 0;

  constructor(needs: Needs) {
    this.#needs = needs;
    this.#deliveries = new Deliveries(needs.store.db);
  }

  start(): void {
    const { store, signal } = this.#needs;
    // History is not news: without a target until now, begin at the end of the log.
    this.#cursor = Number(store.meta.get(CURSOR) ?? store.events.lastSeq());

    const timer = setInterval(() => this.#tick(), TICK_MS).unref();
    signal.addEventListener("abort", () => clearInterval(timer));
    this.#tick();
  }

  #tick(): void {
    const failed = (err: unknown): void => this.#needs.log.error({ err }, "notifying failed");
    try {
      const targets = this.#targets();
      this.#enqueue(targets);
      for (const { key } of targets) this.#sendDue(key).catch(failed);
    } catch (error) {
      failed(error);
    }
  }

  #targets(): Target[] {
    const { config, store } = this.#needs;
    const { slack, webhooks } = config().notify;
    return [...(slack ? [slackTarget(slack, store)] : []), ...webhooks.map(webhookTarget)];
  }

  /** The cursor moves with the messages, so that a crash neither skips nor repeats an event. */
  #enqueue(targets: Target[]): void {
    const { store, masker } = this.#needs;
    if (targets.length === 0) {
      if (store.meta.get(CURSOR)) this.#switchOff();
      this.#cursor = store.events.lastSeq();
      return;
    }
    if (!store.meta.get(CURSOR)) store.meta.set(CURSOR, this.#cursor);

    for (const page of store.events.pages({}, this.#cursor)) {
      const last = page.at(-1)?.seq ?? this.#cursor;
      store.db.transaction(() => {
        this.#deliveries.keepOnly(targets.map(({ key }) => key));
        for (const event of page.filter((it) => isNews(it, store))) {
          for (const target of targets.filter(({ events }) => isSelected(event, events))) {
            this.#deliveries.add(target.key, masker.data(target.messageFor(event)));
          }
        }
        store.meta.set(CURSOR, last);
      });
      this.#cursor = last;
    }
  }

  #switchOff(): void {
    this.#deliveries.keepOnly([]);
    this.#needs.store.meta.delete(CURSOR);
  }

  /** Each target has its own loop, so that one that hangs holds up no other. */
  async #sendDue(key: string): Promise<void> {
    if (this.#sending.has(key)) return;
    this.#sending.add(key);
    const { signal } = this.#needs;

    try {
      while (!signal.aborted) {
        const target = this.#targets().find((it) => it.key === key);
        const delivery = this.#deliveries.oldest(key);
        if (!target || !delivery || delivery.due_at > Date.now()) return;

        await target.send(delivery).then(
          () => this.#deliveries.remove(delivery.id),
          (error) => this.#failed(target, delivery, error),
        );
      }
    } finally {
      this.#sending.delete(key);
    }
  }

  #failed({ name }: Target, { id, attempts, created_at }: Delivery, error: unknown): void {
    const { store, log } = this.#needs;
    const dropped = error instanceof Rejected || Date.now() - created_at > GIVE_UP_MS;

    if (dropped) {
      this.#deliveries.remove(id);
    } else {
      const asked = error instanceof RateLimited ? Math.min(error.waitMs, MAX_RETRY_AFTER_MS) : 0;
      const backoff = Math.min(500 * 2 ** attempts, MAX_BACKOFF_MS);
      this.#deliveries.postpone(id, Date.now() + Math.max(asked, backoff));
      if (attempts > 0) return;
    }

    const outcome = dropped ? "The message is dropped." : "Trying again for up to a day.";
    const message = `Cannot notify ${name}: ${messageOf(error)}. ${outcome}`;
    log.warn(message);
    store.events.append(NO_RUN, {
      type: "notify.failed",
      payload: { target: name, message, dropped },
    });
  }
}
