import { setTimeout as sleep } from "node:timers/promises";
import { every } from "../../concurrency/every.ts";
import { KeyedRetryQueue } from "../../concurrency/keyed-retry-queue.ts";
import { settingsFor } from "../../config/schema.ts";
import { messageOf } from "../../errors/errors.ts";
import type { Caller } from "../../gateway/caller.ts";
import { WARM_OWNER } from "../../sandbox/runtime.ts";
import { NO_RUN } from "../../store/events.ts";
import { readBaseBranch } from "../base-branch.ts";
import type { Parts, Spares } from "../parts.ts";
import { type Recipe, recipeFor } from "./recipe.ts";
import { Spare } from "./spare.ts";

/** How often a spare is held against its base branch, which may have moved. */
const REFRESH_MS = 15 * 60_000;

/** Lets a run that has just begun have the machine to itself. */
const AFTER_A_START_MS = 2000;

/** An engine that hangs must not keep `serve` from stopping. */
const CLOSE_MS = 10_000;

/** Work done ahead of the next run: spare sandboxes, and snapshots of their setup. */
export class WarmPool implements Spares {
  readonly #getParts: () => Parts;
  readonly #spares = new Map<string, Spare[]>();
  /** The recipe that last failed for each repository. It is not tried again until it changes. */
  readonly #failed = new Map<string, string>();
  /** Repositories that have begun a run since they were last looked at. */
  readonly #used = new Set<string>();
  #making: Promise<unknown> = Promise.resolve();
  #started = false;

  /** The pool is one of the parts, so they are given later. */
  constructor(getParts: () => Parts) {
    this.#getParts = getParts;
  }

  start(): void {
    const { store, sandboxes, signal, log } = this.#getParts();
    if (!sandboxes.runtime.claim) return;

    // After a crash, nothing says how far those got.
    let swept = false;
    const fill = async (): Promise<void> => {
      if (!swept) await sandboxes.removeOwnedBy(WARM_OWNER);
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
        if (type !== "run.state" || payload.phase !== "working") continue;
        this.#used.add(repo);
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
    const at = spares.findIndex(({ alive, recipe }) => alive && recipe.identity === identity);
    const [spare] = at < 0 ? [] : spares.splice(at, 1);
    return spare?.handOver(name, caller, onChange) ?? false;
  }

  /** Once the orchestrator's signal has aborted: leaves no spare behind. */
  async close(): Promise<void> {
    if (!this.#started) return;
    const { sandboxes, log } = this.#getParts();

    // One that is being made now must exist before it can be removed.
    const removed = this.#making.then(() => sandboxes.removeOwnedBy(WARM_OWNER));
    await Promise.race([removed, sleep(CLOSE_MS, null, { ref: false })]).catch((error) =>
      log.warn(`the next start will remove the warm sandboxes: ${messageOf(error)}`),
    );
  }

  async #fillAll(): Promise<void> {
    const { config, store, signal, log } = this.#getParts();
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
    const parts = this.#getParts();
    const { store, slots } = parts;
    const spares = this.#spares.get(repo) ?? [];
    this.#spares.set(repo, spares);

    const last = this.#used.delete(repo) ? store.runs.list({ repo, limit: 1 })[0]?.plan : undefined;
    const lacksSnapshot =
      last && (await recipeFor({ ...last, repo }, last.baseCommit, parts)).wanted;
    if (count === 0 && !lacksSnapshot) return discard(spares, () => true);

    const base = await readBaseBranch(repo, parts);
    const recipeNow = (): Promise<Recipe> => recipeFor({ ...base, repo }, base.baseCommit, parts);
    const { identity, wanted } = await recipeNow();
    await discard(spares, (it, at) => at >= count || !it.alive || it.recipe.identity !== identity);

    const missing = Math.max(count - spares.length, wanted ? 1 : 0);
    for (let made = 0; made < missing && slots.holds().length === 0; made++) {
      const attempt = `${identity} ${base.baseCommit}`;
      if (this.#failed.get(repo) === attempt) return;

      this.#failed.set(repo, attempt);
      const recipe = await recipeNow();
      parts.signal.throwIfAborted();
      const making = Spare.make(repo, base, recipe, parts);
      this.#making = Promise.allSettled([making]);
      const spare = await making;
      this.#failed.delete(repo);
      if (spares.length >= count) return spare.discard();

      spares.push(spare);
      store.events.append(
        { ...NO_RUN, repo },
        { type: "sandbox.warmed", payload: { commit: base.baseCommit } },
      );
    }
  }

  /** Setting up is heavy, and people are waiting for the runs that are doing it now. */
  async #untilQuiet(): Promise<void> {
    const { store, signal } = this.#getParts();
    const isBusy = (): boolean =>
      store.runs
        .unsettled()
        .some(({ phase }) => ["planning", "preparing", "verifying"].includes(phase));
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
