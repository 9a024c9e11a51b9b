import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Meter } from "../../src/gateway/models/meter.ts";
import { HELLO, openGateway, PRICES, scripted } from "../support/door.ts";

// At midnight UTC, the daily caps would begin anew in the middle of a test.
beforeEach(() => void vi.setSystemTime("2027-01-01T12:00Z"));
afterEach(() => void vi.useRealTimers());

/** It uses every token that it is allowed. */
const greedy = () =>
  scripted(({ max_tokens }) => ({ text: "…", usage: { output_tokens: max_tokens } }));
const never = new Promise(() => {});

test.for([
  ["budget_usd", { defaults: { budget_usd: 1 } }, () => ({})],
  ["repo_daily_budget_usd", { defaults: { repo_daily_budget_usd: 1 } }, (n) => ({ id: `r_${n}` })],
  ["daily_budget_usd", { daily_budget_usd: 1 }, (n) => ({ id: `r_${n}`, repo: `acme/app${n}` })],
])("50 parallel calls cannot pass %s", async ([key, top, callerOf]) => {
  const model = await greedy();
  const { doorFor, store } = await openGateway({ providers: [model.provider], ...top });
  const doors = await Promise.all(Array.from({ length: 50 }, (_, n) => doorFor(callerOf(n))));
  const answers = await Promise.all(doors.map(({ post }) => post(HELLO)));

  expect(answers.filter(({ status }) => status === 200)).toHaveLength(10);
  expect(model.requests).toHaveLength(10);
  await expect.poll(() => store.spend.usd({})).toBeCloseTo(1, 9);
  const advice = doors.flatMap(({ endings }) => endings).map((ending) => ending.advice);
  expect(advice).toEqual(Array(40).fill(expect.stringContaining(`Raise \`${key}\``)));
});

test("a request is lowered to what is affordable, with its thinking, before it is refused", async () => {
  const model = await greedy();
  const { post } = await openGateway({
    providers: [model.provider],
    defaults: { budget_usd: 0.5 },
  });
  const thinking = { type: "enabled", budget_tokens: 31_999 };
  const large = { ...HELLO, max_tokens: 128_000, thinking };

  expect([(await post(large)).status, (await post(large)).status]).toEqual([200, 402]);
  expect(model.requests).toMatchObject([
    { body: { max_tokens: 5000, thinking: { budget_tokens: 2500 } } },
  ]);
});

test("compaction is reserved for, and each of its passes is counted", async () => {
  const iterations = [
    { type: "compaction", input_tokens: 90_000, output_tokens: 3000 },
    { type: "message", input_tokens: 4000, output_tokens: 1000 },
  ];
  const usage = { input_tokens: 4000, output_tokens: 1000, iterations };
  const model = await scripted(() => ({ text: "…", usage }));
  const { post, payloads } = await openGateway({
    providers: [model.provider],
    defaults: { budget_usd: 1 },
  });
  const context_management = { edits: [{ type: "compact_20260112" }] };
  await (await post({ ...HELLO, max_tokens: 9000, context_management })).text();

  expect(model.requests[0].body.max_tokens).toBe(5000);
  expect(payloads("model.usage")).toMatchObject([
    { input_tokens: 94_000, output_tokens: 4000, cost_usd: 0.4 },
  ]);

  const meter = new Meter({ input_tokens: 1, output_tokens: 9000 }, () => 1);
  meter.push(Buffer.from(`data: ${JSON.stringify({ type: "message_delta", usage })}\n\n`));
  expect(meter.passes().map(({ output_tokens }) => output_tokens)).toEqual([3000, 1000, 0]);
});

test("cache reads and both kinds of cache writes have their own prices", async () => {
  const usage = {
    input_tokens: 1000,
    output_tokens: 100,
    cache_read_input_tokens: 100_000,
    cache_creation_input_tokens: 30_000,
    cache_creation: { ephemeral_1h_input_tokens: 10_000 },
  };
  const model = await scripted(() => ({ text: "…", usage }));
  const { sdk, payloads } = await openGateway({
    providers: [model.provider],
    prices: { m: { input: 1, output: 5 } },
    defaults: { allowed_models: ["claude-haiku-*"] },
  });
  for (const name of ["m", "claude-haiku-4-5"]) {
    await sdk.messages.stream({ ...HELLO, model: name }).done();
  }

  const cost_usd = expect.closeTo((1000 + 500 + 10_000 + 25_000 + 20_000) / 1e6, 9);
  const counted = { cost_usd, cache_write_tokens: 30_000, duration_ms: expect.any(Number) };
  await expect.poll(() => payloads("model.usage")).toMatchObject([counted, counted]);
});

test("a stream that the agent cuts is counted, and frees its reservation", async () => {
  const model = await scripted(() => ({ text: "x".repeat(900), hold: never }));
  const { sdk, store, payloads } = await openGateway({ providers: [model.provider] });
  const stream = sdk.messages.stream(HELLO).on("text", () => stream.abort());
  await expect(stream.done()).rejects.toThrow("aborted");

  await expect.poll(() => payloads("model.usage")).toMatchObject([{ estimated: true }]);
  expect(store.spend.usd({})).toBeGreaterThanOrEqual(0.03);
  expect(store.spend.reservedUsd({})).toBe(0);
});

