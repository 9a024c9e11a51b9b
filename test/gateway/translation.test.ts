import fc from "fast-check";
import { expect, test } from "vitest";
import { dialectOf } from "../../src/gateway/models/providers/chat-dialect.ts";
import { ChatReply } from "../../src/gateway/models/providers/chat-reply.ts";
import { chatRequest } from "../../src/gateway/models/providers/chat-request.ts";
import { readMessagesRequest } from "../../src/gateway/models/providers/messages-request.ts";
import { HELLO, openGateway, sendEvents } from "../support/door.ts";
import { openAiStandIn, sendChunks, sendJson } from "../support/openai-stand-in.ts";
import { holds } from "../support/property.ts";

async function translating(answer, top = {}) {
  const chat = await openAiStandIn(answer);
  return { chat, ...(await openGateway({ providers: [chat.provider], ...top })) };
}

const call = (index, id, name, json) => ({
  tool_calls: [{ index, id, function: { name, arguments: json } }],
});
const IMAGE = { type: "image", source: { type: "base64", media_type: "image/png", data: "AAAA" } };
const IMAGE_PART = { type: "image_url", image_url: { url: "data:image/png;base64,AAAA" } };

const TOOL_TURN = [
  { role: "user", content: [{ type: "text", text: "Look." }, IMAGE] },
  {
    role: "assistant",
    content: [
      { type: "thinking", thinking: "Hm.", signature: "s" },
      { type: "tool_use", id: "toolu_1", name: "read", input: { path: "a.png" } },
      { type: "tool_use", id: "toolu_2", name: "read", input: { path: "b" } },
    ],
  },
  {
    role: "user",
    content: [
      { type: "tool_result", tool_use_id: "toolu_1", content: [IMAGE] },
      { type: "tool_result", tool_use_id: "toolu_2", content: "No such file", is_error: true },
    ],
  },
  { role: "system", content: "Be quick." },
];

test("the SDK reads text, interleaved parallel tool calls and usage from a translated stream", async () => {
  const usage = {
    prompt_tokens: 1000,
    completion_tokens: 50,
    prompt_tokens_details: { cached_tokens: 600 },
  };
  const deltas = [
    { role: "assistant", content: "" },
    { reasoning_content: "Let me see." },
    { content: "Grüße, " },
    { content: "🌍" },
    call(0, "call_a", "read", '{"pa'),
    call(1, "call_b", "read", ""),
    call(1, undefined, undefined, '{"path":"b"}'),
    call(0, undefined, undefined, 'th":"a"}'),
  ];
  const prices = { m: { input: 10, output: 100, cache_read: 1 } };
  const { sdk, payloads } = await translating(
    (_body, response) => sendChunks(response, deltas, "tool_calls", usage),
    { prices },
  );

  expect(await sdk.messages.stream(HELLO).finalMessage()).toMatchObject({
    stop_reason: "tool_use",
    content: [
      { type: "thinking" },
      { type: "text", text: "Grüße, 🌍" },
      { type: "tool_use", name: "read", input: { path: "a" } },
      { type: "tool_use", name: "read", input: { path: "b" } },
    ],
    usage: { input_tokens: 400, cache_read_input_tokens: 600, output_tokens: 50 },
  });
  await expect
    .poll(() => payloads("model.usage"))
    .toMatchObject([{ cost_usd: 0.0096, provider_kind: "openai", estimated: false }]);
});

