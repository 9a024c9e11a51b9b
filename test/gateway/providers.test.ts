import { createHash, createHmac, generateKeyPairSync, verify } from "node:crypto";
import { text } from "node:stream/consumers";
import { EventStreamCodec } from "@smithy/eventstream-codec";
import OpenAI from "openai";
import { expect, test } from "vitest";
import { ConfigFile } from "../../src/config/load.ts";
import { askModel } from "../../src/gateway/models/ask.ts";
import { modelNamed, routesFor } from "../../src/gateway/models/catalog.ts";
import { cloudNameOf } from "../../src/gateway/models/cloud-names.ts";
import { NO_USAGE } from "../../src/gateway/models/prices.ts";
import { withPings } from "../../src/gateway/models/providers/pings.ts";
import { HELLO, openGateway, scripted, sendEvents } from "../support/door.ts";
import { folderWith } from "../support/folder.ts";
import { localServer } from "../support/local-server.ts";
import { openAiStandIn, saying, sendItems } from "../support/openai-stand-in.ts";

const CLAUDE = { ...HELLO, model: "claude-sonnet-5-5" };
const BETAS = { headers: { "anthropic-beta": "claude-code-20250219,effort-2025-11-24" } };
const EVENTS = [
  {
    type: "message_start",
    message: { role: "assistant", content: [], usage: { input_tokens: 1000, output_tokens: 1 } },
  },
  { type: "content_block_start", index: 0, content_block: { type: "text", text: "" } },
  { type: "content_block_delta", index: 0, delta: { type: "text_delta", text: "Grüße" } },
  { type: "content_block_stop", index: 0 },
  { type: "message_delta", delta: { stop_reason: "end_turn" }, usage: { output_tokens: 1000 } },
  { type: "message_stop" },
];

async function recording(answer) {
  const seen = [];
  const { url } = await localServer(async (request, response) => {
    seen.push({ path: request.url, headers: request.headers, body: await text(request) });
    answer(response, seen.length);
  });
  return { url, seen };
}

function configOf(yaml, env = {}) {
  const dir = folderWith({ "issuedock.yaml": yaml });
  return new ConfigFile(`${dir}/issuedock.yaml`, env).load(() => undefined);
}

test("new fields, beta headers and events pass untouched, and only the key changes", async () => {
  const events = [...EVENTS.slice(0, 3), { type: "from_the_future" }, ...EVENTS.slice(3)];
  const { url, seen } = await recording((response) => sendEvents(response, events).end());
  const { post } = await openGateway({ providers: [{ url, api_key: "the-real-key" }] });

  const body = '{ "new_field": [1.0], "model": "m", "max_tokens": 9, "stream": true }';
  const headers = { "anthropic-beta": "new-2030", "anthropic-new": "1", authorization: "Bearer x" };
  const answer = await post(body, { path: "/v1/messages?beta=true", headers });

  expect(await answer.text()).toBe(
    events.map((it) => `event: ${it.type}\ndata: ${JSON.stringify(it)}\n\n`).join(""),
  );
  expect(seen).toMatchObject([
    {
      path: "/v1/messages?beta=true",
      body,
      headers: { "anthropic-beta": "new-2030", "anthropic-new": "1", "x-api-key": "the-real-key" },
    },
  ]);
  expect(seen[0].headers.authorization).toBeUndefined();
});

/** Signature Version 4 by its specification, apart from the library that the gateway uses. */
function awsSignature({ path, headers, body }, secret) {
  const sha = (data) => createHash("sha256").update(data).digest("hex");
  const [, scope, names] = /Credential=\w+\/(\S+), SignedHeaders=(\S+),/.exec(
    headers.authorization,
  );
  const lines = names.split(";").map((name) => `${name}:${headers[name]}\n`);
  const encoded = path.split("/").map(encodeURIComponent).join("/");
  const canonical = ["POST", encoded, "", lines.join(""), names, sha(body)].join("\n");

  const toSign = ["AWS4-HMAC-SHA256", headers["x-amz-date"], scope, sha(canonical)].join("\n");
  const hmac = (key, data) => createHmac("sha256", key).update(data).digest();
  return [...scope.split("/"), toSign].reduce(hmac, `AWS4${secret}`).toString("hex");
}

