import type { IncomingHttpHeaders } from "node:http";
import * as z from "zod";
import { parseJson } from "../../text/text.ts";
import { Refusal } from "../http.ts";
import type { Api } from "./catalog.ts";
import { NO_USAGE, type Price } from "./prices.ts";

/** On the low side, so that an estimate errs towards more tokens. */
export const BYTES_PER_TOKEN = 3;

/** An image is billed by its pixels, after it has been scaled down, and not by its bytes. */
const IMAGE_TOKENS = 5000;

/** The types that have content blocks inside. A message has no type in the Messages API. */
const HOLDS_BLOCKS = [undefined, "message", "tool_result", "function_call_output"];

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
  return { ...request, body, bytes: Buffer.from(JSON.stringify(body)) };
}

export function estimateInput({ body }: ModelRequest): number {
  const images = new Set(imagesIn(body.messages ?? body.input));
  const json = JSON.stringify(body, (_key, value) => (images.has(value) ? 0 : value));
  return Math.ceil(Buffer.byteLength(json) / BYTES_PER_TOKEN) + images.size * IMAGE_TOKENS;
}

/** Only where the API takes one. The same shape in a tool's input is text, and is billed as that. */
function imagesIn(blocks: unknown): object[] {
  if (!Array.isArray(blocks)) return [];

  return blocks.flatMap((block) => {
    if (block?.type === "image") return block.source?.type === "base64" ? block : [];
    if (block?.type === "input_image") return block.image_url ? block : [];
    return HOLDS_BLOCKS.includes(block?.type) ? imagesIn(block?.content ?? block?.output) : [];
  });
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

  return (output_tokens) =>
    passes * Math.max(...inputs.map((input) => price({ ...NO_USAGE, ...input, output_tokens })));
}