test("a conversation with tools and images is translated, and so is a whole answer", async () => {
  const { sdk, chat } = await translating((_body, response) =>
    sendJson(response, 200, {
      choices: [{ message: { content: "A cat." }, finish_reason: "stop" }],
      usage: { prompt_tokens: 9, completion_tokens: 3, total_tokens: 40 },
    }),
  );
  const answer = await sdk.messages.create({
    ...HELLO,
    system: [{ type: "text", text: "Rules.", cache_control: { type: "ephemeral" } }],
    messages: TOOL_TURN,
    tools: [{ name: "read", input_schema: { $schema: "x", type: "object" } }],
    tool_choice: { type: "any" },
    thinking: { type: "adaptive" },
  });

  expect(answer).toMatchObject({ content: [{ text: "A cat." }], usage: { output_tokens: 31 } });
  const read = (id, path) => ({
    id,
    type: "function",
    function: { name: "read", arguments: JSON.stringify({ path }) },
  });
  expect(chat.requests[0].body).toEqual({
    model: "m",
    max_tokens: 1000,
    tools: [{ type: "function", function: { name: "read", parameters: { type: "object" } } }],
    tool_choice: "required",
    messages: [
      { role: "system", content: "Rules." },
      { role: "user", content: [{ type: "text", text: "Look." }, IMAGE_PART] },
      {
        role: "assistant",
        content: null,
        tool_calls: [read("toolu_1", "a.png"), read("toolu_2", "b")],
      },
      { role: "tool", tool_call_id: "toolu_1", content: "It is attached below." },
      { role: "tool", tool_call_id: "toolu_2", content: "Error: No such file" },
      { role: "user", content: [IMAGE_PART, { type: "text", text: "Be quick." }] },
    ],
  });
});

test.for([
  ["stop", [{ content: "Done." }], "end_turn"],
  ["content_filter", [{ content: "" }], "refusal"],
  ["content_filter: PROHIBITED_CONTENT", [], "refusal"],
  ["stop", [{ refusal: "I cannot." }], "refusal"],
  ["eos", [{ content: "Done." }], "end_turn"],
  ["", [{ content: "Done." }], "end_turn"],
  ["stop", [call(undefined, "", "read", "{}")], "tool_use"],
  ["length", [call(0, "a", "write", '{"text":"ha')], "max_tokens"],
])("the finish reason %s of %j becomes %s", async ([finish, deltas, reason]) => {
  const { sdk } = await translating((_body, response) => sendChunks(response, deltas, finish));
  expect((await sdk.messages.stream(HELLO).finalMessage()).stop_reason).toBe(reason);
});

test.for([
  [{ finish_reason: "function_call_filter: MALFORMED_FUNCTION_CALL" }],
  [{ finish_reason: "stop", native_finish_reason: "MALFORMED_FUNCTION_CALL" }],
  [{ finish_reason: "insufficient_system_resource" }],
  [{ finish_reason: "tool_calls" }],
  [{ finish_reason: "error" }],
])("an empty answer that ends with %j is paid for, and tried again", async ([finish]) => {
  const usage = { prompt_tokens: 700, completion_tokens: 0, total_tokens: 730 };
  const broken = { choices: [{ delta: { role: "assistant" }, ...finish }], usage };
  const { sdk, chat, payloads } = await translating((_body, response) =>
    chat.requests.length === 2
      ? sendChunks(response, [{ content: "Now." }])
      : sendEvents(response, [broken, "[DONE]"]).end(),
  );

  expect(await sdk.messages.stream(HELLO).finalText()).toBe("Now.");
  expect(payloads("model.failed")).toMatchObject([{ kind: "bad_answer" }]);
  expect(payloads("model.usage")[0]).toMatchObject({ input_tokens: 700, output_tokens: 30 });

  await expect(sdk.messages.create(HELLO)).rejects.toThrow(Object.values(finish).at(-1));
  expect(chat.requests).toHaveLength(5);
});

test("JSON that holds no answer is not a finished one", async () => {
  const { sdk } = await translating((_body, response) => sendJson(response, 200, { ok: true }));
  await expect(sdk.messages.create(HELLO)).rejects.toThrow("no usable answer");
});

test("a thought that OpenRouter ties to a tool call stays tied to it", () => {
  const reply = new ChatReply();
  const reasoning_details = [{ type: "reasoning.encrypted", id: "theirs", data: "sealed" }];
  const delta = { ...call(0, "theirs", "read", "{}"), reasoning_details };
  reply.take(JSON.stringify({ choices: [{ delta }] }));

  const [{ reasoning }, { id }] = reply.rest();
  expect(reasoning.details).toEqual([{ ...reasoning_details[0], id }]);
});

