// Tells an outage, which passes, from an error that would come again however long one waited.

import {
  codeOf,
  messageOf,
  PermanentError,
  TransientError,
  UsageError,
} from "../../errors/errors.ts";
import { answerOf, rateLimitMs } from "../../github/errors.ts";
import { isDatabaseOutage } from "../../store/sqlite.ts";
import type { EffectFailure } from "../machine/outcome.ts";

/** Of a network, a socket that is not there yet, or a disk that someone has to clear. */
const OUTAGE_CODES =
  /^(E(CONN\w+|TIMEDOUT|PIPE|NOTFOUND|AI_AGAIN|HOSTUNREACH|NETUNREACH|NOSPC)|UND_ERR_.*)$/;

export function failureOf(error: unknown): EffectFailure {
  const failed = { type: "failed", error: messageOf(error) } as const;

  if (error instanceof PermanentError) {
    return { ...failed, kind: "permanent", advice: error.advice, detail: error.detail };
  }
  if (error instanceof UsageError) return { ...failed, kind: "permanent", advice: "Correct that." };
  return { ...failed, kind: isOutage(error) ? "transient" : "unknown" };
}

function isOutage(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  if (error instanceof TransientError || error.name === "TimeoutError") return true;
  if (OUTAGE_CODES.test(codeOf(error) ?? "") || /No space left on device/.test(error.message))
    return true;
  if (isDatabaseOutage(error)) return true;
  if ("syscall" in error && error.syscall === "connect") return true;

  // Octokit gives this name to a request that got no answer too. A login can be renewed.
  if (error.name === "HttpError") {
    const status = answerOf(error)?.status ?? 500;
    return status >= 500 || status === 401 || rateLimitMs(error, 0) !== undefined;
  }
  return isOutage(error.cause);
}
