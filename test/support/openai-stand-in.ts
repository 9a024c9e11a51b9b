import { json } from "node:stream/consumers";
import { sendEvents } from "./door.ts";
import { localServer } from "./local-server.ts";
import { chatProblem, responsesProblem } from "./openai-rules.ts";

const KEY = "the-key-of-the-openai-stand-in";

/**
 * A server of OpenAI's APIs. `answer` gets each request that the real one would not refuse.
 * `fields` are those that this vendor takes beside OpenAI's, and `count` is how it counts an input.
 */
export async function openAiStandIn(answer, { fields = [], count = undefined, get = {} } = {}) {
  const requests = [];
  const { url } = await localServer(async (request, response) => {
    const { url: path, headers } = request;
    if (request.method === "GET") return sendJson(response, get[path] ? 200 : 404, get[path] ?? {});

    const body = await json(request);
    const isCount = path.endsWith("/input_tokens");
    if (!isCount) requests.push({ path, headers, body });
    if (headers.authorization !== `Bearer ${KEY}`) {
      return refuse(response, "Incorrect API key provided", 401);
    }
    if (isCount && !count) return refuse(response, "Invalid URL", 404);

    const isChat = path.endsWith("/chat/completions");
    const problem = isChat ? chatProblem(body, fields) : responsesProblem(body, isCount);
    if (problem) return refuse(response, problem);
    if (isCount) return sendJson(response, 200, { input_tokens: count(body) });
    answer(body, response);
  });
  return { requests, provider: { name: "chat", kind: "openai", url: `${url}/v1`, api_key: KEY } };
}

export function refuse(response, message, status = 400) {
  sendJson(response, status, { error: { message, type: "invalid_request_error" } });
}

export function sendJson(response, status, value, headers = {}) {
  response.writeHead(status, { "content-type": "application/json", ...headers });
  response.end(JSON.stringify(value));
}

/** A stream of Chat Completions with these deltas. */
export function sendChunks(response, deltas, finish_reason = "stop", usage = undefined) {
  sendEvents(response, [
    ...deltas.map((delta) => ({ choices: [{ index: 0, delta }] })),
    { choices: [{ index: 0, delta: {}, finish_reason }] },
    { choices: [], usage: usage ?? { prompt_tokens: 100, completion_tokens: 20 } },
    "[DONE]",
  ]).end();
}

/** A delta of Chat Completions that holds a whole tool call. */
export function callingInChat(name, input, more = {}) {
  const called = { name, arguments: JSON.stringify(input) };
  return { tool_calls: [{ index: 0, id: "call_1", type: "function", function: called, ...more }] };
}

/** A stream of the Responses API with these items. `ending` goes into its last response. */
export function sendItems(response, items, ending = {}) {
  const usage = {
    input_tokens: 1000,
    input_tokens_details: { cached_tokens: 600 },
    output_tokens: 50,
    total_tokens: 1050,
  };
  const made = { id: "resp_1", object: "response", status: "in_progress", error: null, output: [] };
  const last = { ...made, status: "completed", output: items, usage, ...ending };
  sendEvents(response, [
    { type: "response.created", response: made },
    ...items.flatMap(eventsOfItem),
    { type: `response.${last.status}`, response: last },
  ]).end();
}

function eventsOfItem(item, output_index) {
  const text = item.content?.[0]?.text;
  const at = { output_index, content_index: 0, item_id: item.id };
  const part = { type: "output_text", text: "", annotations: [] };
  const pieces = [text?.slice(0, 2), text?.slice(2)].filter(Boolean);
  return [
    {
      type: "response.output_item.added",
      output_index,
      item: text ? { ...item, content: [] } : item,
    },
    ...(text ? [{ type: "response.content_part.added", ...at, part }] : []),
    ...pieces.map((delta) => ({ type: "response.output_text.delta", ...at, delta })),
    { type: "response.output_item.done", output_index, item },
  ];
}

export function saying(text) {
  const content = [{ type: "output_text", text, annotations: [] }];
  return { type: "message", id: "msg_1", role: "assistant", content };
}

export function calling(name, input) {
  const call = { type: "function_call", id: "fc_1", call_id: "call_1" };
  return { ...call, name, arguments: JSON.stringify(input) };
}

export function reasoning(thought) {
  return { type: "reasoning", id: "rs_1", summary: [], encrypted_content: `sealed:${thought}` };
}
