import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { HELLO, openGateway, scripted } from "../support/door.ts";
import { openAiStandIn, saying, sendChunks, sendItems } from "../support/openai-stand-in.ts";

/** A million tokens of input cost a dollar, however they are cached. */
const prices = { m: { input: 1, cache_write: 1, output: 0 } };

const base64 = (bytes) => ({ type: "base64", data: randomBytes(bytes).toString("base64") });
const pdfOf = (bytes) => ({
  type: "document",
  source: { ...base64(bytes), media_type: "application/pdf" },
});
const imageOf = (bytes) => ({
  type: "image",
  source: { ...base64(bytes), media_type: "image/png" },
});
const user = (...content) => ({ role: "user", content });
const text = (text) => ({ type: "text", text });
const asking = (...messages) => ({ ...HELLO, messages });

/** A provider that can count before a call, and one that cannot. Both bill by `tokensOf`. */
const PROVIDERS = {
  async anthropic(tokensOf) {
    const model = await scripted();
    model.countInput = (body) => tokensOf(JSON.stringify(body));
    return model;
  },
  chat: (tokensOf) =>
    openAiStandIn((body, response) => {
      const usage = { prompt_tokens: tokensOf(JSON.stringify(body)), completion_tokens: 1 };
      sendChunks(response, [{ content: "…" }], "stop", usage);
    }),
};

async function paying(kind, budget_usd, tokensOf, top = {}) {
  const { provider, requests } = await PROVIDERS[kind](tokensOf);
  const door = await openGateway({
    providers: [provider],
    prices,
    defaults: { budget_usd },
    ...top,
  });
  const status = async (body) => {
    const answer = await door.post(body);
    await answer.text();
    return answer.status;
  };
  return { ...door, requests, status };
}

const DENSE = {
  "text of a token for each byte": [
    text("¤".repeat(50_000)),
    (json) => (json.includes("¤") ? 100_000 : 9),
  ],
  "text in the shape of an image": [
    { type: "tool_use", id: "1", name: "t", input: imageOf(75_000) },
    () => 100_000,
  ],
  "a small PDF of many pages": [
    pdfOf(2000),
    (json) => (json.includes("application/pdf") ? 100_000 : 9),
  ],
  "a small image of many pixels": [
    imageOf(500),
    (json) => (json.includes("image/png") ? 48_000 : 9),
  ],
};

test.for(Object.keys(DENSE).flatMap((what) => Object.keys(PROVIDERS).map((kind) => [what, kind])))(
  "parallel calls with %s cannot pass a cap (%s)",
  async ([what, kind]) => {
    const [block, tokensOf] = DENSE[what];
    const { status, store, requests } = await paying(kind, 0.35, tokensOf);
    await Promise.all(Array.from({ length: 10 }, () => status(asking(user(text("See."), block)))));

    await expect.poll(() => store.spend.reservedUsd({})).toBe(0);
    expect(requests.length).toBeGreaterThanOrEqual(3);
    expect(store.spend.usd({})).toBeLessThanOrEqual(0.35);
  },
);

test.for([
  ["anthropic", 0.05],
  ["chat", 2],
])("a PDF of 5 MB and a few pages is read (%s, $%d)", async ([kind, budget]) => {
  const { status, requests, endings } = await paying(kind, budget, () => 9000);

  expect(await status(asking(user(pdfOf(5_000_000))))).toBe(200);
  expect(JSON.stringify(requests[0].body).length).toBeGreaterThan(6_000_000);
  expect(endings).toEqual([]);
});

test("OpenAI counts a PDF before it is sent", async () => {
  const { provider, requests } = await openAiStandIn(
    (_body, response) => sendItems(response, [saying("Read.")]),
    { count: () => 9000 },
  );
  const { sdk } = await openGateway({
    providers: [{ ...provider, api: "responses" }],
    prices,
    defaults: { budget_usd: 0.05 },
  });
  await sdk.messages.stream(asking(user(pdfOf(1000)))).done();

  expect(requests[0].body.input[0].content).toMatchObject([{ type: "input_file" }]);
});

test.for(Object.keys(PROVIDERS))(
  "a PDF that cannot be paid for is left out, and the run goes on (%s)",
  async (kind) => {
    const tokensOf = (json) => (json.includes("application/pdf") ? 900_000 : 100);
    const { status, requests, endings, inbox } = await paying(kind, 0.5, tokensOf);

    expect(await status(asking(user(pdfOf(1000), imageOf(1000))))).toBe(200);
    expect(JSON.stringify(requests[0].body)).toMatch(/A PDF was left out here.*image\/png/);
    expect([endings, inbox("cost_alert")]).toEqual([[], []]);
  },
);

test("what the provider has counted once is reserved at that count", async () => {
  const { status, requests, reconfigure, endings } = await paying("chat", 2, () => 50_000);
  const long = [text("word ".repeat(40_000)), pdfOf(1000)];
  const marked = { ...text("Go."), cache_control: { type: "ephemeral" } };
  await status(asking(user(...long), user(marked)));

  reconfigure({ defaults: { budget_usd: 0.11 } });
  const again = [user(...long), { role: "user", content: "Go." }];
  const next = asking(...again, { role: "assistant", content: "…" }, user(text("On.")));
  expect(await status(next)).toBe(200);
  expect(JSON.stringify(requests[1].body)).toContain("application/pdf");

  expect(await status(next)).toBe(402);
  expect(endings[0].reason).toBe(
    "The next model call would pass the run's budget of $0.11. $0.10 is spent, and the call can cost $0.05.",
  );
});

test("a call that the agent cuts before its count is paid for at its most", async () => {
  const { provider } = await openAiStandIn((_body, response) => {
    response.writeHead(200, { "content-type": "text/event-stream" });
    response.write(`data: ${JSON.stringify({ choices: [{ delta: { content: "…" } }] })}\n\n`);
  });
  const { sdk, store } = await openGateway({ providers: [provider], prices });
  const stream = sdk.messages.stream(asking(user(text("¤".repeat(50_000)))));
  await expect(stream.on("text", () => stream.abort()).done()).rejects.toThrow("aborted");

  await expect.poll(() => store.spend.usd({})).toBeGreaterThanOrEqual(0.1);
});

test("a prompt past the model's window is refused, where the server would cut it", async () => {
  const { provider, requests } = await PROVIDERS.chat((json) => json.length >> 2);
  const { sdk } = await openGateway({
    providers: [{ ...provider, context_window: { "m*": 8000 } }],
  });
  const ask = (words) =>
    sdk.messages.stream({ ...asking(user(text("one ".repeat(words)))), max_tokens: 32_000 }).done();

  await expect(ask(9000)).rejects.toThrow("prompt is too long");
  await ask(5000);
  expect(requests.map(({ body }) => body.max_tokens)).toEqual([expect.closeTo(3000, -2)]);
});
