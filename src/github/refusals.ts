import { LRUCache } from "lru-cache";
import { messageOf } from "../errors/errors.ts";
import { answerOf, isRefusal } from "./errors.ts";

const FIRST_PAUSE_MS = 15_000;
const LONGEST_PAUSE_MS = 15 * 60_000;

/** For what a token may lack the right to, or an older GitHub may not have. */
export async function unlessRefused<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (isRefusal(error)) return undefined;
    throw error;
  }
}

interface Refusal {
  error: unknown;
  pauseMs: number;
  until: number;
}

/**
 * What one repository has refused to show. A refusal has no ETag and costs quota, so a poll gets the
 * last one again, until a pause that doubles is over.
 */
export class RefusalMemory {
  readonly #refusals = new LRUCache<string, Refusal>({ max: 2000 });
  readonly #now: () => number;

  constructor(now: () => number = Date.now) {
    this.#now = now;
  }

  async ask<T>(url: string, request: () => Promise<T>): Promise<T> {
    const { pathname } = new URL(url);
    // A permission that is missing for one commit or issue is missing for all.
    const route = pathname.replace(/\/(?:\d+|[0-9a-f]{40,64})(?=\/|$)/g, "/*");
    const key = this.#refusals.has(route) ? route : pathname;

    const known = this.#refusals.get(key);
    if (known && this.#now() < known.until) throw known.error;

    const pauseMs = known ? Math.min(known.pauseMs * 2, LONGEST_PAUSE_MS) : FIRST_PAUSE_MS;
    try {
      const answer = await request();
      // Access has come back, and may have for the rest too.
      if (known) this.#refusals.clear();
      return answer;
    } catch (error) {
      if (isRefusal(error)) {
        // No fine-grained token can be given this permission.
        const isFinal =
          route.endsWith("/check-runs") && /personal access token/.test(messageOf(error));
        const refusal = { error, pauseMs, until: isFinal ? Infinity : this.#now() + pauseMs };
        this.#refusals.set(answerOf(error)?.status === 403 ? route : pathname, refusal);
      }
      throw error;
    }
  }
}
