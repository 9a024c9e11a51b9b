import { setTimeout as sleep } from "node:timers/promises";
import Anthropic from "@anthropic-ai/sdk";
import type { Turn } from "../agent.ts";

const ATTEMPTS = 8;
const MAX_TOKENS = 32_000;
const HANDOVER_TOKENS = 150_000;

type Request = Pick<Anthropic.MessageCreateParams, "system" | "tools" | "messages">;

/** One streamed call. The SDK does not retry a stream that is cut midway, so retries are here. */
export async function askModel(
  { job, env, signal }: Turn,
  request: Request,
): Promise<Anthropic.Message> {
  const client = new Anthropic({
    baseURL: env.ANTHROPIC_BASE_URL,
    apiKey: env.ANTHROPIC_API_KEY,
    maxRetries: 0,
  });
  const messages = withCacheMark(request.messages);
  const body = { ...request, messages, model: job.model, max_tokens: MAX_TOKENS };

  for (let attempt = 1; ; attempt++) {
    try {
      return await client.messages.stream(body, { signal }).finalMessage();
    } catch (error) {
      if (signal.aborted || attempt === ATTEMPTS || !mayPass(error)) throw error;
      const asked = error instanceof Anthropic.APIError && error.headers?.get("retry-after");
      await sleep(Math.min(Number(asked) * 1000 || 250 * 2 ** attempt, 60_000), null, { signal });
    }
  }
}

function mayPass(error: unknown): boolean {
  if (isContextFull(error)) return false;
  if (!(error instanceof Anthropic.APIError) || error.status === undefined) return true;
  if (error.headers?.get("x-should-retry") === "false") return false;
  return [408, 409, 429].includes(error.status) || error.status >= 500;
}

export function isContextFull(error: unknown): boolean {
  if (!(error instanceof Anthropic.APIError)) return false;
  return error.status === 413 || /prompt is too long|context (limit|window)/i.test(error.message);
}

/** A model may see no images at all, or none of that size. */
export function isImageRefused(error: unknown): error is Error {
  return error instanceof Anthropic.BadRequestError && /image/i.test(error.message);
}

/** The tokens at which a conversation is handed over to a new one. */
export function handoverTokens({ env }: Turn): number {
  return Math.min(HANDOVER_TOKENS, Number(env.ISSUEDOCK_CONTEXT_WINDOW) * 0.75 || Infinity);
}

/** Marks the last block, so that the next call reads all before it from the cache. */
function withCacheMark(messages: Anthropic.MessageParam[]): Anthropic.MessageParam[] {
  const last = messages.at(-1);
  if (last?.role !== "user" || typeof last.content === "string") return messages;

  const content = last.content.map((block, at) =>
    at === last.content.length - 1
      ? { ...block, cache_control: { type: "ephemeral" as const } }
      : block,
  );
  return [...messages.slice(0, -1), { ...last, content }];
}
