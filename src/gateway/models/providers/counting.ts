// What the providers' endpoints for counting tokens have in common.
import { text } from "node:stream/consumers";
import * as z from "zod";
import { parseJson } from "../../../text/text.ts";
import type { Answer } from "./post.ts";

/** These say nothing about the input, and the endpoints refuse them. */
const NOT_TAKEN =
  /^(max_(output_)?tokens|stream(_options)?|(client_)?metadata|temperature|top_[pk]|stop_sequences|service_tier|inference_geo|fallback_credit_token|store|include|prompt_cache_\w+|user|safety_identifier)$/;

const tokens = z.int().positive().optional();
const counted = z.object({ input_tokens: tokens, inputTokens: tokens });

/** The body of a request to count the input of a call. */
export function toCount(body: object): string {
  const entries = Object.entries(body).filter(([key]) => !NOT_TAKEN.test(key));
  return JSON.stringify(Object.fromEntries(entries));
}

export async function countIn({ status, body }: Answer): Promise<number | undefined> {
  const { data } = counted.safeParse(parseJson(await text(body)));
  return status === 200 ? (data?.input_tokens ?? data?.inputTokens) : undefined;
}
