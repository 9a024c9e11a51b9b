import { messageOf, PermanentError } from "../errors/errors.ts";

/** Primary limits reset within the hour, whatever a wrong clock makes of the header. */
const MAX_WAIT_MS = 3_600_000;

interface Answer {
  status: number;
  headers: Record<string, string | number | undefined>;
}

/** GitHub's answer inside an error. There is none when the request never got through. */
export function answerOf(error: unknown): Answer | undefined {
  return error instanceof Error && "response" in error
    ? (error.response as Answer | undefined)
    : undefined;
}

/** GitHub says 404 for what is deleted, and for what the token may not see. */
export function isGone(error: unknown): boolean {
  return [404, 410].includes(answerOf(error)?.status ?? 0);
}

/** How long to stay away, if `error` is a rate limit that was met `before` times in a row. */
export function rateLimitMs(error: unknown, now: number, before = 0): number | undefined {
  const answer = answerOf(error);
  if (answer?.status !== 403 && answer?.status !== 429) return undefined;

  const { headers } = answer;
  const isSpent = String(headers["x-ratelimit-remaining"]) === "0";
  const isNamed = answer.status === 429 || /rate limit|abuse/i.test(messageOf(error));
  if (!headers["retry-after"] && !isSpent && !isNamed) return undefined;

  // The reset time is by GitHub's clock, which may differ from ours.
  const theirNow = Date.parse(String(headers.date)) || now;
  const asked = [
    Number(headers["retry-after"]) * 1000,
    Date.parse(String(headers["retry-after"])) - theirNow,
    isSpent ? Number(headers["x-ratelimit-reset"]) * 1000 - theirNow : Number.NaN,
  ].find(Number.isFinite);
  return Math.min(Math.max(1000, asked ?? 60_000 * 2 ** before), MAX_WAIT_MS);
}

/** These have the status of a refusal, but pass by themselves. */
const PASSING =
  /submitted too quickly|one pending review per pull request|Base branch was modified/i;

export function isPassing(error: unknown): boolean {
  return [405, 422].includes(answerOf(error)?.status ?? 0) && PASSING.test(messageOf(error));
}

/** The fix for a refusal to show a repository. */
export function accessAdvice(error: unknown): string {
  const { status, headers } = answerOf(error) ?? {};
  const message = messageOf(error);

  if (headers?.["x-github-sso"] || /SAML|\bSSO\b/.test(message))
    return "Authorise the token for the organisation's single sign-on, in the token's settings on GitHub.";
  if (/IP allow list/i.test(message))
    return "Add this machine to the organisation's IP allow list.";
  if (/suspended/i.test(message)) return "Have the suspension of the account or the App lifted.";
  if (status === 410) return "Turn Issues on in the repository's settings.";
  if (status === 451) return "GitHub has blocked the repository.";
  if (status === 404)
    return "Check the repository's name, and that the token was given it or the App is installed on it.";
  return 'Give the login write access to "Issues" and "Pull requests" on this repository.';
}

/** Whether the same request would be refused again. */
export function isRefusal(error: unknown): boolean {
  return (
    [403, 404, 410, 422, 451].includes(answerOf(error)?.status ?? 0) &&
    rateLimitMs(error, 0) === undefined
  );
}

/** Makes a refusal permanent, with the fix. Other errors stay as they are, and are tried again. */
export function explainRefusal(doing: string, advice: string): (error: unknown) => never {
  return (error) => {
    throw isRefusal(error)
      ? new PermanentError(`Cannot ${doing}: ${messageOf(error)}`, advice)
      : error;
  };
}
