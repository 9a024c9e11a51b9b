import type { Logger } from "pino";
import type { SlotPool } from "../../concurrency/slot-pool.ts";
import type { Config } from "../../config/schema.ts";
import { formatUsd } from "../../config/units.ts";
import type { SpendFilter } from "../../store/spend.ts";
import type { Store } from "../../store/store.ts";
import { probe, usualModels } from "./ask.ts";
import { type CapReached, dailyCap } from "./caps.ts";
import { providersFor } from "./catalog.ts";
import { Failure } from "./failure.ts";
import { type Outage, Outages } from "./outages.ts";

const LONGEST_PAUSE_MS = 60_000;
const PROBE_TIMEOUT_MS = 30_000;

/** One very large call that does not fit says little about the others. */
const MAX_NEEDED_USD = 1;

interface HoldParts {
  config(): Config;
  store: Store;
  slots: SlotPool;
  log: Logger;
}

/** Pauses the queue while every new run would fail at its first model call, and no longer. */
export class Holds {
  readonly #parts: HoldParts;
  readonly #outages: Outages;
  readonly #probes = new Map<string, { count: number; dueAt: number; settings: string }>();

  constructor(parts: HoldParts) {
    this.#parts = parts;
    this.#outages = new Outages(parts.store);
  }

  capReached({ cap, neededUsd }: CapReached): void {
    if (cap.key === "budget_usd") return;
    this.#parts.store.meta.set(neededKey(cap.filter.repo), Math.min(neededUsd, MAX_NEEDED_USD));
  }

  /** Sets the holds by what the store says, and starts the probes that are due. */
  review(): void {
    const { config, slots } = this.#parts;

    const { usd, filter } = dailyCap(config());
    if (this.#isSpent(usd, filter))
      slots.hold("budget", `Today's budget of ${formatUsd(usd)} is spent.`);
    else slots.release("budget");

    const spent = new Map<string, string>();
    for (const { name: repo, repo_daily_budget_usd: cap } of config().repos) {
      if (cap === undefined || !this.#isSpent(cap, { ...filter, repo })) continue;
      spent.set(repo, `${repo} has spent today's budget of ${formatUsd(cap)}.`);
    }
    slots.holdRepos(spent);

    for (const outage of this.#outages.list()) void this.#probe(outage);
    const blocking = this.#outages
      .list()
      .find(({ api, model }) =>
        providersFor(config(), api, model).every(({ name }) => this.#outages.has(name)),
      );
    if (blocking) slots.hold("provider", `${blocking.reason}.`);
    else slots.release("provider");
  }

  /** Whether what is left of a daily cap is too little for the call that it last refused. */
  #isSpent(capUsd: number, filter: SpendFilter): boolean {
    const { meta, spend } = this.#parts.store;
    const key = neededKey(filter.repo);
    const needed = meta.get(key);
    if (!needed) return false;

    const isSpent = capUsd - spend.usd(filter) < Number(needed);
    if (!isSpent) meta.delete(key);
    return isSpent;
  }

  async #probe(outage: Outage): Promise<void> {
    const { config, log } = this.#parts;
    const { api, model, alert } = outage;
    const end = (): void => {
      this.#probes.delete(alert);
      this.#outages.end(outage.provider, model);
    };

    const provider = providersFor(config(), api, model).find((it) => it.name === outage.provider);
    if (!provider) return end();

    // A new key is tried at once.
    const settings = JSON.stringify(provider);
    const known = this.#probes.get(alert);
    const state = known?.settings === settings ? known : { count: 0, dueAt: 0, settings };
    this.#probes.set(alert, state);
    if (state.dueAt > Date.now()) return;

    // A key that lacks only a model which one label named is no reason to hold the whole queue.
    const usual = usualModels(config(), provider);
    const target = usual.find((it) => it.model === model) ?? usual[0] ?? outage;

    state.dueAt = Infinity;
    try {
      await probe(this.#parts, provider, target, AbortSignal.timeout(PROBE_TIMEOUT_MS));
      end();
    } catch (error) {
      // To find fault with the request, it must have accepted the key.
      if (error instanceof Failure && error.isOfRequest) return end();
      log.debug({ err: error }, `${provider.name} still refuses calls`);
      state.dueAt = Date.now() + Math.min(1000 * 2 ** state.count++, LONGEST_PAUSE_MS);
    }
  }
}

/** Of what the call needed that was last refused at a daily cap: a repository's, or that of all. */
function neededKey(repo: string | undefined): string {
  return repo ? `daily-budget-needed:${repo}` : "daily-budget-needed";
}
