// Other vendors' models want their reasoning back with the next call. It travels in the signature
// of a thinking block, which an agent keeps unchanged, so it outlasts a restart of the gateway.
import * as z from "zod";
import { parseJson } from "../../../text/text.ts";
import { type ModelRequest, withBody } from "../request.ts";

const PREFIX = "issuedock-reasoning:";

/** One of OpenRouter's `reasoning_details`. */
export const reasoningDetail = z.object({
  type: z.string(),
  id: z.string().nullish(),
  index: z.int().nullish(),
  format: z.string().nullish(),
  text: z.string().nullish(),
  summary: z.string().nullish(),
  signature: z.string().nullish(),
  data: z.string().nullish(),
});
export type ReasoningDetail = z.infer<typeof reasoningDetail>;

// The sandbox can write any signature, so only these fields go on to a provider.
const reasoning = z.object({
  /** OpenAI's `encrypted_content`. */
  encrypted: z.string().optional(),
  /** The `reasoning_content` of DeepSeek and others. */
  content: z.string().optional(),
  details: z.array(reasoningDetail).optional(),
  /** Gemini's thought signatures, by the id of the tool call. */
  callSignatures: z.record(z.string(), z.string()).optional(),
});
export type Reasoning = z.infer<typeof reasoning>;

const carried = z.object({ author: z.string(), reasoning });

/** `author` names the provider and the model, because no other can read their reasoning. */
export function signatureOf(reasoning: Reasoning, author: string): string {
  return PREFIX + JSON.stringify({ author, reasoning });
}

export function reasoningIn(signature: string | undefined, author: string): Reasoning | undefined {
  if (!signature?.startsWith(PREFIX)) return undefined;
  const { data } = carried.safeParse(parseJson(signature.slice(PREFIX.length)));
  return data?.author === author ? data.reasoning : undefined;
}

/** After a failover to Claude, which refuses a signature that is not its own. */
export function withoutCarriedReasoning(request: ModelRequest): ModelRequest {
  const { messages } = request.body;
  if (!Array.isArray(messages) || !request.bytes.includes(PREFIX)) return request;

  const kept = messages.flatMap((message) => {
    if (!Array.isArray(message?.content)) return message;
    const content = message.content.filter(
      (block?: { signature?: unknown }) => !String(block?.signature).startsWith(PREFIX),
    );
    return content.length > 0 ? { ...message, content } : [];
  });
  return withBody(request, { ...request.body, messages: kept });
}
