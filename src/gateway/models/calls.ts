import type { Config } from "../../config/schema.ts";
import type { Store } from "../../store/store.ts";
import { attempt, type Call } from "./attempt.ts";
import { Breakers } from "./breakers.ts";
import { Budget } from "./budget.ts";
import { type Route, routesFor } from "./catalog.ts";
import { Failure } from "./failure.ts";
import { InputSizes } from "./input-size.ts";
import { Outages } from "./outages.ts";

const TRIES_PER_PROVIDER = 3;

/** A longer wait is the agent's to make: it has the provider's `retry-after`. */
const MAX_WAIT_MS = 60_000;

/** Makes each call on the first provider that will take it. */
export class Calls {
  readonly #config: () => Config;
  readonly #store: Store;
  readonly #breakers = new Breakers();
  readonly #sizes = new InputSizes();
  readonly budget: Budget;
  readonly outages: Outages;

  constructor(config: () => Config, store: Store) {
    this.#config = config;
    this.#store = store;
    this.budget = new Budget(config, store);
    this.outages = new Outages(store);
  }

  async make(call: Call): Promise<void> {
    const { api, body } = call.request;
    const deadline = Date.now() + MAX_WAIT_MS;
    const isOut = ({ provider }: Route): number => Number(this.outages.has(provider.name));
    const routes = routesFor(this.#config(), api, body.model).sort((a, b) => isOut(a) - isOut(b));
    const triesLeft = new Map(routes.map((route) => [route, TRIES_PER_PROVIDER]));
    let outcome: Error | undefined;

    while (triesLeft.size > 0) {
      const route = await this.#breakers.next([...triesLeft.keys()], deadline, call.signal);
      if ("failure" in route) {
        const { status, body, headers } = route.failure;
        const wait = { "retry-after": String(Math.ceil((route.until - Date.now()) / 1000)) };
        throw new Failure(status, body, { ...headers, ...wait });
      }

      const failure = await this.#try(route, call);
      if (!failure) return;

      const mayRetry = failure.passes && failure.headers["x-should-retry"] !== "false";
      const left = mayRetry ? (triesLeft.get(route) ?? 0) - 1 : 0;
      if (left > 0) triesLeft.set(route, left);
      else triesLeft.delete(route);

      // An error that may pass is the more useful one: the agent will try again.
      const error = left === 0 ? this.#verdict(route, call, failure) : undefined;
      if (error && !(outcome instanceof Failure && outcome.passes)) outcome = error;
    }
    throw outcome;
  }

  /** Gives the failure if another try could help, and throws it if not. */
  async #try(route: Route, call: Call): Promise<Failure | undefined> {
    const startedAt = Date.now();
    const who = { provider: route.provider.name, model: route.model };
    const isUp = (): void => {
      if (!this.#breakers.close(route, startedAt)) return;
      this.#store.events.append(call.payer, { type: "model.recovered", payload: who });
    };

    let delivering = false;
    try {
      await attempt({ budget: this.budget, sizes: this.#sizes }, route, {
        ...call,
        deliver: (answer) => {
          delivering = true;
          isUp();
          this.outages.end(route.provider.name, call.request.body.model);
          return call.deliver(answer);
        },
      });
      return undefined;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;

      const { kind, status, message } = error;
      const payload = { ...who, kind, status, message };
      this.#store.events.append(call.payer, { type: "model.failed", payload });
      // One bad answer says nothing about the provider, so other calls need not stand back.
      if (error.passes && kind !== "bad_answer") this.#breakers.trip(route, error, startedAt);
      else isUp();

      if (delivering || error.isOfRequest) throw error;
      return error;
    }
  }

  /** What it means that a provider has failed for the last time in this call. */
  #verdict({ provider }: Route, { request }: Call, failure: Failure): Error {
    if (!failure.isOfAccount) return failure;

    return this.outages.begin({
      provider: provider.name,
      api: request.api,
      model: request.body.model,
      kind: failure.kind === "auth" ? "auth" : "billing",
      message: failure.message,
    });
  }
}
