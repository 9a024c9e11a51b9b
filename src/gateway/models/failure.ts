import type { IncomingHttpHeaders } from "node:http";
import * as z from "zod";
import { clip, parseJson } from "../../text/text.ts";
import { classify, type FailureKind, statusInStream } from "./failure-kind.ts";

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
    this.retryAfterMs = retryAfterMs(headers, body);
  }

  static inStream(json: string): Failure {
    return new Failure(statusInStream(json), json);
  }

  /** The same call may work a little later. */
  get passes(): boolean {
    return ["rate_limit", "overload", "timeout", "bad_answer"].includes(this.kind);
  }

  /** No call will work until a person mends the key or the account. */
  get isOfAccount(): boolean {
    return this.kind === "auth" || this.kind === "billing";
  }

  /** The request is at fault, so it goes to no other provider. */
  get isOfRequest(): boolean {
    return ["context_length", "content_policy", "invalid_request"].includes(this.kind);
  }
}

/** The model ended in a way that no agent can go on from. The provider bills that all the same. */
export class UnusableAnswer extends Failure {
  override readonly kind = "bad_answer";
  /** As in the Messages API. */
  readonly usage: object;

  constructor(finish: string, usage: object) {
    super(502, `The model gave no usable answer. It ended with "${clip(finish, 200)}".`);
    this.usage = usage;
  }
}

/** OpenRouter's own sentence is often only "Provider returned error". The reason is in here. */
const metadata = z.object({ raw: z.unknown().optional(), reasons: z.array(z.string()).optional() });

/** Each provider puts its sentence in another place. */
function messageIn(value: unknown): string | undefined {
  if (typeof value === "string") return value;
  if (typeof value !== "object" || value === null) return undefined;
  if (Array.isArray(value)) return messageIn(value[0]);

  const fields = value as Record<string, unknown>;
  const own =
    messageIn(fields.error) ?? messageIn(fields.message ?? fields.Message ?? fields.detail);
  const { raw, reasons } = metadata.safeParse(fields.metadata).data ?? {};
  const theirs = (typeof raw === "string" && messageIn(parseJson(raw))) || messageIn(raw);
  return [own, theirs ?? reasons?.join(", ")].filter(Boolean).join(": ") || undefined;
}

function retryAfterMs(headers: IncomingHttpHeaders, body: string): number | undefined {
  const text = headers["retry-after"];
  const ms = [
    Number(headers["retry-after-ms"]),
    Number(text || Number.NaN) * 1000,
    Date.parse(text ?? "") - Date.now(),
    // Google gives the wait only in the body.
    Number(/"retryDelay": ?"([\d.]+)s"/.exec(body)?.[1]) * 1000,
  ].find(Number.isFinite);
  return ms === undefined ? undefined : Math.max(0, ms);
}