test("errors reach the agent in the words of the Messages API, without the key", async () => {
  const { sdk, chat } = await translating(({ messages }, response) =>
    messages[0].content === "long"
      ? sendJson(response, 400, { error: { message: "Too big", code: "context_length_exceeded" } })
      : sendJson(response, 422, [{ error: { message: `Bad, ${chat.provider.api_key}` } }]),
  );
  const ask = (content) => sdk.messages.create({ ...HELLO, messages: [{ role: "user", content }] });

  await expect(ask("long")).rejects.toThrow("prompt is too long: Too big");
  await expect(ask("odd")).rejects.toMatchObject({
    status: 422,
    error: { error: { type: "invalid_request_error", message: "Bad, ***" } },
  });
  expect(chat.requests).toHaveLength(2);
});

test("a stream that ends early is an error, and what it gave is still paid for", async () => {
  const { sdk, payloads } = await translating((_body, response) =>
    sendEvents(response, [{ choices: [{ delta: { content: "x".repeat(300) } }] }]).end(),
  );

  await expect(sdk.messages.stream(HELLO).finalMessage()).rejects.toThrow("ended early");
  const [usage] = payloads("model.usage");
  expect(usage.estimated).toBe(true);
  expect(usage.output_tokens).toBeGreaterThanOrEqual(100);
});

test("Gemini gets its signature back with the tool call", async () => {
  const extra_content = { google: { thought_signature: "signed" } };
  const deltas = [{ tool_calls: [{ function: { name: "read", arguments: "{}" }, extra_content }] }];
  const { sdk, chat } = await translating((_body, response) => sendChunks(response, deltas), {
    defaults: { model: "gemini-2.5-pro" },
  });
  const ask = (...more) =>
    sdk.messages
      .stream({ ...HELLO, model: "gemini-2.5-pro", messages: [...HELLO.messages, ...more] })
      .finalMessage();

  const { content } = await ask();
  const result = { type: "tool_result", tool_use_id: content.at(-1).id, content: "ok" };
  await ask({ role: "assistant", content }, { role: "user", content: [result] });
  expect(chat.requests[1].body.messages[1].tool_calls).toMatchObject([{ extra_content }]);
});

test("OpenAI's reasoning models and Mistral each get a request in their own dialect", () => {
  const request = readMessagesRequest({
    ...HELLO,
    stream: true,
    temperature: 1,
    messages: TOOL_TURN,
  });
  const at = (url, model) => chatRequest(request, dialectOf({ name: "p", url }, model), "p");
  const openAi = at("https://api.openai.com/v1", "gpt-5.5");
  expect(Object.keys(openAi).sort().join(" ")).toBe(
    "max_completion_tokens messages model stream stream_options",
  );

  const mistral = at("https://api.mistral.ai/v1", "devstral-small");
  expect(mistral).toMatchObject({ max_tokens: 1000, temperature: 1 });
  expect(mistral).not.toHaveProperty("stream_options");
  expect(mistral.messages.map(({ role }) => role).join(" ")).toBe(
    "user assistant tool tool assistant user",
  );
  expect(mistral.messages[2].tool_call_id).toMatch(/^[a-z0-9]{9}$/);
  expect(mistral.messages[2].tool_call_id).toBe(mistral.messages[1].tool_calls[0].id);
});

test("tool calls come out whole, however a server cuts and numbers them", () => {
  const inputs = fc.array(fc.record({ text: fc.string() }), { minLength: 1, maxLength: 4 });
  const numbering = fc.constantFrom("index", "id", "zero", "none");

  holds(
    fc.property(inputs, fc.integer({ min: 1, max: 30 }), numbering, (all, size, by) => {
      const reply = new ChatReply();
      for (const [at, input] of all.entries()) {
        const pieces = JSON.stringify(input).match(new RegExp(`.{1,${size}}`, "gs"));
        for (const [nth, json] of pieces.entries()) {
          const index = { index: at, zero: 0 }[by];
          const id = by === "id" && nth === 0 ? `call_${at}` : undefined;
          const delta = call(index, id, nth === 0 ? "tool" : undefined, json);
          reply.take(JSON.stringify({ choices: [{ delta }] }));
        }
      }
      expect(reply.rest().map(({ input }) => input)).toEqual(all);
    }),
  );
});
