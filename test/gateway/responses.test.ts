import { expect, test } from "vitest";
import { translatesTo } from "../../src/gateway/models/providers/openai.ts";
import { effortFor } from "../../src/gateway/models/providers/openai-models.ts";
import { HELLO, openGateway, scripted, sendEvents } from "../support/door.ts";
import {
  calling,
  openAiStandIn,
  reasoning,
  saying,
  sendItems,
  sendJson,
} from "../support/openai-stand-in.ts";

const GPT = { ...HELLO, model: "gpt-5.6-terra" };
const IMAGE = { type: "image", source: { type: "base64", media_type: "image/png", data: "AAAA" } };
const READ = { name: "read", input_schema: { $schema: "x", type: "object" } };

async function responding(answer, model = GPT.model) {
  const openAi = await openAiStandIn(answer);
  const top = { providers: [{ ...openAi.provider, api: "responses" }], defaults: { model } };
  return { openAi, top, ...(await openGateway(top)) };
}

/** The conversation so far, with a result for the answer's tool call. */
function after({ content }, result = "ok") {
  const { id } = content.find(({ type }) => type === "tool_use");
  return [
    ...HELLO.messages,
    { role: "assistant", content },
    { role: "user", content: [{ type: "tool_result", tool_use_id: id, content: result }] },
  ];
}

test.for([
  [{ url: "https://api.openai.com/v1" }, "gpt-4.1", "responses"],
  [{ url: "https://eu.api.openai.com/v1" }, "gpt-6-sol", "responses"],
  [{ url: "https://api.openai.com/v1", api: "chat" }, "gpt-5.5", "chat"],
  [{ url: "https://shop.openai.azure.com/openai/v1" }, "gpt-5.5", "responses"],
  [{ url: "https://shop.openai.azure.com/openai/v1" }, "llama-4", "chat"],
  [{ url: "https://shop.openai.azure.com/openai/deployments/d?api-version=1" }, "gpt-5.5", "chat"],
  [{ url: "http://127.0.0.1:4000/v1" }, "gpt-5.5", "chat"],
])("%j gets %s through %s", ([provider, model, api]) => {
  expect(translatesTo(provider, model)).toBe(api);
});

test.for([
  ["gpt-5.4", {}, "medium"],
  ["gpt-5.4", { output_config: { effort: "high" } }, "high"],
  ["gpt-5.4", { output_config: { effort: "max" } }, "xhigh"],
  ["gpt-5", { output_config: { effort: "max" } }, "high"],
  ["gpt-5.4", { thinking: { type: "disabled" } }, "low"],
  ["gpt-5.5-pro", { output_config: { effort: "low" } }, undefined],
])("%s with %j reasons at %s", ([model, fields, effort]) => {
  expect(effortFor({ model, ...fields })).toBe(effort);
});

test("a tool call and its result go through, with the reasoning, across a restart", async () => {
  const items = [reasoning("look first"), saying("Grüße."), calling("read", { path: "a.png" })];
  const { sdk, openAi, top, payloads } = await responding((_body, response) =>
    sendItems(response, items),
  );
  const asked = { ...GPT, system: "Rules.", tools: [READ], temperature: 1 };

  const answer = await sdk.messages.stream(asked).finalMessage();
  expect(answer).toMatchObject({
    stop_reason: "tool_use",
    content: [{ type: "thinking" }, { text: "Grüße." }, { name: "read", input: { path: "a.png" } }],
    usage: { input_tokens: 400, cache_read_input_tokens: 600, output_tokens: 50 },
  });
  await expect.poll(() => payloads("model.usage")).toMatchObject([{ estimated: false }]);

  const messages = [...after(answer, [IMAGE]), { role: "system", content: "Be quick." }];
  await (await openGateway(top)).sdk.messages.stream({ ...asked, messages }).done();
  const call_id = answer.content[2].id;
  expect(openAi.requests[1].body).toEqual({
    ...{
      model: GPT.model,
      instructions: "Rules.",
      max_output_tokens: 1000,
      store: false,
      stream: true,
    },
    reasoning: { effort: "medium" },
    include: ["reasoning.encrypted_content"],
    prompt_cache_key: openAi.requests[0].body.prompt_cache_key,
    tools: [
      {
        type: "function",
        name: "read",
        parameters: { type: "object", properties: {} },
        strict: false,
      },
    ],
    input: [
      { role: "user", content: [{ type: "input_text", text: "Hi" }] },
      { type: "reasoning", summary: [], encrypted_content: "sealed:look first" },
      { role: "assistant", content: "Grüße.", phase: "commentary" },
      { type: "function_call", call_id, name: "read", arguments: '{"path":"a.png"}' },
      {
        ...{ type: "function_call_output", call_id },
        output: [
          { type: "input_text", text: "It is attached below." },
          { type: "input_image", image_url: "data:image/png;base64,AAAA", detail: "high" },
        ],
      },
      { role: "developer", content: [{ type: "input_text", text: "Be quick." }] },
    ],
  });
});

