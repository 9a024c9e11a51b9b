import { expect, test } from "vitest";
import { Failure } from "../../src/gateway/models/failure.ts";
import { classify } from "../../src/gateway/models/failure-kind.ts";
import { HELLO, openGateway, scripted, sendEvents } from "../support/door.ts";
import { localServer } from "../support/local-server.ts";
import { openAiStandIn, sendJson } from "../support/openai-stand-in.ts";

const failing = (status, message, headers = {}) => ({
  error: { status, type: "api_error", message, headers },
});
const second = () => scripted(() => ({ text: "From the second." }), "second");
const say = (sdk) => sdk.messages.stream(HELLO).finalText();

test.for([
  [429, "You exceeded your current quota, please check your plan and billing", "rate_limit"],
  [429, '{"code":"insufficient_quota"}', "billing"],
  [400, "Your credit balance is too low", "billing"],
  [400, "You have reached your specified API usage limits", "billing"],
  [429, '{"error_code":"enforced_spend_limit_reached"}', "billing"],
  [403, "Key limit exceeded (monthly limit)", "billing"],
  [402, '{"metadata":{"limit_source":"openrouter_in_flight_budget"}}', "rate_limit"],
  [403, '{"metadata":{"flagged_input":"my credit balance"}}', "content_policy"],
  [400, '{"code":"content_filter"}', "content_policy"],
  [400, '{"code":"tool_use_failed"}', "bad_answer"],
  [429, "Request too large for gpt-5.5 on tokens per min (TPM)", "context_length"],
  [400, "The provided model identifier is invalid.", "not_found"],
  [529, "Overloaded", "overload"],
  [504, "", "timeout"],
  [401, "invalid x-api-key", "auth"],
  [400, "API key not valid. Please pass a valid API key.", "auth"],
  [400, "prompt is too long: 300000 tokens", "context_length"],
  [400, "This model's maximum context length is 8192 tokens", "context_length"],
  [404, "model: m", "not_found"],
  [400, "messages: field required", "invalid_request"],
])("HTTP %i with %j is %s", ([status, body, kind]) => {
  expect(classify(status, body)).toBe(kind);
});

test.for([
  [{ type: "error", code: "insufficient_quota", message: "Pay." }, "billing", "Pay."],
  [{ error: { code: 402, message: "Pay." } }, "billing", "Pay."],
  [{ error: { code: "server_error", message: "Oops." } }, "overload", "Oops."],
  [
    {
      error: {
        code: 400,
        message: "Provider returned error",
        metadata: { raw: '{"error":{"message":"prompt is too long"}}' },
      },
    },
    "context_length",
    "Provider returned error: prompt is too long",
  ],
  [
    {
      error: { code: 429, message: "Provider returned error", metadata: { raw: "Busy upstream" } },
    },
    "rate_limit",
    "Provider returned error: Busy upstream",
  ],
])("%j in a stream is %s", ([event, kind, message]) => {
  expect(Failure.inStream(JSON.stringify(event))).toMatchObject({ kind, message });
});

test("Google's wait is read from the body of its error", () => {
  const body = JSON.stringify([{ error: { details: [{ retryDelay: "34s" }] } }]);
  expect(new Failure(429, body).retryAfterMs).toBe(34_000);
});

test("calls leave a failing provider at once, and come back when a probe gets through", async () => {
  const first = await scripted(() => failing(529, "Overloaded", { "retry-after": "3600" }));
  const providers = [first.provider, (await second()).provider];
  const patient = await openGateway({ providers });

  expect([await say(patient.sdk), await say(patient.sdk)]).toEqual(
    Array(2).fill("From the second."),
  );
  expect(first.requests).toHaveLength(1);
  expect(patient.payloads("model.failed")).toMatchObject([{ provider: "first", kind: "overload" }]);

  first.script = () => failing(500, "Broken");
  const { sdk, payloads } = await openGateway({ providers });
  expect(await say(sdk)).toBe("From the second.");
  first.script = () => ({ text: "From the first." });
  await expect.poll(() => say(sdk)).toBe("From the first.");
  expect(payloads("model.recovered")).toEqual([{ provider: "first", model: "m" }]);
});

test.for([
  ["drops the connection", (response) => response.destroy(), "overload", 1],
  ["stays silent", () => {}, "timeout", 2],
  ["answers with a web page", (response) => response.end("<html>"), "overload", 1],
  [
    "opens its stream with an error",
    (response) => sendEvents(response, [{ type: "error", error: { type: "overloaded_error" } }]),
    "overload",
    1,
  ],
])("a provider that %s is passed over", async ([what, answer, kind, paidCalls]) => {
  const { url } = await localServer((_request, response) => answer(response));
  const timeouts = { silence: what === "stays silent" ? "200ms" : "5m" };
  const { sdk, payloads } = await openGateway({
    providers: [{ name: "first", url, timeouts }, (await second()).provider],
  });

  expect(await say(sdk)).toBe("From the second.");
  expect(payloads("model.failed")).toMatchObject([{ kind }]);
  await expect.poll(() => payloads("model.usage")).toHaveLength(paidCalls);
});

