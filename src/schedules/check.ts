import { runInNewContext } from "node:vm";
import type { Check } from "../config/schedule-actions.ts";
import { msOf } from "../config/schedule-trigger.ts";
import { plural, size } from "../config/units.ts";
import { codeOf } from "../errors/errors.ts";
import { directFetch } from "../gateway/egress/proxied-fetch.ts";
import type { Zoned } from "../store/schedules.ts";
import { Masker } from "../vault/mask.ts";
import { isAllowed } from "./allowlist.ts";

const DEFAULTS = { timeout: "10s", max_size: "1m", max_redirects: 5 };
const REDIRECTS = [301, 302, 303, 307, 308];
const PLAIN_HEADER = /^(accept(-.*)?|content-type|user-agent|cache-control)$/i;
const MATCH_MS = 1000;
const MAX_KEPT = 16_000;

export interface Verdict {
  /** Empty when the check passed. They go to Slack, so they hold no word of the endpoint's. */
  problems: string[];
  status?: number;
  latencyMs: number;
  /** Its start. A stranger's text. */
  body: string;
}

/** The endpoint went past one of the check's limits. */
class Overstep extends Error {}

/** Asks the endpoint once. A failure is part of the verdict; it throws only on `signal`. */
export async function runCheck(
  check: Check,
  { timeout = DEFAULTS.timeout }: Pick<Zoned, "timeout">,
  allowed: string[],
  signal?: AbortSignal,
): Promise<Verdict> {
  const deadline = AbortSignal.timeout(msOf(timeout));
  const startedAt = performance.now();
  const problems: string[] = [];
  const chunks: Uint8Array[] = [];
  let answer: Response | undefined;

  try {
    answer = await follow(
      check,
      allowed,
      AbortSignal.any(signal ? [deadline, signal] : [deadline]),
    );
    await readInto(chunks, answer, check.max_size ?? DEFAULTS.max_size);
  } catch (error) {
    signal?.throwIfAborted();
    problems.push(deadline.aborted ? `there was no full answer within ${timeout}` : explain(error));
  }

  const latencyMs = Math.round(performance.now() - startedAt);
  const body = decode(Buffer.concat(chunks), answer);
  if (answer && problems.length === 0) problems.push(...judge(check, answer, latencyMs, body));
  return { problems, status: answer?.status, latencyMs, body: withoutSecrets(body, check) };
}

export function describeVerdict({ problems, status, latencyMs }: Verdict): string {
  if (problems.length > 0) return `The check failed: ${problems.join("; ")}.`;
  return `Answered ${status} in ${latencyMs} ms.`;
}

async function follow(check: Check, allowed: string[], signal: AbortSignal): Promise<Response> {
  const { method, expect, max_redirects = DEFAULTS.max_redirects } = check;
  const first = new URL(check.url);

  for (let url = first, redirects = 0; ; redirects++) {
    if (!isAllowed(url, allowed)) {
      const what = redirects > 0 ? "it redirects to an address that" : "its address";
      throw new Overstep(`${what} is not in scheduling.allowed_urls`);
    }
    const headers = new Headers(url.origin === first.origin ? check.headers : {});
    // A kept connection would hide a server that takes no new ones.
    headers.set("connection", "close");
    if (!headers.has("user-agent")) headers.set("user-agent", "issuedock");

    const answer = await directFetch(url, { method, headers, redirect: "manual", signal });
    const location = REDIRECTS.includes(answer.status) && answer.headers.get("location");
    if (!location || expect?.status?.includes(answer.status)) return answer;

    await answer.body?.cancel();
    if (redirects === max_redirects) {
      throw new Overstep(`it redirects more than ${plural(max_redirects, "time")}`);
    }
    url = new URL(location, url);
  }
}

/** Counts what is unpacked, so that a small compressed answer cannot fill the memory. */
async function readInto(chunks: Uint8Array[], { body }: Response, limit: string): Promise<void> {
  let room = size.parse(limit);
  for await (const chunk of body ?? []) {
    chunks.push(chunk);
    room -= chunk.length;
    if (room < 0) throw new Overstep(`the body is larger than ${limit}`);
  }
}

function decode(bytes: Buffer, answer: Response | undefined): string {
  const charset = /charset="?([\w-]+)/i.exec(answer?.headers.get("content-type") ?? "")?.[1];
  try {
    return new TextDecoder(charset).decode(bytes);
  } catch {
    // The server named a character set that does not exist.
    return bytes.toString();
  }
}

function explain(error: unknown): string {
  if (error instanceof Overstep) return error.message;
  // The code alone, because a message may quote the server's certificate.
  const code = codeOf(error instanceof Error && error.cause) ?? codeOf(error);
  return `the request failed${code ? ` with ${code}` : ""}`;
}

function judge({ expect = {} }: Check, answer: Response, ms: number, body: string): string[] {
  const { status, latency, body_contains: wanted, body_matches: pattern } = expect;
  const statusFits = status ? status.includes(answer.status) : answer.ok;

  return [
    !statusFits && `the status is ${answer.status}, not ${status?.join(" or ") ?? "2xx"}`,
    latency && ms > msOf(latency) && `it took ${ms} ms, more than ${latency}`,
    wanted && !body.includes(wanted) && `the body lacks ${JSON.stringify(wanted)}`,
    pattern && mismatch(pattern, body),
  ].flatMap((problem) => problem || []);
}

/** With a time limit, because a stranger's body can make a careless pattern run for ever. */
function mismatch(pattern: string, body: string): string | undefined {
  try {
    const values = { pattern: new RegExp(pattern), body };
    const matches = runInNewContext("pattern.test(body)", values, { timeout: MATCH_MS });
    return matches ? undefined : `the body does not match /${pattern}/`;
  } catch {
    return `/${pattern}/ takes too long on this body`;
  }
}

/** An error page may repeat the request. */
function withoutSecrets(body: string, { url, headers = {} }: Check): string {
  const masker = new Masker();
  const sent = Object.entries(headers).filter(([name]) => !PLAIN_HEADER.test(name));
  for (const [, value] of [...sent, ...new URL(url).searchParams]) {
    masker.add(value.replace(/^(Bearer|Basic|Token) +/i, ""));
  }
  return masker.text(body.slice(0, 2 * MAX_KEPT)).slice(0, MAX_KEPT);
}
