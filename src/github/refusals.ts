import { LRUCache } from "lru-cache";
import { messageOf } from "../errors/errors.ts";
import { answerOf, isRefusal } from "./errors.ts";

const FIRST_PAUSE_MS = 15_000;
const LONGEST_PAUSE_MS = 15 * 60_000;

/** A 404 can be a replica that lags, so a refusal is believed only after this many. */
const TRIES = 3;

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
  tries: number;
  until: number;
  /** How much news there had been when it was last asked for. */
  news: number;
}

/**
 * What one repository has refused to show. A refusal has no ETag and costs quota, so a poll gets the
 * last one again. GitHub is asked anew only after news, and after a pause that doubles.
 */
export class RefusalMemory {
  readonly #refusals = new LRUCache<string, Refusal>({ max: 2000 });
  readonly #now: () => number;
  #news = 0;

  constructor(now: () => number = Date.now) {
    this.#now = now;
  }

  onNews(): void {
    this.#news++;
  }

  forget(): void {
    this.#refusals.clear();
  }

  async ask<T>(url: string, request: () => Promise<T>): Promise<T> {
    const { pathname } = new URL(url);
    // A permission that is missing for one commit or issue is missing for all.
    const route = pathname.replace(/\/(?:\d+|[0-9a-f]{40,64})(?=\/|$)/g, "/*");
    const key = this.#refusals.has(route) ? route : pathname;
    const known = this.#refusals.get(key);
    if (known && !this.#isDue(known)) throw known.error;

    const news = this.#news;
    try {
      const answer = await request();
      // Access has come back, and may have for the rest too.
      if (known) this.forget();
      return answer;
    } catch (error) {
      if (isRefusal(error)) {
        // No fine-grained token can be given this permission.
        const isFinal =
          route.endsWith("/check-runs") && /personal access token/.test(messageOf(error));
        const before = known?.tries ?? 0;
        const pauseMs = Math.min(FIRST_PAUSE_MS * 2 ** before, LONGEST_PAUSE_MS);
        const until = isFinal ? Infinity : this.#now() + pauseMs;
        const refusal = { error, tries: before + 1, until, news };
        this.#refusals.set(answerOf(error)?.status === 403 ? route : pathname, refusal);
      }
      throw error;
    }
  }

  #isDue({ tries, until, news }: Refusal): boolean {
    return this.#now() >= until && (tries < TRIES || news < this.#news);
  }
}
