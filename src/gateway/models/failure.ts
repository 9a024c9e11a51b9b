import type { IncomingHttpHeaders } from "node:http";
import { clip, parseJson } from "../../text/text.ts";

export type FailureKind =
  | "rate_limit"
  | "overload"
  | "timeout"
  | "auth"
  | "billing"
  | "not_found"
  | "context_length"
  | "invalid_request";

// Not "quota" or "billing": some providers say both about a limit per minute.
const SPENT =
  /insufficient_quota|credit balance|spend(ing)?[ _](cap|limit)|usage limits|billing_(error|hard_limit)/i;
const BAD_KEY = /API_KEY_INVALID|API key (not valid|expired)|organization has been disabled/i;
const TOO_LONG =
  /(prompt|input) is too long|context[ _](length|window|size)|maximum context|input token count/i;

/** The statuses of the errors that can arrive inside a stream that began with 200. */
const STATUS_OF_WORD: [RegExp, number][] = [
  [/rate_limit|throttling/i, 429],
  [/authentication_error/, 401],
  [/invalid_request|invalid_prompt|validation|context_length/i, 400],
  [/timeout/i, 504],
];

export function classify(status: number, body: string): FailureKind {
  if (status === 402 || ([400, 403, 429].includes(status) && SPENT.test(body))) return "billing";
  if (status === 401 || status === 403 || (status === 400 && BAD_KEY.test(body))) return "auth";
  if (status === 429) return "rate_limit";
  if (status === 408 || status === 504) return "timeout";
  if (status >= 500 || status === 409 || status === 424) return "overload";
  if (status === 404 || status < 400) return "not_found";
  return status === 413 || TOO_LONG.test(body) ? "context_length" : "invalid_request";
}

/** A provider did not give an answer. */
export class Failure extends Error {
  readonly kind: FailureKind;
  readonly status: number;
  readonly body: string;
  readonly headers: IncomingHttpHeaders;
  readonly retryAfterMs: number | undefined;

  constructor(status: number, body: string, headers: IncomingHttpHeaders = {}) {
    super(clip(messageIn(parseJson(body)) ?? (body.trim() || `HTTP ${status}`), 2000));
    this.kind = classify(status, body);
    this.status = status;
    this.body = body;
    this.headers = headers;
    this.retryAfterMs = retryAfterMs(headers);
  }

  static inStream(json: string): Failure {
    const word = STATUS_OF_WORD.find(([pattern]) => pattern.test(json));
    return new Failure(word?.[1] ?? 529, json);
  }

  /** The same call may work a little later. */
  get passes(): boolean {
    return ["rate_limit", "overload", "timeout"].includes(this.kind);
  }

  /** No call will work until a person mends the key or the account. */
  get isOfAccount(): boolean {
    return this.kind === "auth" || this.kind === "billing";
  }

  /** Another provider would say the same. */
  get isOfRequest(): boolean {
    return this.kind === "context_length" || this.kind === "invalid_request";
  }
}

/** Each provider puts its sentence in another place. */
function messageIn(value: unknown): string | undefined {
  if (typeof value === "string") return value;
  if (typeof value !== "object" || value === null) return undefined;
  if (Array.isArray(value)) return messageIn(value[0]);

  const { error, message, Message, detail } = value as Record<string, unknown>;
  return messageIn(error) ?? messageIn(message ?? Message ?? detail);
}

function retryAfterMs(headers: IncomingHttpHeaders): number | undefined {
  const text = headers["retry-after"];
  const ms = [
    Number(headers["retry-after-ms"]),
    Number(text || Number.NaN) * 1000,
    Date.parse(text ?? "") - Date.now(),
  ].find(Number.isFinite);
  return ms === undefined ? undefined : Math.max(0, ms);
}
