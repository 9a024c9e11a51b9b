import { expect } from "vitest";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { mcpClient } from "../support/mcp.ts";
import { spansIn } from "../support/otlp.ts";
import { receiver, slackReceiver } from "../support/receiver.ts";
import { FIX, githubTest, HANG, test } from "../support/world.ts";

test("a run started over MCP shows in Slack, metrics, one trace and the report", async ({
  world,
}) => {
  const slack = await slackReceiver();
  const broken = await receiver(() => ({ status: 500 }));
  const collector = await receiver(() => ({ status: 500 }));
  world.model.script = inOrder({ shell: FIX }, { text: "Rounded." });
  await world.serve(
    { agent: "builtin" },
    {
      notify: {
        slack: { token: "bot-token", channel: "C1", api_url: slack.url },
        webhooks: [{ url: broken.url, secret: "a-secret" }],
      },
      telemetry: { otlp: { endpoint: collector.url, headers: { "x-key": "collector-key" } } },
    },
  );

  const { call } = await mcpClient(world, "stdio");
  const story = world.follow(world.repo.openIssue("Fix the rounding"));
  const { data: run } = await call("start_run", { repo: "acme/shop", issue: 1 });
  const pull = await story.pullRequest();
  const calls = await story.payloads("model.usage");
  const tools = await story.payloads("tool_call");

  const metrics = await (await world.api("/metrics")).text();
  expect(metrics).toContain('issuedock_runs{repo="acme/shop",state="in_review"} 1\n');
  expect(metrics).toContain('issuedock_time_to_pr_seconds_count{repo="acme/shop"} 1\n');
  expect(metrics).toMatch(new RegExp(`^issuedock_model_calls_total{.*} ${calls.length}$`, "m"));
  expect(metrics).toMatch(/^issuedock_notifications_pending [1-9]/m);

  // All that the collector refused must still arrive, after a crash.
  const thread = () =>
    slack
      .bodies()
      .map(({ thread_ts, text }) => `${thread_ts} ${text}`)
      .join("\n");
  await expect.poll(thread).toContain("Ready for review");
  await expect.poll(() => collector.requests.length).toBeGreaterThan(0);
  await world.serving.stop("SIGKILL");
  const spans = [];
  collector.answer = ({ bytes }) => spans.push(...spansIn(bytes));
  await world.serve();
  await pull.merge();
  await story.reaches("done");

  await expect.poll(thread).toMatch(/^([\d.]+) Working.*^\1 Ready for review.*^\1 Done/ms);

  await expect.poll(() => spans.at(-1)?.name).toBe("run acme/shop#1");
  const byId = new Map(spans.map((span) => [span.id, span]));
  const ofKind = (name) =>
    [...byId.values()].filter((it) => it.attributes["gen_ai.operation.name"] === name);
  expect(new Set(spans.map(({ traceId }) => traceId))).toEqual(new Set([run.trace_id]));
  expect(spans.filter(({ parentId }) => !byId.has(parentId))).toEqual([spans.at(-1)]);
  expect(ofKind("execute_tool").map(({ attributes }) => attributes["gen_ai.tool.name"])).toEqual(
    tools.map(({ name }) => name),
  );
  expect(ofKind("chat").map(({ attributes }) => attributes)).toMatchObject(
    calls.map(({ model, output_tokens, cost_usd }) => ({
      "gen_ai.provider.name": "anthropic",
      "gen_ai.request.model": model,
      "gen_ai.usage.output_tokens": output_tokens,
      "gen_ai.usage.cost": cost_usd,
    })),
  );
  for (const kind of ["chat", "execute_tool"]) {
    expect(byId.get(ofKind(kind)[0].parentId).name).toBe("invoke_agent ralph");
  }
  expect(collector.requests.at(-1)).toMatchObject({
    path: "/v1/traces",
    headers: { "x-key": "collector-key" },
  });

  expect((await call("get_report")).data).toMatchObject({
    pull_requests: { merged: 1, merge_rate: 1 },
    time_to_pr_s: { median: expect.any(Number) },
    spend: { total_usd: (await story.run()).cost_usd },
  });
});

githubTest(
  "an assistant inspects, steers and cancels a run, and sees no secret",
  async ({ world }) => {
    await world.cli(["secrets", "set", "NPM_KEY"], "the-secret-value");
    await world.serve({ command: HANG });
    const { call } = await mcpClient(world, "http");
    const { id } = await world.labelIssue().says();

    expect((await call("list_runs")).text).toContain(`${id} (acme/shop#1) is running`);
    expect((await call("get_fleet_health")).data.runs).toMatchObject([{ id }]);
    const secrets = JSON.stringify(await call("list_secrets"));
    expect(secrets).toContain("NPM_KEY");
    expect(secrets).not.toContain("the-secret-value");

    await call("steer_run", { id, message: "Mind the cents" });
    await world.cli(["steer", "acme/shop#1", "And", "the", "tax"]);
    const events = async () => JSON.stringify((await call("read_events", { run: id })).data);
    await expect.poll(events).toMatch(/Mind the cents.*And the tax/);

    expect((await call("cancel_run", { id })).data.state).toBe("cancelled");
  },
);
