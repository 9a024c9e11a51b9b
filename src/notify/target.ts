import { codeOf, messageOf } from "../errors/errors.ts";
import type { StoredEvent } from "../protocol/events.ts";
import type { Delivery } from "../store/deliveries.ts";
import { clip } from "../text/text.ts";

const TIMEOUT_MS = 15_000;
const MAX_ANSWER_LENGTH = 256 * 1024;

/** Somewhere that notifications go. */
export interface Target {
  /** Names its queue. */
  key: string;
  /** Names it to a person, without any secret that its URL may hold. */
  name: string;
  events: string[];
  messageFor(event: StoredEvent): unknown;
  send(delivery: Delivery): Promise<void>;
}

/** The target will never take this message, so it must not hold up the next. */
export class Rejected extends Error {}

export class RateLimited extends Error {
  readonly waitMs: number;

  constructor(waitMs: number) {
    super("it asked us to slow down");
    this.waitMs = waitMs;
  }
}

/** Posts JSON, and gives the body of a 2xx answer. */
export async function post(
  url: string,
  headers: Record<string, string>,
  body: string,
): Promise<string> {
  const answer = await fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json; charset=utf-8", ...headers },
    body,
    // A redirect would take the message, and its signature, to a place that no one configured.
    redirect: "manual",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch((error: Error) => {
    throw new Error(`it cannot be reached (${codeOf(error.cause) ?? messageOf(error)})`);
  });

  const text = await startOf(answer);
  if (answer.ok) return text;
  if (answer.status === 429) {
    throw new RateLimited(Number(answer.headers.get("retry-after")) * 1000 || 0);
  }

  const problem = `it answered ${answer.status} ${clip(text.trim(), 200)}`.trim();
  throw [400, 413, 422].includes(answer.status) ? new Rejected(problem) : new Error(problem);
}

async function startOf({ body }: Response): Promise<string> {
  let text = "";
  for await (const chunk of body?.pipeThrough(new TextDecoderStream()) ?? []) {
    text += chunk;
    if (text.length > MAX_ANSWER_LENGTH) break;
  }
  return text;
}