test("Bedrock gets a signed request, and its binary stream becomes one that the SDK reads", async () => {
  const codec = new EventStreamCodec(String, (it) => Buffer.from(it));
  const frame = (fields, payload) =>
    codec.encode({
      headers: Object.fromEntries(
        Object.entries(fields).map(([name, value]) => [name, { type: "string", value }]),
      ),
      body: Buffer.from(JSON.stringify(payload)),
    });
  const throttled = frame(
    { ":message-type": "exception", ":exception-type": "throttlingException" },
    { message: "Slow down" },
  );
  const frames = EVENTS.map((event) =>
    frame(
      { ":message-type": "event" },
      { bytes: Buffer.from(JSON.stringify(event)).toString("base64") },
    ),
  );
  const { url, seen } = await recording((response, count) => {
    const bytes = Buffer.concat(count === 1 ? [throttled] : frames);
    for (let at = 0; at < bytes.length; at += 7) response.write(bytes.subarray(at, at + 7));
    response.end();
  });

  const { sdk, payloads } = await openGateway({
    defaults: { model: CLAUDE.model },
    providers: [
      {
        ...{ kind: "bedrock", url, region: "eu-west-1" },
        ...{ access_key_id: "TESTID", secret_access_key: "test-secret" },
        models: { [CLAUDE.model]: "eu.anthropic.claude-sonnet-4-5-20250929-v1:0" },
      },
    ],
  });
  expect(await sdk.messages.stream(CLAUDE, BETAS).finalText()).toBe("Grüße");

  const [, sent] = seen;
  expect(sent.path).toBe(
    "/model/eu.anthropic.claude-sonnet-4-5-20250929-v1%3A0/invoke-with-response-stream",
  );
  expect(sent.headers.authorization).toContain("/eu-west-1/bedrock/aws4_request");
  expect(sent.headers.authorization).toContain(`Signature=${awsSignature(sent, "test-secret")}`);
  expect(JSON.parse(sent.body)).toEqual({
    max_tokens: 1000,
    messages: HELLO.messages,
    anthropic_version: "bedrock-2023-05-31",
    anthropic_beta: ["effort-2025-11-24"],
  });
  expect(payloads("model.failed")).toMatchObject([{ kind: "rate_limit", message: "Slow down" }]);
  await expect
    .poll(() => payloads("model.usage"))
    .toMatchObject([{ cost_usd: expect.closeTo(0.0198, 6) }]);
});

function serviceAccount() {
  const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const credentials = JSON.stringify({
    type: "service_account",
    client_email: "agent@shop.invalid",
    private_key: privateKey.export({ type: "pkcs8", format: "pem" }),
  });
  return { publicKey, credentials };
}

test("Vertex gets a token that the service account signed", async () => {
  const { publicKey, credentials } = serviceAccount();
  const { url, seen } = await recording((response) => sendEvents(response, EVENTS).end());
  const { sdk } = await openGateway({
    defaults: { model: CLAUDE.model },
    providers: [{ kind: "vertex", url, project: "shop", region: "global", credentials }],
  });
  expect(await sdk.messages.stream(CLAUDE, BETAS).finalText()).toBe("Grüße");

  const [{ path, headers, body }] = seen;
  const [head, claims, signature] = headers.authorization.slice("Bearer ".length).split(".");
  const signed = Buffer.from(`${head}.${claims}`);
  expect(verify("sha256", signed, publicKey, Buffer.from(signature, "base64url"))).toBe(true);
  expect(path).toBe(
    "/v1/projects/shop/locations/global/publishers/anthropic/models/claude-sonnet-5-5:streamRawPredict",
  );
  expect(JSON.parse(body)).toMatchObject({ anthropic_version: "vertex-2023-10-16", stream: true });
  expect(JSON.parse(body)).not.toHaveProperty("model");
});

test("OpenAI's SDK reads the Responses route, which is limited and metered", async () => {
  const { provider, requests } = await openAiStandIn((_body, response) =>
    sendItems(response, [saying("Hello.")]),
  );
  const { url, payloads } = await openGateway({
    providers: [(await scripted()).provider, provider],
    defaults: { budget_usd: 1 },
  });
  const client = new OpenAI({ baseURL: `${url}/v1`, apiKey: "placeholder", maxRetries: 0 });

  const { output } = await client.responses.stream({ model: "m", input: "Hi" }).finalResponse();
  expect(output[0].content[0].text).toBe("Hello.");
  expect(requests).toMatchObject([{ path: "/v1/responses", body: { max_output_tokens: 10_000 } }]);
  await expect
    .poll(() => payloads("model.usage"))
    .toMatchObject([{ input_tokens: 400, cache_read_tokens: 600, cost_usd: 0.005 }]);
});

test("tokens are counted by the provider where it can, and else estimated", async () => {
  const [model, chat] = [await scripted(), await openAiStandIn(() => {})];
  const count = async (provider) => {
    const { sdk } = await openGateway({ providers: [provider] });
    return (await sdk.messages.countTokens({ model: "m", messages: HELLO.messages })).input_tokens;
  };
  expect([await count(model.provider), await count(chat.provider)]).toEqual([15, 19]);
});

