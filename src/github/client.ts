import { setTimeout as sleep } from "node:timers/promises";
import { Octokit } from "@octokit/rest";
import { messageOf, TransientError } from "../errors/errors.ts";
import type { Answer, AnswerCache } from "./answer-cache.ts";
import { answerOf, isPassing, rateLimitMs } from "./errors.ts";
import type { Pacer } from "./pacer.ts";
import type { RefusalMemory } from "./refusals.ts";

const API_VERSION = "2022-11-28";
export const TIMEOUT_MS = 30_000;

const quiet = (): void => {};
/** Errors are thrown, and logged by the caller; Octokit would also print each 304. */
export const QUIET = { debug: quiet, info: quiet, warn: quiet, error: quiet };

export interface ClientOptions {
  apiUrl: string;
  token(refused?: string): Promise<string>;
  /** Whether a token was made so recently that not all of GitHub knows of it. */
  isNew(token: string): boolean;
  /** For a client that polls. */
  refusals?: RefusalMemory;
  pacer: Pacer;
  cache: AnswerCache;
  signal: AbortSignal;
  /** Told after each request whether GitHub took the login. */
  onLogin(accepted: boolean): void;
}

/**
 * An Octokit whose reads are conditional, so that an unchanged answer costs no quota. It repeats a
 * request only after a rate limit or a stale token: any other failed write may have taken effect.
 */
export function createClient(client: ClientOptions): Octokit {
  const { apiUrl, token, isNew, refusals, pacer, cache, signal, onLogin } = client;
  const octokit = new Octokit({ baseUrl: apiUrl, userAgent: "issuedock", log: QUIET });

  octokit.hook.wrap("request", async (request, options): Promise<Answer> => {
    const { url, headers } = octokit.request.endpoint.parse(options);
    const { headers: ownHeaders, method } = options;
    // A write can wait long for its turn, and must not be sent once its caller has given up.
    const wanted = options.request?.signal
      ? AbortSignal.any([signal, options.request.signal])
      : signal;

    const send = async (bearer: string): Promise<Answer> => {
      const read = { url, accept: String(headers.accept), authorization: `Bearer ${bearer}` };
      const known = method === "GET" ? cache.get(read) : undefined;

      let body: Promise<string> | undefined;
      const fetchAndKeep: typeof fetch = async (...args) => {
        const response = await fetch(...args);
        if (method === "GET" && response.status === 200)
          body = response
            .clone()
            .text()
            .catch(() => "");
        return response;
      };

      // Inner hooks are bound to this very object, so a copy would be ignored.
      const timeout = AbortSignal.timeout(TIMEOUT_MS);
      options.request = { ...options.request, signal: timeout, fetch: fetchAndKeep };
      options.headers = {
        ...ownHeaders,
        authorization: read.authorization,
        "x-github-api-version": API_VERSION,
        ...(known && { "if-none-match": known.etag }),
      };

      try {
        const answer = whole(await request(options));
        if (body) cache.set(read, answer, await body);
        return withoutNulls(answer);
      } catch (error) {
        const { status, headers: fresh = {} } = answerOf(error) ?? {};
        if (known && status === 304) return withoutNulls(known.answer(fresh));
        throw error;
      }
    };

    const isWrite = method !== "GET" && !/^\s*query\b/.test(String(options.query));
    let refused: string | undefined;
    let limited = 0;

    /** Gives undefined when the request is to be made again. */
    const attempt = async (): Promise<Answer | undefined> => {
      let bearer: string | undefined;
      let wasNew = false;
      try {
        bearer = await token(refused);
        wasNew = isNew(bearer);
        const answer = await send(bearer);
        onLogin(true);
        return answer;
      } catch (error) {
        const wait = rateLimitMs(error, Date.now(), limited++);
        if (wait !== undefined) return void pacer.pause(wait);
        if (isPassing(error)) throw new TransientError(messageOf(error), { cause: error });
        if (answerOf(error)?.status !== 401) throw error;
        if (wasNew) return sleep(1000, undefined, { signal: wanted });

        if (refused || !bearer || (await token(bearer)) === bearer) {
          onLogin(false);
          throw error;
        }
        refused = bearer;
        return undefined;
      }
    };

    const untilAnswered = async (): Promise<Answer> => {
      for (;;) {
        wanted.throwIfAborted();
        const answer = await pacer.inTurn(isWrite, wanted, attempt);
        if (answer) return answer;
      }
    };
    return refusals && method === "GET" ? refusals.ask(url, untilAnswered) : untilAnswered();
  });
  return octokit;
}

/**
 * Octokit gives a body that was cut short, or a proxy's page, as a string. Read as an empty list,
 * it would say that our comment or pull request is not there yet.
 */
function whole(answer: Answer): Answer {
  const isEmpty = answer.status === 204 || answer.status === 205;
  const type = answer.headers["content-type"] ?? "";
  if (isEmpty || (answer.status === 201 && answer.data === "")) return answer;
  if (typeof answer.data !== "string" || !/json|html/.test(type)) return answer;
  throw new TransientError(
    `The answer from ${new URL(answer.url).origin} was cut short, or is not GitHub's API.`,
  );
}

/** A list can hold a null in place of something that was deleted. */
function withoutNulls(answer: Answer): Answer {
  return Array.isArray(answer.data) ? { ...answer, data: answer.data.filter(Boolean) } : answer;
}
