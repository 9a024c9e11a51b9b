// A request of the Messages API, as one of the Responses API that keeps nothing at the provider.
import { createHash } from "node:crypto";
import { reasoningIn } from "./carried-reasoning.ts";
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
import { effortFor, gptVersion, isReasoningModel } from "./openai-models.ts";

export function responsesRequest(request: MessagesRequest, author: string): object {
  const { model, stream, temperature, top_p, messages } = request;
  const schema = request.output_config?.format?.schema;
  // Strict is the default here, and would make the model fill in every optional parameter.
  const tools = functionsOf(request).map(({ parameters, ...rest }) => ({
    type: "function",
    ...rest,
    parameters: { properties: {}, ...parameters },
    strict: false,
  }));
  const named = { type: "function", name: request.tool_choice?.name };

  return {
    model,
    instructions: textOf(...request.system) || undefined,
    input: messages.flatMap(({ role, content }) =>
      role === "assistant" ? assistantItems(content, model, author) : otherItems(content, role),
    ),
    ...(tools.length > 0 && { tools, ...toolChoiceFields(request, named) }),
    // No summary of the reasoning is asked for, because only verified organisations get one.
    ...(isReasoningModel(model)
      ? { reasoning: { effort: effortFor(request) }, include: ["reasoning.encrypted_content"] }
      : { temperature, top_p }),
    ...(schema !== undefined && {
      text: { format: { type: "json_schema", name: "answer", schema, strict: false } },
    }),
    max_output_tokens: request.max_tokens,
    // The calls of one conversation then go to the machine that has its cache.
    prompt_cache_key: createHash("sha256")
      .update(textOf(...(messages[0]?.content ?? [])))
      .digest("base64url"),
    store: false,
    ...(stream && { stream }),
  };
}

/** No item has an `id`: the provider would look it up, and has stored nothing. */
function assistantItems(blocks: Block[], model: string, author: string): object[] {
  // Without a phase, these models take what they said on the way for a final answer, and stop early.
  const goesOn = blocks.some(({ type }) => type === "tool_use");
  const phase = gptVersion(model) >= 5.3 && { phase: goesOn ? "commentary" : "final_answer" };
  // Reasoning that led to nothing is refused.
  const end = blocks.findLastIndex((it) => it.type === "tool_use" || textOf(it)) + 1;

  return blocks.slice(0, end).flatMap((block): object | object[] => {
    const { type, id, name, input, signature } = block;
    if (type === "tool_use") {
      return { type: "function_call", call_id: id, name, arguments: JSON.stringify(input ?? {}) };
    }
    const encrypted_content = reasoningIn(signature, author)?.encrypted;
    if (encrypted_content) return { type: "reasoning", summary: [], encrypted_content };
    return textOf(block) ? { role: "assistant", content: textOf(block), ...phase } : [];
  });
}

function otherItems(blocks: Block[], role: string): object[] {
  const results = blocks.filter(({ type }) => type === "tool_result").map(resultItem);
  const content = blocks.flatMap(partOf);
  if (content.length === 0) return results;
  return [...results, { role: role === "system" ? "developer" : "user", content }];
}

function resultItem(result: Block): object {
  const text = resultText(result);
  const media = result.content.filter(mediaUrl).flatMap(partOf);
  const output = media.length > 0 ? [{ type: "input_text", text }, ...media] : text;
  return { type: "function_call_output", call_id: result.tool_use_id, output };
}

function partOf(block: Leaf): object | [] {
  const url = mediaUrl(block);
  if (!url) return textOf(block) ? { type: "input_text", text: textOf(block) } : [];
  // At "high" an image is scaled down, as Claude's are. By default it may be billed at full size.
  if (block.type === "image") return { type: "input_image", image_url: url, detail: "high" };
  if (!url.startsWith("data:")) return { type: "input_file", file_url: url };
  return { type: "input_file", filename: block.title ?? "document.pdf", file_data: url };
}
