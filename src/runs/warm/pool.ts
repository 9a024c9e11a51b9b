import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { instructionsAt } from "../../briefing/instructions.ts";
import { every } from "../../concurrency/every.ts";
import { KeyedRetryQueue } from "../../concurrency/keyed-retry-queue.ts";
import type { SlotPool } from "../../concurrency/slot-pool.ts";
import { settingsFor } from "../../config/schema.ts";
import { messageOf } from "../../errors/errors.ts";
import type { Caller } from "../../gateway/caller.ts";
import { prepareBase } from "../../provisioning/base-results.ts";
import { provision } from "../../provisioning/provision.ts";
import { type Recipe, recipeFor } from "../../provisioning/recipe.ts";
import { WARM_OWNER } from "../../sandbox/runtime.ts";
import { NO_RUN } from "../../store/events.ts";
import { readBaseBranch } from "../adapters/base-branch.ts";
import type { PlannerParts } from "../adapters/planner.ts";
import { runNamedIn } from "../names.ts";
import { Spare } from "./spare.ts";

/** How often a spare is held against its base branch, which may have moved. */
const REFRESH_MS = 15 * 60_000;

/** Lets a run that has just begun have the machine to itself. */
const AFTER_A_START_MS = 2000;

/** An engine that hangs must not keep `serve` from stopping. */
const CLOSE_MS = 10_000;

type Parts = PlannerParts & { slots: SlotPool; log: Logger; signal: AbortSignal };

/** Work done ahead of the next run: spare sandboxes, snapshots, and the base's own results. */
export class WarmPool {
  readonly #parts: Parts;
  readonly #spares = new Map<string, Spare[]>();
  /** What last failed for each repository. It is not tried again until it changes. */
  readonly #failed = new Map<string, string>();
  /** The base that was last prepared for each. Some setups can never be kept, and are tried once. */
  readonly #prepared = new Map<string, string>();
  /** Repositories that have begun a run since they were last looked at. */
  readonly #used = new Set<string>();
  #making: Promise<unknown> = Promise.resolve();
  #started = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  start(): void {
    const { store, sandboxes, signal, log } = this.#parts;
    if (!sandboxes.runtime.claim) return;

    // Remove the warm sandboxes that a crash left: their setup may be half done.
    let swept = false;
    const fill = async (): Promise<void> => {
      if (!swept) await this.#removeAll();
      swept = true;
      await this.#fillAll();
    };
    const lane = new KeyedRetryQueue(
      fill,
      (error) => log.warn(`cannot warm sandboxes: ${messageOf(error)}`),
      signal,
    );
    this.#started = true;

