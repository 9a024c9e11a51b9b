import type { IncomingHttpHeaders } from "node:http";
import * as z from "zod";
import { parseJson } from "../../text/text.ts";
import { Refusal } from "../http.ts";
import type { Api } from "./catalog.ts";
import { NO_USAGE, type Price } from "./prices.ts";

/** On the low side, so that an estimate errs towards more tokens. */
export const BYTES_PER_TOKEN = 3;

/** The Responses API needs no limit on the answer, but a reservation does. */
const DEFAULT_OUTPUT_TOKENS = 64_000;

// Loose on purpose: what a newer client adds is passed on.
const requestBody = z.looseObject({
  model: z.string().min(1).max(500),
  stream: z.boolean().nullish(),
  max_tokens: z.int().positive().optional(),
  max_output_tokens: z.int().positive().nullish(),
  thinking: z.looseObject({ budget_tokens: z.int().optional() }).nullish(),
});
export type RequestBody = z.infer<typeof requestBody>;

export interface ModelRequest {
  api: Api;
  /** With its "?", or empty. */
  query: string;
  headers: IncomingHttpHeaders;
  body: RequestBody;
  /** The body as it is sent: the sandbox's own bytes, unless something had to change. */
  bytes: Buffer;
}

export function readRequest(
  api: Api,
  bytes: Buffer,
  headers: IncomingHttpHeaders = {},
  query = "",
): ModelRequest {
  const body = parseJson(bytes.toString());
  const { error } = requestBody.safeParse(body);
  if (error) throw new Refusal(400, `The request is not valid: ${z.prettifyError(error)}`);
  // Not zod's copy, which has its keys in another order.
  return { api, query, headers, bytes, body: body as RequestBody };
}

function limitKey({ api }: ModelRequest): "max_tokens" | "max_output_tokens" {
  return api === "messages" ? "max_tokens" : "max_output_tokens";
}

export function outputLimit(request: ModelRequest): number {
  return request.body[limitKey(request)] ?? DEFAULT_OUTPUT_TOKENS;
}

/** The request for this model, with at most this many tokens of output. */
export function adapted(request: ModelRequest, model: string, limit?: number): ModelRequest {
  const key = limitKey(request);
  if (request.body.model === model && (!limit || request.body[key] === limit)) return request;

  const body = { ...request.body, model, ...(limit && { [key]: limit }) };
  // The API refuses a thinking budget that is not below max_tokens.
  if (limit && (body.thinking?.budget_tokens ?? 0) >= limit) {
    body.thinking = { ...body.thinking, budget_tokens: Math.max(1024, limit >> 1) };
  }
  return withBody(request, body);
}

export function withBody(request: ModelRequest, body: RequestBody): ModelRequest {
  return { ...request, body, bytes: Buffer.from(JSON.stringify(body)) };
}

/** The most that the request can cost with an answer of a given length. */
export function worstCase(
  { body, bytes }: ModelRequest,
  inputTokens: number,
  price: Price,
): (outputTokens: number) => number {
  // Compaction is a pass of its own over the input, with its own answer.
  const passes = /"compact/.test(JSON.stringify(body.context_management ?? "")) ? 2 : 1;
  const cache_write_1h_tokens = bytes.includes('"1h"') ? inputTokens : 0;
  const inputs = [
    { input_tokens: inputTokens },
    { cache_write_tokens: inputTokens, cache_write_1h_tokens },
  ];
  const usage = { ...NO_USAGE, us_only: body.inference_geo === "us" };

  return (output_tokens) =>
    passes * Math.max(...inputs.map((input) => price({ ...usage, ...input, output_tokens })));
}