test("Bedrock and Vertex count tokens, each in its own form", async () => {
  const aws = await recording((response) => response.end('{"inputTokens": 7}'));
  const google = await recording((response) => response.end('{"input_tokens": 8}'));
  const asked = { model: "claude-haiku-4-5", messages: HELLO.messages };
  const count = async (provider) => {
    const { sdk } = await openGateway({ providers: [provider], defaults: { model: asked.model } });
    return (await sdk.messages.countTokens(asked)).input_tokens;
  };

  expect(await count({ kind: "bedrock", url: aws.url, region: "us-east-1", api_key: "k" })).toBe(7);
  expect(aws.seen[0].path).toBe("/model/anthropic.claude-haiku-4-5-20251001-v1%3A0/count-tokens");
  expect(JSON.parse(atob(JSON.parse(aws.seen[0].body).input.invokeModel.body))).toEqual({
    anthropic_version: "bedrock-2023-05-31",
    max_tokens: expect.any(Number),
    messages: HELLO.messages,
  });

  const { credentials } = serviceAccount();
  expect(
    await count({ kind: "vertex", url: google.url, project: "p", region: "eu", credentials }),
  ).toBe(8);
  expect(google.seen[0].path).toMatch(/anthropic\/models\/count-tokens:rawPredict$/);
  expect(JSON.parse(google.seen[0].body).model).toBe("claude-haiku-4-5@20251001");
});

test.for([
  ["claude-sonnet-5-5", "global.anthropic.claude-sonnet-5-5", "claude-sonnet-5-5"],
  ["claude-opus-4-6", "global.anthropic.claude-opus-4-6-v1", "claude-opus-4-6"],
  ["claude-opus-4-5", "global.anthropic.claude-opus-4-5-20251101-v1:0", "claude-opus-4-5@20251101"],
  [
    "claude-haiku-4-5-20251001",
    "global.anthropic.claude-haiku-4-5-20251001-v1:0",
    "claude-haiku-4-5@20251001",
  ],
  ["eu.anthropic.claude-opus-5", "eu.anthropic.claude-opus-5", "eu.anthropic.claude-opus-5"],
])("%s is %s on Bedrock, and %s on Vertex", ([model, ...names]) => {
  expect(["bedrock", "vertex"].map((kind) => cloudNameOf(kind, model))).toEqual(names);
});

test.for([
  ["{ kind: vertex, project: p, region: global }", {}, 10],
  ["{ kind: vertex, project: p, region: europe-west1 }", {}, 11],
  ["{ kind: bedrock, region: us-east-1 }", {}, 10],
  ["{ kind: anthropic }", { us_only: true }, 11],
])("at %s with %j, a million tokens of Sonnet's output cost $%d", ([provider, usage, usd]) => {
  const [{ price }] = routesFor(configOf(`providers: [${provider}]`), "messages", CLAUDE.model);
  expect(price({ ...NO_USAGE, ...usage, output_tokens: 1e6 })).toBeCloseTo(usd, 6);
});

test("a stream that is silent gets pings, and loses nothing", async () => {
  let speak: () => void;
  const spoken = new Promise((resolve) => {
    speak = resolve;
  });
  const events = (async function* () {
    yield await spoken.then(() => Buffer.from("last"));
  })();

  const seen = [];
  for await (const chunk of withPings(events, 1)) if (seen.push(String(chunk)) === 2) speak();
  expect(seen).toEqual([...Array(2).fill('event: ping\ndata: {"type":"ping"}\n\n'), "last"]);
});

test("the host's own calls are metered", async () => {
  const parts = await openGateway({ providers: [(await scripted()).provider] });

  expect(await askModel(parts, { role: "report", prompt: "Sum up." })).toBe("Hello.");
  expect(parts.store.spend.usd({ role: "report" })).toBeGreaterThan(0);
});

test.for(["ANTHROPIC", "OPENAI", "GEMINI", "MISTRAL", "OPENROUTER"])(
  "with only %s_API_KEY, each tier has a provider and a price",
  (vendor) => {
    const config = configOf("", { [`${vendor}_API_KEY`]: "a-key" });
    for (const tier of ["fast", "standard", "deep"]) {
      expect(routesFor(config, "messages", modelNamed(config, "messages", tier))).toHaveLength(1);
    }
  },
);

test("with several keys, the model's name picks the provider", () => {
  const config = configOf("", { ANTHROPIC_API_KEY: "a", OPENAI_API_KEY: "b" });
  const servedBy = (api, name) =>
    routesFor(config, api, modelNamed(config, api, name)).map(({ provider }) => provider.name);

  expect(servedBy("messages", "standard")).toEqual(["anthropic"]);
  expect(servedBy("messages", "gpt-5.5")).toEqual(["openai"]);
  expect(servedBy("responses", "standard")).toEqual(["openai"]);
  expect(() => servedBy("messages", "llama3")).toThrow('No provider serves the model "llama3"');
});

test.for([
  ["providers: [{ kind: bedrock }]", 'providers[0].region: "kind: bedrock" needs it'],
  ["providers: [{ kind: openai }, { kind: openai }]", "Give each its own name"],
  ["providers: [{ kind: openai, context_window: 64k }]", "a number of tokens such as 65536"],
  ["providers: [{ kind: openai, context_window: 64 }]", "a number of tokens"],
  ["budget_warnings: [0.8]", "a percentage from 1% to 100%"],
])("%s is refused", ([yaml, message]) => {
  expect(() => configOf(yaml)).toThrow(message);
});