    every(REFRESH_MS, signal, () => void lane.wake("all"));
    store.events.subscribe((events) => {
      for (const { type, repo, payload } of events) {
        if (type !== "run.state") continue;
        if (payload.phase === "working") this.#used.add(repo);
        // A merge has moved the base.
        else if (payload.state !== "done") continue;
        setTimeout(() => void lane.wake("all"), AFTER_A_START_MS).unref();
      }
    });
  }

  async claim(
    identity: string,
    name: string,
    caller: Caller,
    onChange: () => void,
  ): Promise<boolean> {
    const spares = this.#spares.get(caller.repo) ?? [];
    const at = spares.findIndex((it) => it.alive && it.identity === identity);
    const [spare] = at < 0 ? [] : spares.splice(at, 1);
    return spare?.handOver(name, caller, onChange) ?? false;
  }

  /** Once the orchestrator's signal has aborted: leaves no spare behind. */
  async close(): Promise<void> {
    if (!this.#started) return;
    const { log } = this.#parts;

    // One that is being made now must exist before it can be removed.
    const removed = this.#making.then(() => this.#removeAll());
    await Promise.race([removed, sleep(CLOSE_MS, null, { ref: false })]).catch((error) =>
      log.warn(`the next start will remove the warm sandboxes: ${messageOf(error)}`),
    );
  }

  async #fillAll(): Promise<void> {
    const { config, store, signal, log } = this.#parts;
    const lastRunAt = (repo: string): number =>
      store.runs.list({ repo, limit: 1 })[0]?.createdAt ?? 0;

    // No more runs than this could start at once, and each spare takes memory.
    const warmed = config()
      .repos.filter(({ warm }) => warm > 0)
      .map(({ name }) => name)
      .sort((a, b) => lastRunAt(b) - lastRunAt(a))
      .slice(0, config().max_running);

    for (const repo of new Set([...this.#spares.keys(), ...this.#used, ...warmed])) {
      await this.#untilQuiet();
      try {
        await this.#fill(repo, warmed.includes(repo) ? settingsFor(config(), repo).warm : 0);
      } catch (error) {
        signal.throwIfAborted();
        log.warn(`no sandbox is kept warm for ${repo}: ${messageOf(error)}`);
      }
    }
  }

  async #fill(repo: string, count: number): Promise<void> {
    const parts = this.#parts;
    const { config, store, slots, signal, log } = parts;
    const spares = this.#spares.get(repo) ?? [];
    this.#spares.set(repo, spares);

    const wasUsed = this.#used.delete(repo);
    if (count === 0) await discard(spares, () => true);
    if ((count === 0 && !wasUsed) || slots.holds().length > 0) return;

    const { subject, baseCommit: commit } = await readBaseBranch(repo, parts);
    const attempt = JSON.stringify(subject);
    if (this.#failed.get(repo) === attempt) return;
    this.#failed.set(repo, attempt);

    const settings = () => settingsFor(config(), repo);
    const caller: Caller = { ...NO_RUN, repo, role: "setup", kind: "gate", settings, stop() {} };
    const requester = { caller, owner: WARM_OWNER, signal, progress: (it: string) => log.info(it) };

    const provisioned = await this.#whileMaking(provision(subject, requester, parts));
    if (provisioned.state !== "ready") throw new Error(provisioned.problem.reason);

    const { built } = provisioned;
    await instructionsAt(parts.mirrors.of(repo), commit);
    const recipeNow = (): Promise<Recipe> =>
      recipeFor({ repo, built, commit, settings: settings() }, parts);
    const { identity, wantsSnapshot } = await recipeNow();
    await discard(spares, (it, at) => at >= count || !it.alive || it.identity !== identity);
    const prepare = async (): Promise<void> => {
      if (this.#prepared.get(repo) === attempt + identity) return;
      await this.#whileMaking(prepareBase({ built, commit }, requester, parts));
      this.#prepared.set(repo, attempt + identity);
    };
    if (wantsSnapshot) await prepare();

    while (spares.length < count && slots.holds().length === 0) {
      const recipe = await recipeNow();
      signal.throwIfAborted();
      const registries = () => built.registries;
      spares.push(await this.#whileMaking(Spare.make(recipe, { ...caller, registries }, parts)));
      store.events.append({ ...NO_RUN, repo }, { type: "sandbox.warmed", payload: { commit } });
    }
    this.#failed.delete(repo);

    // Without `evidence`, a gate looks at the base only when the change fails.
    if (!settings().evidence) return;
    await this.#untilQuiet();
    await prepare();
  }

  #whileMaking<T>(making: Promise<T>): Promise<T> {
    this.#making = Promise.allSettled([making]);
    return making;
  }

  /** One that a run has claimed still shows the pool as its owner. */
  async #removeAll(): Promise<void> {
    const { sandboxes } = this.#parts;
    const all = await sandboxes.runtime.list();
    const own = all.filter(({ name, owner }) => owner === WARM_OWNER && !runNamedIn(name));
    await Promise.all(own.map(({ name }) => sandboxes.remove(name)));
  }

  /** Setting up is heavy, and people are waiting for the runs that are doing it now. */
  async #untilQuiet(): Promise<void> {
    const { store, signal } = this.#parts;
    const isBusy = (): boolean =>
      store.runs
        .unsettled()
        .some(({ state }) => ["planning", "preparing", "verifying"].includes(state.phase));
    while (isBusy()) await sleep(500, null, { signal });
  }
}

/** Takes them out of the list at once, so that no run can claim one that is being removed. */
async function discard(
  spares: Spare[],
  isUnfit: (spare: Spare, at: number) => boolean,
): Promise<void> {
  const unfit = spares.filter(isUnfit);
  for (const spare of unfit) spares.splice(spares.indexOf(spare), 1);
  await Promise.all(unfit.map((spare) => spare.discard()));
}
