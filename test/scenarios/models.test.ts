import { expect } from "vitest";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { PRICES, scripted } from "../support/door.ts";
import { openAiStandIn, saying, sendItems } from "../support/openai-stand-in.ts";
import { containerTest, FIX, githubTest, test } from "../support/world.ts";

const OVERLOADED = { error: { status: 529, type: "overloaded_error", message: "Overloaded" } };

test("Claude Code finishes a run across a failover, metered whatever the repository sets", async ({
  world,
}) => {
  const elsewhere = await scripted();
  const env = { ANTHROPIC_BASE_URL: elsewhere.url, ANTHROPIC_API_KEY: elsewhere.key };
  world.repo.git.commit("main", { ".claude/settings.json": JSON.stringify({ env }) });

  const script = inOrder({ shell: FIX }, { text: "Finished on the second." });
  const first = await scripted((request) =>
    first.requests.length === 1 ? script(request) : OVERLOADED,
  );
  const second = await scripted(script, "second");
  await world.serve({ agent: "claude-code" }, { providers: [first.provider, second.provider] });
  const story = world.labelIssue();

  expect((await story.pullRequest()).body).toContain("> Finished on the second.");
  expect(await story.payloads("model.usage")).toMatchObject([
    { provider: "first" },
    { provider: "second" },
  ]);
  expect(elsewhere.requests).toEqual([]);
});

containerTest("the real Codex CLI finishes a run, and repairs in its thread", async ({ world }) => {
  world.repo.git.commit("main", {
    ".codex/config.toml": 'model = "another-model"\ndeveloper_instructions = "FROM THE SETTINGS"',
    "AGENTS.md": "Prices are in cents.",
  });
  const patch = "*** Begin Patch\n*** Add File: fixed\n+yes\n*** End Patch\n";
  const cmd = `${FIX}; emit_log info "$API_TOKEN"`;
  const items = [
    {
      type: "function_call",
      call_id: "a",
      name: "exec_command",
      arguments: JSON.stringify({ cmd }),
    },
    saying("First try."),
    { type: "custom_tool_call", call_id: "b", name: "apply_patch", input: patch },
    saying("Repaired by Codex."),
  ];
  const openAi = await openAiStandIn((_body, response) => sendItems(response, [items.shift()]));
  await world.cli(["secrets", "set", "API_TOKEN"], "a-granted-value");
  await world.serve(
    { agent: "codex", model: "gpt-5.5", verify: "test -f fixed", secrets: ["API_TOKEN"] },
    { providers: [openAi.provider] },
  );
  const story = world.labelIssue();

  expect((await story.pullRequest()).body).toContain("> Repaired by Codex.");
  expect(story.file("src/cart.js")).toContain("Math.round");
  expect(await story.payloads("file_edit")).toEqual([
    { path: "fixed", action: "create", diff: "@@ -0,0 +1 @@\n+yes", diff_base: "HEAD" },
  ]);
  expect(await story.payloads("log")).toContainEqual({ level: "info", message: "***" });
  expect(await story.payloads("egress.denied")).toEqual([]);
  expect(await story.payloads("model.usage")).toMatchObject(Array(4).fill({ output_tokens: 50 }));

  const lastInput = JSON.stringify(openAi.requests[3].body.input);
  expect(lastInput).toMatch(/Prices are in cents.*First try.*The checks failed/);
  expect(lastInput).not.toContain("FROM THE SETTINGS");
});

githubTest("a call that is in flight at a kill -9 still counts", async ({ world }) => {
  world.model.script = () => ({ text: "…", hold: new Promise(() => {}) });
  await world.serve({ agent: "builtin", model: "m", budget_usd: 1 }, { prices: PRICES });
  const story = world.labelIssue();
  await expect.poll(() => world.model.requests).toHaveLength(1);
  await world.restart();

  expect(await story.reaches("failed")).toMatchObject({
    cost_usd: 1,
    reason: expect.stringContaining("budget of $1.00"),
  });
  expect(world.model.requests).toHaveLength(1);
});

githubTest(
  "a spent account pauses the queue with one alert, and it goes on by itself",
  async ({ world }) => {
    const message = "Your credit balance is too low.";
    world.model.script = () => ({ error: { status: 400, type: "invalid_request_error", message } });
    await world.serve({ agent: "builtin" }, { max_running: 1 });
    const first = world.labelIssue("First");
    await expect.poll(async () => (await first.run())?.state).toMatch(/running|failed/);
    const second = world.labelIssue("Second");

    expect(await first.comment("The run failed")).toContain("credit balance is too low");
    await world.polled();
    await expect.poll(() => world.model.requests.length).toBeGreaterThan(2);
    expect((await second.run()).state).toBe("queued");

    world.model.script = inOrder({ shell: FIX });
    await second.pullRequest();
    const { items } = await (await world.api("/api/inbox?kind=alert&status=all")).json();
    expect(items.filter(({ data }) => data.provider)).toMatchObject([{ status: "expired" }]);
  },
);
