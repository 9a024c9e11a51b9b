// The parts of a request of the Messages API that can be translated for another vendor.
import * as z from "zod";
import { Refusal } from "../../http.ts";

const leaf = z.object({
  type: z.string(),
  text: z.string().optional(),
  title: z.string().nullish(),
  tool_name: z.string().optional(),
  cache_control: z.object({ type: z.string(), ttl: z.string().optional() }).nullish(),
  source: z
    .object({
      type: z.string(),
      media_type: z.string().optional(),
      data: z.string().optional(),
      url: z.string().optional(),
    })
    .optional()
    .catch(undefined),
});
export type Leaf = z.infer<typeof leaf>;

/** A string is short for one block of text. */
function blocksOf<Block extends z.ZodType>(block: Block) {
  const spelledOut = (it: unknown): unknown =>
    typeof it === "string" ? [{ type: "text", text: it }] : (it ?? []);
  return z.preprocess(spelledOut, z.array(block));
}

const block = leaf.extend({
  id: z.string().default(""),
  name: z.string().optional(),
  input: z.unknown().optional(),
  signature: z.string().optional(),
  tool_use_id: z.string().default(""),
  is_error: z.boolean().nullish(),
  content: blocksOf(leaf).catch([]),
});
export type Block = z.infer<typeof block>;

const tool = z.object({
  name: z.string().optional(),
  description: z.string().optional(),
  input_schema: z.record(z.string(), z.unknown()).optional(),
});

const messagesRequest = z.object({
  model: z.string(),
  max_tokens: z.int().optional(),
  stream: z.boolean().nullish(),
  // Claude Code's billing line means nothing elsewhere, and a change in it would spoil the cache.
  system: blocksOf(leaf)
    .default([])
    .transform((all) => all.filter(({ text }) => !text?.startsWith("x-anthropic-billing"))),
  messages: z.array(z.object({ role: z.string(), content: blocksOf(block) })),
  tools: z.array(tool).default([]),
  tool_choice: z
    .object({
      type: z.string(),
      name: z.string().optional(),
      disable_parallel_tool_use: z.boolean().optional(),
    })
    .optional(),
  temperature: z.number().optional(),
  top_p: z.number().optional(),
  stop_sequences: z.array(z.string()).optional(),
  thinking: z.object({ type: z.string() }).nullish(),
  output_config: z
    .object({
      effort: z.string().nullish().catch(undefined),
      format: z.object({ schema: z.unknown() }).nullish(),
    })
    .optional(),
});
export type MessagesRequest = z.infer<typeof messagesRequest>;

export function readMessagesRequest(body: unknown): MessagesRequest {
  const { data, error } = messagesRequest.safeParse(body);
  if (!data) throw new Refusal(400, `The request is not valid: ${z.prettifyError(error)}`);
  return data;
}

interface FunctionTool {
  name: string | undefined;
  description: string | undefined;
  parameters: object;
}

/** A tool without a schema is one of Anthropic's own, which no other model knows. */
export function functionsOf({ tools }: MessagesRequest): FunctionTool[] {
  return tools.flatMap(({ name, description, input_schema }) => {
    if (!input_schema) return [];
    const { $schema: _, ...parameters } = input_schema;
    return { name, description, parameters };
  });
}

/** `named` is how the API asks for one tool by name. */
export function toolChoiceFields({ tool_choice: choice }: MessagesRequest, named: object): object {
  return {
    tool_choice: choice && { any: "required", none: "none", tool: named }[choice.type],
    parallel_tool_calls: choice?.disable_parallel_tool_use ? false : undefined,
  };
}

/** The address of an image or a PDF, which may hold its bytes. Other blocks have none. */
export function mediaUrl({ source }: Leaf): string | undefined {
  if (source?.type === "url") return source.url;
  return source?.type === "base64" ? `data:${source.media_type};base64,${source.data}` : undefined;
}

export function textOf(...blocks: Leaf[]): string {
  return blocks
    .filter((block) => !mediaUrl(block))
    .map(
      ({ text, source, tool_name: tool }) =>
        text ?? source?.data ?? (tool && `The tool ${tool} is available.`),
    )
    .filter(Boolean)
    .join("\n\n");
}

/** The words of a tool's result. Neither of OpenAI's APIs has a flag for an error. */
export function resultText({ is_error, content }: Block): string {
  const text =
    textOf(...content) || (content.some(mediaUrl) ? "It is attached below." : "No output.");
  return is_error ? `Error: ${text}` : text;
}
