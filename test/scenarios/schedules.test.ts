import { existsSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect } from "vitest";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { localServer } from "../support/local-server.ts";
import { mcpClient } from "../support/mcp.ts";
import { containerTest, githubTest, test } from "../support/world.ts";

/** An MCP server over standard input, with one tool. */
const WEATHER_SERVER = `require("readline").createInterface(process.stdin).on("line", (line) => {
  const { id, method, params } = JSON.parse(line);
  const result = {
    initialize: {
      protocolVersion: params?.protocolVersion,
      capabilities: { tools: {} },
      serverInfo: { name: "weather", version: "1" },
    },
    "tools/list": { tools: [{ name: "today", inputSchema: { type: "object" } }] },
    "tools/call": { content: [{ type: "text", text: "sleet in " + process.env.CITY }] },
  }[method];
  if (id !== undefined) console.log(JSON.stringify({ jsonrpc: "2.0", id, result: result ?? {} }));
});`;

function post(world, path, body = {}) {
  const headers = { "content-type": "application/json" };
  return world.api(`/api/schedules${path}`, {
    method: "POST",
    headers,
    body: JSON.stringify(body),
  });
}

async function history(world, name) {
  return (await (await world.api(`/api/schedules/${name}/history`)).json()).firings;
}

async function ended(world, name) {
  const last = async () => (await history(world, name))[0];
  await expect.poll(async () => (await last())?.status ?? "queued").not.toMatch(/queued|running/);
  return last();
}

githubTest(
  "a failing endpoint becomes an issue, a pull request and a recovery",
  async ({ world }) => {
    let status = 500;
    const shop = await localServer((_, response) => response.writeHead(status).end("bad rounding"));
    const posted = [];
    const slack = await localServer(async (request, response) => {
      posted.push(await text(request));
      response.end("ok");
    });
    const notices = (words) => posted.filter((it) => it.includes(words));

    const http = { url: `${shop.url}/health`, issue: { title: "Checkout fails", budget_usd: 2 } };
    await world.serve(
      {},
      {
        notify: { slack: { webhook_url: slack.url } },
        scheduling: { allowed_urls: [shop.url] },
        schedules: [{ name: "health", repo: world.repo.name, every: "1s", http }],
      },
    );

    await expect.poll(() => world.repo.issues).toHaveLength(1);
    const story = world.follow(world.repo.issues[0]);
    expect(story.issue.labels).toEqual(["budget:2", "agent:spawn"]);
    expect(story.issue.body).toMatch(/the status is 500, not 2xx[\s\S]*\| bad rounding/);

    const pull = await story.pullRequest();
    expect(pull.body).toContain("Closes #1");
    await world.restart();
    const [{ id: before }] = await history(world, "health");
    await expect.poll(async () => (await history(world, "health"))[1].id).not.toBe(before);

    pull.merge();
    status = 200;
    await story.comment("The check `health` has recovered.");
    await expect.poll(() => notices("health has recovered")).toHaveLength(1);
    expect(notices("health is failing")).toHaveLength(1);
    expect(world.repo.issues.map(({ number }) => number)).toEqual([1, pull.number]);

    const times = (await history(world, "health")).map(({ due_at }) => due_at);
    expect(new Set(times).size).toBe(times.length);

    await post(world, "", { name: "weekly", delay: "1s", report: "slack" });
    const { output } = await ended(world, "weekly");
    await expect.poll(() => notices(output.split("\n")[0])).toHaveLength(1);
  },
);

containerTest("a command runs in a sandbox, in a slot, and only once", async ({ world }) => {
  await world.serve({}, { max_running: 1 });
  const onHost = join(world.dir, "touched");
  const command = `ls src; touch ${onHost} 2>/dev/null || exit 3`;
  const create = (name, fields) => post(world, "", { name, every: "1w", ...fields });

  expect((await create("past", { every: undefined, at: "2020-01-01 09:00", command })).status).toBe(
    400,
  );
  await create("list", { repo: world.repo.name, command });
  await create("hang", { command: "emit_status ACTING hanging; sleep 600" });

  await post(world, "/hang/run");
  await post(world, "/list/run");
  await expect.poll(() => world.sandboxes()).toHaveLength(1);
  expect((await post(world, "/hang/run")).status).toBe(409);
  expect(await history(world, "list")).toMatchObject([{ status: "queued" }]);

  await world.restart();
  expect(await ended(world, "list")).toMatchObject({
    status: "failed",
    summary: "The command exited with code 3.",
    output: "cart.js\n",
  });
  expect(existsSync(onHost)).toBe(false);
  expect(await history(world, "hang")).toMatchObject([{ status: "interrupted" }]);
  await expect.poll(() => world.sandboxes()).toEqual([]);

  await create("slow", { command: "sleep 600", timeout: "1s" });
  expect(await world.cli(["schedule", "run", "slow"])).toMatchObject({
    exitCode: 1,
    stdout: expect.stringContaining("It took longer than 1s."),
  });
  expect(await world.sandboxes()).toEqual([]);
});

test("a prompt has the MCP servers, a cost and a budget", async ({ world }) => {
  world.model.script = inOrder(
    { tool: { name: "mcp__weather__today", input: {} } },
    { text: "Take a coat." },
  );
  const weather = { command: "node", args: ["-e", WEATHER_SERVER], env: { CITY: "Oslo" } };
  const leaky = { command: "true", env: { GH: world.githubToken } };
  const ask = (name, fields) => ({
    name,
    every: "1w",
    prompt: { text: "What to wear?", ...fields },
  });
  await world.serve(
    { agent: "claude-code" },
    {
      scheduling: { mcp_servers: { weather, leaky } },
      schedules: [
        ask("advice", { mcp_servers: ["weather"] }),
        ask("thrifty", { mcp_servers: [], agent: "builtin", budget_usd: 0.01 }),
        ask("leak", { mcp_servers: ["leaky"] }),
      ],
    },
  );
  for (const name of ["advice", "thrifty", "leak"]) await post(world, `/${name}/run`);

  const advice = await ended(world, "advice");
  expect(advice).toMatchObject({ status: "ok", output: "Take a coat." });
  expect(advice.cost_usd).toBeGreaterThan(0);
  expect(JSON.stringify(world.model.requests)).toContain("sleet in Oslo");

  expect(await ended(world, "thrifty")).toMatchObject({
    summary: expect.stringContaining("budget of $0.01"),
    cost_usd: 0,
  });
  expect((await ended(world, "leak")).summary).toContain("one of issuedock's own keys");
  expect(world.repo.issues).toEqual([]);
});

githubTest("a schedule made over MCP asks that client, for a limited time", async ({ world }) => {
  await world.serve();
  const answer = (prompt) => (prompt === "News?" ? "All quiet." : new Promise(() => {}));
  const { call } = await mcpClient(world, "http", { answer });
  const ask = (name, text, timeout) =>
    call("create_schedule", { name, delay: "1s", timeout, prompt: { text, via: "client" } });

  expect((await ask("news", "News?")).data.next_times).toHaveLength(1);
  await ask("mute", "Anyone?", "200ms");

  expect(await ended(world, "news")).toMatchObject({ status: "ok", output: "All quiet." });
  expect((await ended(world, "mute")).summary).toContain("timed out");
  expect((await call("list_schedules")).data.schedules).toHaveLength(2);
});
