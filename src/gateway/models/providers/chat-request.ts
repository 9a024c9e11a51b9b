// A request of the Messages API, as one of Chat Completions.
import { reasoningIn } from "./carried-reasoning.ts";
import type { Dialect } from "./chat-dialect.ts";
import {
  type Block,
  functionsOf,
  type Leaf,
  type MessagesRequest,
  mediaUrl,
  resultText,
  textOf,
  toolChoiceFields,
} from "./messages-request.ts";
import { effortFor } from "./openai-models.ts";

/** Google's value for a call that another model made. */
const UNSIGNED = "skip_thought_signature_validator";

interface Part {
  type: "text" | "image_url" | "file";
  [field: string]: unknown;
}

interface ChatMessage {
  role: string;
  content: string | Part[] | null;
  [field: string]: unknown;
}

export function chatRequest(request: MessagesRequest, dialect: Dialect, author: string): object {
  const { model, stream, temperature, top_p, stop_sequences: stop, thinking } = request;
  const schema = request.output_config?.format?.schema;
  const tools = functionsOf(request).map((it) => ({ type: "function", function: it }));
  const named = { type: "function", function: { name: request.tool_choice?.name } };
  const thinks = thinking && thinking.type !== "disabled";

  return {
    model,
    messages: conversation(request, dialect, author),
    [dialect.limitKey]: request.max_tokens,
    ...(tools.length > 0 && { tools, ...toolChoiceFields(request, named) }),
    ...(dialect.takesSampling && { temperature, top_p, stop }),
    ...(dialect.takesReasoningEffort && thinks && { reasoning: { effort: effortFor(request) } }),
    ...(schema !== undefined && {
      response_format: { type: "json_schema", json_schema: { name: "answer", schema } },
    }),
    ...(stream && { stream }),
    ...(stream && dialect.takesStreamOptions && { stream_options: { include_usage: true } }),
  };
}

function conversation(request: MessagesRequest, dialect: Dialect, author: string): ChatMessage[] {
  const rules = contentOf(request.system, dialect);
  const chat: ChatMessage[] = rules.length > 0 ? [{ role: "system", content: rules }] : [];
  let said: Leaf[] = [];
  let callIds: string[] = [];

  // Many chat templates take only one message from the user in a row, and no later system message.
  const endTurn = (): void => {
    const content = contentOf(said, dialect);
    said = [];
    if (content.length === 0) return;
    if (dialect.alternates && chat.at(-1)?.role === "tool") {
      chat.push({ role: "assistant", content: "Noted." });
    }
    chat.push({ role: "user", content });
  };

  for (const { role, content } of request.messages) {
    if (role === "assistant") {
      endTurn();
      chat.push(assistantMessage(content, dialect, author));
      callIds = content.filter(({ type }) => type === "tool_use").map(({ id }) => id);
      continue;
    }
    for (const block of inOrderOfCalls(content, callIds)) {
      if (block.type === "tool_result") chat.push(toolMessage(block, dialect));
      // A tool's message holds only text, so its images follow as the user's.
      said.push(...(block.type === "tool_result" ? block.content.filter(mediaUrl) : [block]));
    }
  }
  endTurn();
  return chat;
}

/**
 * Claude Code hands in the results of parallel calls as they end. A chat template that leaves out
 * the calls' ids pairs them by position.
 */
function inOrderOfCalls(blocks: Block[], callIds: string[]): Block[] {
  const position = ({ type, tool_use_id }: Block): number =>
    type === "tool_result" ? callIds.indexOf(tool_use_id) : callIds.length;
  return blocks.toSorted((a, b) => position(a) - position(b));
}

function assistantMessage(blocks: Block[], dialect: Dialect, author: string): ChatMessage {
  const reasoning = blocks.flatMap(({ signature }) => reasoningIn(signature, author) ?? []);
  const thought = reasoning.map(({ content }) => content ?? "").join("");
  const details = reasoning.flatMap((it) => it.details ?? []);
  const signatureFor = (id: string): string =>
    reasoning.map((it) => it.callSignatures?.[id]).find(Boolean) ?? UNSIGNED;

  const calls = blocks
    .filter(({ type }) => type === "tool_use")
    .map(({ id, name, input }) => ({
      id: dialect.callId(id),
      type: "function",
      function: { name, arguments: JSON.stringify(input ?? {}) },
      ...(dialect.needsCallSignatures && {
        extra_content: { google: { thought_signature: signatureFor(id) } },
      }),
    }));

  const content = contentOf(blocks, dialect);
  const empty = calls.length > 0 ? null : "";
  return {
    role: "assistant",
    content: content.length > 0 ? content : empty,
    ...(calls.length > 0 && { tool_calls: calls }),
    ...((thought || dialect.needsReasoningContent) && { reasoning_content: thought }),
    ...(details.length > 0 && { reasoning_details: details }),
  };
}

function toolMessage(result: Block, dialect: Dialect): ChatMessage {
  const { cache_control } = [result, ...result.content].find((it) => it.cache_control) ?? {};
  return {
    role: "tool",
    tool_call_id: dialect.callId(result.tool_use_id),
    content: contentOf([{ type: "text", text: resultText(result), cache_control }], dialect),
  };
}

/**
 * Plain text is one string, which every server takes. Where a part can have a cache mark, it is
 * always a part: a message whose shape changed as the mark moved on would miss the cache.
 */
function contentOf(blocks: Leaf[], { takesCacheMarks }: Dialect): string | Part[] {
  if (!takesCacheMarks && !blocks.some(mediaUrl)) return textOf(...blocks);

  return blocks.flatMap((block) => {
    const part = partOf(block);
    const { cache_control } = block;
    return part ? { ...part, ...(takesCacheMarks && cache_control && { cache_control }) } : [];
  });
}

function partOf(block: Leaf): Part | undefined {
  const url = mediaUrl(block);
  if (!url) return textOf(block) ? { type: "text", text: textOf(block) } : undefined;
  if (block.type === "image") return { type: "image_url", image_url: { url } };
  return { type: "file", file: { filename: block.title ?? "document.pdf", file_data: url } };
}