test("a lone provider is tried again after its retry-after, but not for ever", async () => {
  const times = [];
  const model = await scripted(() =>
    times.push(Date.now()) === 1 ? failing(429, "Slow", { "retry-after": "1" }) : { text: "Now." },
  );
  const { sdk, post } = await openGateway({ providers: [model.provider] });
  expect(await say(sdk)).toBe("Now.");
  expect(times[1] - times[0]).toBeGreaterThanOrEqual(1000);

  model.script = () => failing(529, "Overloaded", { "retry-after": "0" });
  expect((await post(HELLO)).status).toBe(529);
  expect(model.requests).toHaveLength(5);

  model.script = () => failing(429, "Slow", { "retry-after": "3600" });
  const answer = await post(HELLO);
  expect([answer.status, Number(answer.headers.get("retry-after")) > 3000]).toEqual([429, true]);
  expect(model.requests).toHaveLength(6);
});

test("a fault in the request goes to no other provider", async () => {
  const [first, other] = [await scripted(() => failing(400, "Bad field")), await second()];
  const { sdk } = await openGateway({ providers: [first.provider, other.provider] });

  await expect(say(sdk)).rejects.toThrow("Bad field");
  expect([first.requests.length, other.requests.length]).toEqual([1, 0]);
});

test("a stream that is cut fails, and is never finished by another provider", async () => {
  let cut: () => void;
  const hold = new Promise((_resolve, reject) => {
    cut = reject;
  });
  const [first, other] = [await scripted(() => ({ text: "Half", hold })), await second()];
  const { sdk } = await openGateway({ providers: [first.provider, other.provider] });

  const stream = sdk.messages.stream(HELLO).on("text", () => cut());
  await expect(stream.finalText()).rejects.toThrow("No answer from first");
  expect(other.requests).toEqual([]);
});

test("a revoked key with a provider behind it gives one alert, and pauses nothing", async () => {
  const first = await scripted();
  const { sdk, inbox, slots } = await openGateway({
    providers: [{ ...first.provider, api_key: "revoked" }, (await second()).provider],
  });

  expect(await Promise.all([say(sdk), say(sdk)])).toEqual(Array(2).fill("From the second."));
  expect(inbox("alert")).toMatchObject([{ title: 'The model provider "first" refuses the key' }]);
  expect(slots.holds()).toEqual([]);
});

test("a revoked key pauses the queue, across a restart, until there is a new one", async () => {
  const { provider } = await scripted();
  const revoked = { providers: [{ ...provider, api_key: "revoked" }] };
  const before = await openGateway(revoked);
  await Promise.all([before.post(HELLO), before.post(HELLO)]);

  expect(before.endings[0].reason).toContain("refuses the key: invalid x-api-key");
  expect(before.slots.capacity()).toBe(0);

  const { slots, inbox, reconfigure } = await openGateway(revoked, before.dir);
  expect(slots.holds()).toEqual(['The model provider "first" refuses the key.']);
  reconfigure({ providers: [provider] });
  await expect.poll(() => slots.holds()).toEqual([]);
  expect(inbox("alert")).toMatchObject([{ status: "expired" }]);
});

test("429s without a retry-after are a rate limit, and hold nothing", async () => {
  const model = await scripted(() => failing(429, "Too many concurrent requests"));
  const { post, slots, endings, inbox } = await openGateway({ providers: [model.provider] });
  const answer = await post(HELLO);

  expect([answer.status, model.requests.length]).toEqual([429, 3]);
  expect(await answer.text()).toContain("Too many concurrent requests");
  expect([slots.holds(), endings, inbox("alert")]).toEqual([[], [], []]);
});

test("the account's spend cap holds the queue until a probe gets through", async () => {
  const model = await scripted(() => failing(429, "enforced_spend_limit_reached"));
  const { post, slots } = await openGateway({ providers: [model.provider] });

  expect((await post(HELLO)).status).toBe(402);
  expect(slots.holds()).toEqual([expect.stringContaining("a limit on the account")]);
  model.script = () => ({ text: "OK" });
  await expect.poll(() => slots.holds()).toEqual([]);
});

test("an input that moderation flags fails with the reason, and is not a bad key", async () => {
  const metadata = { reasons: ["violence"], flagged_input: "kill the child process" };
  const error = { code: 403, message: "This model requires moderation", metadata };
  const { provider } = await openAiStandIn((_body, response) => sendJson(response, 403, { error }));
  const { sdk, slots, endings, inbox, payloads } = await openGateway({ providers: [provider] });

  await expect(say(sdk)).rejects.toMatchObject({
    status: 400,
    error: { error: { message: "This model requires moderation: violence" } },
  });
  expect(payloads("model.failed")).toMatchObject([{ kind: "content_policy", status: 403 }]);
  expect([slots.holds(), endings, inbox("alert")]).toEqual([[], [], []]);
});

test("a subscription's token is sent nowhere, and the run is told why", async () => {
  const seen = [];
  const { url } = await localServer((request, response) =>
    response.end(String(seen.push(request))),
  );
  const { post, endings } = await openGateway({
    providers: [{ url, api_key: "sk-ant-oat01-test" }],
  });
  await post(HELLO, { path: "/v1/messages/count_tokens" });
  await post(HELLO);

  expect(endings[0].reason).toContain("subscription (Pro or Max) cannot be used");
  expect(seen).toEqual([]);
});

test("a key that lacks only an unusual model does not keep the queue paused", async () => {
  const model = await scripted((request) =>
    request.model === "m" ? { text: "OK" } : failing(403, "No access to this model"),
  );
  const { post, endings, slots } = await openGateway({ providers: [model.provider] });
  await post({ ...HELLO, model: "deep" });

  expect(endings[0].reason).toContain("No access to this model");
  await expect.poll(() => slots.holds()).toEqual([]);
});
