// What OpenAI's two APIs refuse. Each function gives the reason, or nothing.

const CHAT_FIELDS =
  /^(model|messages|max_(completion_)?tokens|stream(_options)?|tools|tool_choice|parallel_tool_calls|temperature|top_p|stop|response_format)$/;
const INPUT_FIELDS =
  /^(model|input|instructions|tools|tool_choice|parallel_tool_calls|reasoning|text)$/;
const CALL_FIELDS =
  /^(max_output_tokens|stream|store|include|temperature|top_p|prompt_cache_key|client_metadata)$/;

const versionOf = (model) => Number(/^gpt-(\d+(\.\d+)?)/.exec(model)?.[1] ?? 0);

export function chatProblem(body, ownFields) {
  const { model, tools, messages } = body;
  const unknown = Object.keys(body).find((it) => !CHAT_FIELDS.test(it) && !ownFields.includes(it));
  if (unknown) return `Unrecognized request argument supplied: ${unknown}`;
  if (model.includes("-codex")) return "This model is only supported in v1/responses.";
  if (tools && versionOf(model) >= 5.6) {
    return `Function tools are not supported for ${model} here. Use /v1/responses.`;
  }
  if (
    !ownFields.includes("cache_control") &&
    JSON.stringify(messages).includes('"cache_control"')
  ) {
    return "Unknown parameter: cache_control";
  }

  let open = [];
  for (const { role, tool_calls = [], tool_call_id } of messages) {
    if (role === "tool" && !open.includes(tool_call_id)) return "A tool message answers no call";
    if (role !== "tool" && open.length > 0) return "A tool call has no answer";
    open =
      role === "tool" ? open.filter((id) => id !== tool_call_id) : tool_calls.map(({ id }) => id);
  }
}

export function responsesProblem(body, isCount) {
  const isTaken = (key) => INPUT_FIELDS.test(key) || (!isCount && CALL_FIELDS.test(key));
  const unknown = Object.keys(body).find((key) => !isTaken(key));
  if (unknown) return `Unknown parameter: '${unknown}'.`;
  if (body.max_output_tokens < 16) return "Invalid 'max_output_tokens': below the minimum of 16.";

  const version = versionOf(body.model);
  if (version >= 5 && "temperature" in body) return "Unsupported parameter: 'temperature'.";
  if (version && version < 5 && (body.reasoning || body.include))
    return "This model does not reason.";
  if (version && version < 5.2 && body.reasoning?.effort === "xhigh") return "Unsupported effort.";

  const nameless = body.tools?.find((it) => it.type === "function" && !it.name);
  if (nameless) return "Missing required parameter: 'tools[0].name'.";
  return Array.isArray(body.input) ? inputProblem(body.input) : undefined;
}

function inputProblem(items) {
  const idsOf = (type) => items.filter((it) => it.type === type).map(({ call_id }) => call_id);
  const [calls, outputs] = [idsOf("function_call"), idsOf("function_call_output")];
  if (calls.some((id) => !outputs.includes(id))) return "No tool output found for function call.";
  if (outputs.some((id) => !calls.includes(id))) return "No tool call found for function output.";

  for (const [at, { type, role, content, summary, encrypted_content }] of items.entries()) {
    const kinds = role === "assistant" ? /^(output_text|refusal)$/ : /^input_(text|image|file)$/;
    const odd = role && Array.isArray(content) && content.find((part) => !kinds.test(part.type));
    if (odd) return `Invalid value: '${odd.type}'.`;
    if (type !== "reasoning") continue;

    const next = items[at + 1];
    if (!summary) return "Missing required parameter: 'summary'.";
    if (!encrypted_content?.startsWith("sealed:")) return "The content could not be verified.";
    if (!next || (next.role && next.role !== "assistant")) {
      return "An item of type 'reasoning' was provided without its required following item.";
    }
  }
}
