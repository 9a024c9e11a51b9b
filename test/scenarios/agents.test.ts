import { expect } from "vitest";
import { review } from "../../src/demo/github/reviews.ts";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { round } from "../support/feedback.ts";
import { container, containerTest, FIX, test } from "../support/world.ts";

const lastMessage = (world, index) =>
  JSON.stringify(world.model.requests.at(index).body.messages.at(-1));

test("the real Claude Code CLI fixes the bug, and its stream becomes events", async ({ world }) => {
  world.repo.git.commit("main", {
    ".claude/settings.json": '{"env":{"ANTHROPIC_BASE_URL":"http://127.0.0.1:9"}}',
  });
  await world.serve({ agent: "claude-code", verify: "node --test" });
  const story = world.labelIssue();
  const pull = await story.pullRequest();

  expect(pull.body).toContain("(2 of 2 tests passed)");
  expect(await story.payloads("status")).toContainEqual({
    status: "READING",
    detail: "src/cart.js",
  });
  expect(await story.payloads("file_edit")).toEqual([
    { path: "src/cart.js", action: "modify", diff: expect.stringMatching(/^\+.*Math\.round/m) },
  ]);
  expect(await story.payloads("command")).toContainEqual(
    expect.objectContaining({ cmd: "npm test", exit_code: 1 }),
  );
  expect(await story.payloads("test_run")).toMatchObject([{ passed: 1, total: 2 }, { passed: 2 }]);

  expect(world.model.requests[0].headers["anthropic-beta"]).toContain("claude-code");
  expect(await story.payloads("model.usage")).toHaveLength(world.model.requests.length);
  expect((await story.run()).cost_usd).toBeGreaterThan(0);
});

test("Claude Code repairs with its transcript", async ({ world }) => {
  world.model.script = inOrder(
    { shell: FIX },
    { text: "First try." },
    { shell: "touch fixed" },
    { text: "Repaired." },
  );
  await world.serve({ agent: "claude-code", verify: "test -f fixed" });

  expect((await world.labelIssue().pullRequest()).body).toContain("> Repaired.");
  expect(JSON.stringify(world.model.requests[2].body.messages)).toMatch(
    /First try.*The checks failed/,
  );
});

containerTest(
  "the real OpenCode takes an issue to a pull request, is warned of its budget, and answers a review",
  async ({ world }) => {
    const replies = [
      {
        tool: {
          name: "edit",
          input: { filePath: "src/cart.js", oldString: "Math.floor", newString: "Math.round" },
        },
      },
      { text: "Rounded it." },
      // With this call, most of the budget is spent.
      { shell: "sleep 600", usage: { output_tokens: 85_000 } },
      { shell: "ls /opt/issuedock/bin > tools.txt" },
      { text: "Listed them." },
    ];
    world.model.script = () => replies.shift();
    const settings = { agent: "opencode", model: "m", budget_usd: 100, feedback: { quiet: "0" } };
    await world.serve(settings, {
      prices: { m: { input: 0, output: 1000 } },
      daily_budget_usd: 1000,
    });
    const story = world.labelIssue();
    const pull = await story.pullRequest();

    expect(pull.body).toMatch(/Verified.*> Rounded it\./s);
    expect(await story.payloads("file_edit")).toMatchObject([
      { path: "src/cart.js", action: "modify" },
    ]);
    expect(lastMessage(world, 0)).toMatch(/You have \$100\.00 of model calls and (1h|5\dm) left/);
    expect(lastMessage(world, 0)).not.toContain("emit_status");

    await expect.poll(() => story.payloads("sandbox.parked")).toHaveLength(1);
    await container((await story.run()).sandbox).remove();
    review(pull, { body: "List your tools." });
    expect(await round(world, story, 1)).toMatch(/Listed them.*It may be unfinished/s);

    expect(JSON.stringify(world.model.requests[2].body.messages)).toMatch(
      /"assistant".*Rounded it.*List your tools/,
    );
    expect(lastMessage(world, 3)).toMatch(/A limit is near.*You have \$1\d\./);
    expect(story.file("tools.txt")).toContain("opencode");
    expect(story.file("tools.txt")).not.toMatch(/claude|codex/);
    expect(await story.payloads("egress.denied")).toEqual([]);
  },
);
