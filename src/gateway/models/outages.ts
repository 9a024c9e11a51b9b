import { randomUUID } from "node:crypto";
import * as z from "zod";
import { PermanentError } from "../../errors/errors.ts";
import { NO_RUN } from "../../store/events.ts";
import type { Store } from "../../store/store.ts";
import type { Api } from "./catalog.ts";

const META_KEY = "provider-outages";

const outage = z.object({
  provider: z.string(),
  /** What it refused. */
  api: z.enum(["messages", "responses"]),
  model: z.string(),
  reason: z.string(),
  alert: z.string(),
});
export type Outage = z.infer<typeof outage>;

export interface Refused {
  provider: string;
  api: Api;
  model: string;
  kind: "auth" | "billing";
  message: string;
}

/** The providers that refuse our key or our account. Each has one alert while that lasts. */
export class Outages {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  list(): Outage[] {
    return z.array(outage).parse(JSON.parse(this.#store.meta.get(META_KEY) ?? "[]"));
  }

  has(provider: string): boolean {
    return this.list().some((it) => it.provider === provider);
  }

  /** Gives the error for a call that has no other provider to go to. */
  begin({ provider, api, model, kind, message }: Refused): PermanentError {
    const [problem, advice] =
      kind === "auth"
        ? ["refuses the key", "Give it a key that works, and restart `issuedock serve`."]
        : ["has hit a limit on the account", "Raise the limit, or add credit, with the provider."];
    const reason = `The model provider "${provider}" ${problem}`;

    this.#store.db.transaction(() => {
      if (this.has(provider)) return;
      const { id } = this.#store.inbox.add(NO_RUN, {
        key: `provider:${randomUUID()}`,
        kind: "alert",
        title: reason,
        detail: `It said: ${message}\n\n${advice} Unless another provider serves ${model}, no run starts until a probe gets through.`,
        data: { provider, kind },
      });
      this.#save([...this.list(), { provider, api, model, reason, alert: id }]);
    });
    return new PermanentError(`${reason}: ${message}`, advice);
  }

  /** It answered a call for this model. A key can be good for one model and not for another. */
  end(provider: string, model: string): void {
    const ended = this.list().find((it) => it.provider === provider && it.model === model);
    if (!ended) return;

    this.#store.db.transaction(() => {
      this.#save(this.list().filter(({ alert }) => alert !== ended.alert));
      const note = "The provider no longer refuses calls.";
      this.#store.inbox.close(ended.alert, { status: "expired", by: "issuedock", note });
    });
  }

  #save(outages: Outage[]): void {
    this.#store.meta.set(META_KEY, JSON.stringify(outages));
  }
}
