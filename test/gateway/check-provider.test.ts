import { expect, test } from "vitest";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { checkProvider } from "../../src/gateway/models/check/check-provider.ts";
import { openGateway, scripted } from "../support/door.ts";
import {
  calling,
  callingInChat,
  openAiStandIn,
  reasoning,
  refuse,
  saying,
  sendChunks,
  sendItems,
} from "../support/openai-stand-in.ts";
import { byTurn, ollama } from "../support/vendors.ts";

const CALL = ["read_file", { path: "notes.txt" }];
const CLAUDE = { model: "claude-sonnet-5-5" };

async function finding(provider, defaults) {
  const prices = { "qwen3-coder": { input: 0, output: 0 } };
  const parts = await openGateway({ providers: [provider], defaults, prices });
  const { status, message } = await checkProvider(parts, parts.config().providers[0]);
  return `${status}: ${message}`;
}

test("a model passes once it has called a tool and taken the result", async () => {
  const model = await scripted(inOrder({ tool: { name: CALL[0], input: CALL[1] } }));

  expect(await finding(model.provider, CLAUDE)).toMatch(/^ok/);
  expect(model.requests[1].body.messages[2].content).toMatchObject([{ type: "tool_result" }]);

  model.script = () => ({ text: "I would rather not." });
  expect(await finding(model.provider, CLAUDE)).toMatch(/^warning.*did not call a tool/);
});

test.for([
  ["old", "invalid x-api-key (auth, HTTP 401) Check its key."],
  ["sk-ant-oat01-test", "a Claude subscription (Pro or Max) cannot be used"],
])("the key %s is a problem", async ([api_key, message]) => {
  const { provider } = await scripted();
  expect(await finding({ ...provider, api_key }, CLAUDE)).toMatch(/^problem/);
  expect(await finding({ ...provider, api_key }, CLAUDE)).toContain(message);
});

test("a model that takes tools only in the Responses API is found, with the fix", async () => {
  const { provider, requests } = await openAiStandIn(({ input }, response) =>
    sendItems(response, input.length > 1 ? [saying("Ready")] : [reasoning("hm"), calling(...CALL)]),
  );
  const model = "gpt-5.6-terra";

  expect(await finding(provider, { model })).toMatch(/^problem.*Set `api: responses`/);
  expect(await finding({ ...provider, api: "responses" }, { model })).toMatch(/^ok/);
  expect(await finding(provider, { model, agent: "codex" })).toMatch(/^ok/);
  expect(JSON.stringify(requests.at(-1).body)).toContain("sealed:hm");
});

test("a server that fails only on a tool's result is found", async () => {
  const { provider } = await openAiStandIn(({ messages }, response) =>
    messages.length > 1
      ? refuse(response, "No tool role.")
      : sendChunks(response, [callingInChat(...CALL)]),
  );
  expect(await finding(provider, { model: "qwen3-coder" })).toMatch(/^problem.*No tool role/);
});

test.for([
  [{ window: 4096 }, undefined, /^problem.*4096 tokens.*OLLAMA_CONTEXT_LENGTH=65536/],
  [{ window: 4096 }, 65_536, /^problem.*4096 tokens/],
  [{ window: 4096, behindProxy: true }, undefined, /^problem.*read only 4096 tokens/],
  [{ window: 65_536 }, undefined, /^problem.*Set `context_window: 65536`/],
  [{ window: 65_536 }, 131_072, /^problem.*Set `context_window: 65536`/],
  [{ window: 65_536 }, 65_536, /^ok/],
  [{ window: 262_144 }, undefined, /^ok/],
  [{ window: 65_536, behindProxy: true }, 65_536, /^ok/],
])("Ollama with %j and a context_window of %s", async ([server, context_window, expected]) => {
  const { provider } = await ollama(byTurn([callingInChat(...CALL)]), server);
  expect(await finding({ ...provider, context_window }, { model: "qwen3-coder" })).toMatch(
    expected,
  );
});
