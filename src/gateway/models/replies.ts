// What the sandbox is told. Clients of both APIs read an error's `error.message`.
import type { IncomingHttpHeaders, ServerResponse } from "node:http";
import * as z from "zod";
import { parseJson } from "../../text/text.ts";
import { endToEndHeaders } from "../http.ts";
import type { Failure } from "./failure.ts";
import type { FailureKind } from "./failure-kind.ts";

const ERROR_TYPES: Record<number, string> = {
  402: "billing_error",
  403: "permission_error",
  404: "not_found_error",
  413: "request_too_large",
  429: "rate_limit_error",
  504: "timeout_error",
  529: "overloaded_error",
};

/** Agents go by the status, and a provider's own may mislead: to them a 403 means a bad key. */
const STATUS_OF_KIND: Partial<Record<FailureKind, number>> = {
  rate_limit: 429,
  bad_answer: 502,
  context_length: 400,
  content_policy: 400,
};

const anthropicError = z.object({
  type: z.literal("error"),
  error: z.object({ type: z.string(), message: z.string() }),
});

/** The length may have changed, and the others are about our account. */
const KEPT_BACK = /^(content-length|set-cookie|location|www-authenticate)$|organization|project/;

export function answerHeaders(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  const entries = Object.entries(endToEndHeaders(headers));
  return Object.fromEntries(entries.filter(([name]) => !KEPT_BACK.test(name)));
}

function errorBody(status: number, message: string, code?: string): string {
  const type = ERROR_TYPES[status] ?? (status >= 500 ? "api_error" : "invalid_request_error");
  return JSON.stringify({ type: "error", error: { type, message, code } });
}

export function refuse(response: ServerResponse, status: number, message: string): void {
  response.writeHead(status, {
    "content-type": "application/json",
    "x-should-retry": "false",
    connection: "close",
  });
  response.end(errorBody(status, message));
}

/** `mask` is needed because some servers quote the key in the error that rejects it. */
export function relayFailure(
  response: ServerResponse,
  { kind, status, body, headers, message }: Failure,
  mask: (text: string) => string,
): void {
  const shown = STATUS_OF_KIND[kind] ?? (status >= 400 ? status : 502);
  // Agents know a full context by these words and this code, and then compact.
  const translated =
    kind === "context_length"
      ? errorBody(shown, `prompt is too long: ${message}`, "context_length_exceeded")
      : errorBody(shown, message);
  const isAnthropic = anthropicError.safeParse(parseJson(body)).success;
  const json = mask(isAnthropic ? body : translated);

  // A stream cannot go on from another provider. The agent sees it fail, and asks again.
  if (response.headersSent) return void response.end(`\n\nevent: error\ndata: ${json}\n\n`);

  const sent = { ...answerHeaders(headers), "content-type": "application/json" };
  response.writeHead(isAnthropic && status === 413 ? status : shown, sent).end(json);
}