test("each threshold warns once, and the daily cap holds the queue until it is raised", async () => {
  const top = { daily_budget_usd: 0.4, budget_warnings: ["50%", 75] };
  const { post, inbox, slots, reconfigure } = await openGateway({
    providers: [(await greedy()).provider],
    ...top,
  });
  for (let calls = 0; calls < 6; calls++) await (await post(HELLO)).text();

  expect(inbox("cost_alert").map(({ title }) => title)).toEqual([
    "Spend has reached 50% of today's budget",
    "Spend has reached 75% of today's budget",
    "Calls are refused at today's budget",
  ]);
  expect(slots.holds()).toEqual(["Today's budget of $0.40 is spent."]);
  reconfigure({ daily_budget_usd: 1 });
  await expect.poll(() => slots.holds()).toEqual([]);
});

test("a repository's daily cap holds its own queue, and no other's", async () => {
  const repos = (cap) => [{ name: "acme/shop", repo_daily_budget_usd: cap }, "acme/api"];
  const { post, slots, reconfigure } = await openGateway({
    providers: [(await greedy()).provider],
    repos: repos(0.4),
  });
  for (let calls = 0; calls < 6; calls++) await (await post(HELLO)).text();

  expect([slots.isHeld("acme/shop"), slots.isHeld("acme/api"), slots.holds()]).toEqual([
    true,
    false,
    [],
  ]);
  expect(slots.repoHolds()).toEqual(["acme/shop has spent today's budget of $0.40."]);
  reconfigure({ repos: repos(1) });
  await expect.poll(() => slots.isHeld("acme/shop")).toBe(false);
});

test("near its cap, a run drops to the cheaper tier", async () => {
  const model = await greedy();
  const { post, payloads, gateway, caller } = await openGateway({
    providers: [model.provider],
    prices: { ...PRICES, small: { input: 0, output: 1 } },
    tiers: { deep: "m", fast: "small" },
    defaults: { model: "deep", budget_usd: 0.25, downgrade: { to: "fast", at: "60%" } },
  });
  expect(gateway.modelFor(caller)).toBe("m");
  for (let calls = 0; calls < 4; calls++) await (await post(HELLO)).text();

  expect(model.requests.map(({ body }) => body.model)).toEqual(["m", "m", "small", "small"]);
  expect(payloads("model.downgraded")).toEqual([{ from: "m", to: "small" }]);
});

test.for(["mystery", "gemma-3", "constructor"])(
  "%s has no price, and is not free",
  async (name) => {
    const model = await scripted();
    const { post, endings } = await openGateway({
      providers: [model.provider],
      defaults: { model: name },
    });

    expect((await post({ ...HELLO, model: name })).status).toBe(402);
    expect(endings).toMatchObject([{ advice: expect.stringContaining("prices:") }]);
    expect(model.requests).toEqual([]);
  },
);

test("a sandbox gets only the model routes, allowed models and allowed provider tools", async () => {
  const model = await scripted();
  const { post, reconfigure } = await openGateway({ providers: [model.provider] });
  const status = async (fields, path = undefined) =>
    (await post({ ...HELLO, ...fields }, { path })).status;
  const saying = (block) => ({ messages: [{ role: "user", content: [block] }] });
  const search = { type: "web_search_20260209", name: "web_search" };
  const linked = saying({ type: "image", source: { type: "url", url: "http://x.invalid/" } });

  for (const path of ["/v1/files", "/v1/messages/batches", "/v1/messages/%2e%2e/models"]) {
    expect(await status({}, path), path).toBe(404);
  }
  for (const fields of [
    { model: "claude-opus-4-1" },
    { tools: [search] },
    { tools: [{ type: "a_tool_of_next_year" }] },
    { mcp_servers: [{ url: "http://x.invalid/" }] },
    { speed: "fast" },
    { thread: { type: "continue", previous_message_id: "msg_1" } },
    linked,
    saying({ type: "tool_addition", tool: search }),
    saying({ type: "document", source: { type: "file", file_id: "file_1" } }),
  ]) {
    expect(await status(fields), JSON.stringify(fields)).toBe(403);
  }
  for (const fields of [
    { tools: [{ type: "web_search" }] },
    { input: [{ type: "additional_tools", tools: [{ type: "mcp" }] }] },
    { input: [{ content: [{ type: "input_image", image_url: "http://x.invalid/" }] }] },
    { previous_response_id: "resp_1" },
    { reasoning: { mode: "pro" } },
  ]) {
    expect(await status(fields, "/v1/responses"), JSON.stringify(fields)).toBe(403);
  }
  expect(await status(linked, "/v1/messages/count_tokens")).toBe(403);
  expect([await status({ max_tokens: -1 }), (await post("{")).status]).toEqual([400, 400]);
  expect(model.requests).toEqual([]);

  const input = { tools: [search], file_id: "mine" };
  expect(await status(saying({ type: "tool_use", input }))).toBe(200);
  reconfigure({ defaults: { provider_tools: ["web_search"] } });
  expect([await status({ tools: [search] }), await status(linked)]).toEqual([200, 403]);
});
