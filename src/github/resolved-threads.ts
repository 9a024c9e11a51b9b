// Which review threads are resolved. Only GraphQL tells, and no GraphQL request is free.
import { LRUCache } from "lru-cache";
import type { Repo } from "./github.ts";
import { resolvedThreads } from "./reviews.ts";

const FIRST_PAUSE_MS = 15_000;

/** People who write in a resolved thread often un-resolve it a moment later. */
const WATCHED_MS = 15 * 60_000;

export class ResolvedThreads {
  readonly #known = new LRUCache<string, { threads: number[]; since: number; at: number }>({
    max: 2000,
  });

  /**
   * The first comments of those threads. After news of the pull request, GitHub is asked at pauses
   * that double for a quarter of an hour. Then its last answer stands.
   */
  async of(repo: Repo, pull: number): Promise<number[]> {
    const key = `${repo.name}#${pull}`;
    const now = Date.now();
    const known = this.#known.get(key);
    if (known) {
      const watched = known.at - known.since;
      const isDue = watched < WATCHED_MS && now - known.at >= Math.max(watched, FIRST_PAUSE_MS);
      if (!isDue) return known.threads;
    }

    // News that comes during the request must not be lost under its answer.
    const asking = { threads: known?.threads ?? [], since: known?.since ?? now, at: now };
    this.#known.set(key, asking);
    try {
      asking.threads = await resolvedThreads(repo, pull);
      return asking.threads;
    } catch (error) {
      this.#known.delete(key);
      throw error;
    }
  }

  onNews(repo: string, pull: number): void {
    this.#known.delete(`${repo}#${pull}`);
  }
}