test("after a failover, no other provider gets the reasoning", async () => {
  const items = [reasoning("mine"), calling("read", {})];
  const first = await responding((_body, response) => sendItems(response, items), "m");
  const messages = after(await first.sdk.messages.stream(HELLO).finalMessage());

  const claude = await scripted();
  const other = { ...first.top.providers[0], name: "other" };
  for (const provider of [claude.provider, other]) {
    const { sdk } = await openGateway({ providers: [provider] });
    await sdk.messages.stream({ ...HELLO, messages }).done();
  }
  expect(JSON.stringify(messages)).toContain("sealed:mine");
  expect(JSON.stringify([claude.requests[0].body, first.openAi.requests[1].body])).not.toContain(
    "sealed",
  );
});

test("a model that does not reason is asked for none, and a whole answer is read", async () => {
  const output = [saying("One."), saying("Two.")];
  const { sdk, openAi } = await responding(
    (_body, response) => sendJson(response, 200, { status: "completed", error: null, output }),
    "gpt-4.1",
  );
  const { content } = await sdk.messages.create({ ...HELLO, model: "gpt-4.1", temperature: 0 });

  expect(content).toEqual([{ type: "text", text: "One.\n\nTwo." }]);
  expect(openAi.requests[0].body.temperature).toBe(0);
});

const incomplete = (reason) => ({ status: "incomplete", incomplete_details: { reason } });

test.for([
  ["end_turn", saying("Done."), {}],
  ["max_tokens", reasoning("long"), incomplete("max_output_tokens")],
  ["refusal", saying("Half"), incomplete("content_filter")],
  ["refusal", { ...saying(""), content: [{ type: "refusal", refusal: "No." }] }, {}],
])("the answer ends with %s for %j", async ([reason, item, ending]) => {
  const { sdk } = await responding((_body, response) => sendItems(response, [item], ending));
  const { stop_reason, content } = await sdk.messages.stream(GPT).finalMessage();
  expect(stop_reason).toBe(reason);

  const messages = [...HELLO.messages, { role: "assistant", content }, ...HELLO.messages];
  await sdk.messages.stream({ ...GPT, messages }).done();
});

test.for([
  ["/v1/messages", { ...GPT, stream: true }],
  ["/v1/responses", { model: GPT.model, input: "Hi", stream: true }],
])(
  "on %s, an error after response.created is tried again, and costs nothing",
  async ([path, body]) => {
    const error = { code: "rate_limit_exceeded", message: "Slow down." };
    const { post, openAi, payloads } = await responding((_body, response) => {
      if (openAi.requests.length > 1) return sendItems(response, [saying("Now.")]);
      sendEvents(response, [
        { type: "response.created", response: { status: "in_progress" } },
        { type: "response.failed", response: { status: "failed", error } },
      ]).end();
    });

    expect(await (await post(body, { path })).text()).not.toContain("Slow down.");
    expect(payloads("model.failed")).toMatchObject([{ kind: "rate_limit", message: "Slow down." }]);
    await expect.poll(() => payloads("model.usage")).toMatchObject([{ output_tokens: 50 }]);
  },
);
