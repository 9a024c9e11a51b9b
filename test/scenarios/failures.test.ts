import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { container, containerTest, FIX, githubTest, HANG, test } from "../support/world.ts";

test("a failed agent's sandbox lingers for a shell, and a retry goes on from its work", async ({
  world,
}) => {
  await world.serve({
    command: `if [ -f half ]; then ${FIX}; else echo begun > half; echo no luck; exit 3; fi`,
  });
  const story = world.labelIssue();
  const { id } = await story.reaches("failed");

  const comment = await story.comment("The run failed");
  expect(comment).toContain("It exited with code 3.\nno luck");
  expect(comment).toContain(`issuedock shell ${id}`);
  expect(await world.cli(["shell", id], "cat half; exit 7")).toMatchObject({
    stdout: "begun",
    exitCode: 7,
  });

  story.issue.comment("/agent retry");
  await expect.poll(async () => (await story.run()).attempt).toBe(2);
  await story.pullRequest();
  expect(story.file("half")).toBe("begun");
  await expect.poll(() => world.sandboxes()).toHaveLength(1);
});

containerTest(
  "a sandbox that is killed, removed, silent or out of memory fails its run, and then goes",
  async ({ world }) => {
    const command = `[ $ISSUE_NUMBER != 4 ] || exec sh -c 'head -c 2G /dev/zero | tail'; ${HANG}`;
    const configure = (heartbeat) =>
      world.configure(
        { command, timeouts: { heartbeat, linger: "1s" }, limits: { memory: "300m" } },
        { max_running: 4 },
      );
    const fails = async (story, reason) => {
      expect((await story.reaches("failed")).reason).toMatch(reason);
      expect(await story.comment("The run failed")).toContain("/agent retry");
      expect((await story.payloads("status")).at(-1).status).toBe("FAILED");
    };
    configure("1h");
    await world.serve();

    const [killed, removed, paused, greedy] = [1, 2, 3, 4].map(() => world.labelIssue());
    const sandboxOf = async (story) => container((await story.says()).sandbox);
    await (await sandboxOf(killed)).kill();
    await (await sandboxOf(removed)).remove({ force: true });
    await (await sandboxOf(paused)).pause();
    await fails(killed, "crashed or was killed");
    await fails(removed, /was removed|crashed or was killed/);
    await fails(greedy, "memory");

    // Only now, because on a busy machine any of the others could be silent for that long.
    configure("1s");
    await fails(paused, "no heartbeat for 1s");
    await expect.poll(() => world.sandboxes()).toEqual([]);
  },
);

containerTest(
  "a sandbox that its engine stops goes on from its checkpoint, by itself",
  async ({ world }) => {
    const command = `if [ -f half ]; then ${FIX}; else echo begun > half; ${HANG}; fi`;
    await world.serve({ command });
    const story = world.labelIssue();
    const { id, sandbox } = await story.says();

    await expect
      .poll(() => existsSync(join(world.dir, ".issuedock/checkpoints", id, "checkpoint")))
      .toBe(true);
    await container(sandbox).stop();

    await story.pullRequest();
    expect(story.file("half")).toBe("begun");
    expect(await story.run()).toMatchObject({ attempt: 1 });
    await expect.poll(() => world.sandboxes()).toHaveLength(1);
  },
);

githubTest("an agent that is idle is ended, and its work is kept", async ({ world }) => {
  const command = `${FIX}; ${HANG}`;
  await world.serve({ command });
  const story = world.labelIssue();
  await story.says();
  // Only now, because on a busy machine its start could take that long.
  world.configure({ command, timeouts: { idle: "1s" } });

  expect((await story.reaches("failed")).reason).toBe("The agent was idle for 1s.");
  expect(story.file("src/cart.js")).toContain("Math.round");
});

githubTest("a run stops at its budget, which a retry does not renew", async ({ world }) => {
  world.model.script = () => ({
    shell: "echo more >> log",
    usage: { input_tokens: 0, output_tokens: 2000 },
  });
  await world.serve(
    { agent: "builtin", model: "m", budget_usd: 0.5 },
    { prices: { m: { input: 0, output: 100 } } },
  );
  const story = world.labelIssue();

  expect(await story.reaches("failed")).toMatchObject({
    cost_usd: 0.4,
    reason: expect.stringContaining("budget of $0.50"),
  });
  expect(await story.comment("The run failed")).toContain("Raise `budget_usd`");
  expect(story.file("log")).toMatch(/^more/);

  expect((await world.cli(["retry", "acme/shop#1"])).stdout).toContain("on attempt 2");
  expect(await story.reaches("failed")).toMatchObject({ cost_usd: 0.4, attempt: 2 });
  expect(world.model.requests).toHaveLength(2);
});

githubTest("what cannot work is refused before a sandbox starts", async ({ world }) => {
  const empty = world.github.createRepo("acme/empty", {});
  const greedy = world.github.createRepo("acme/greedy", {
    ".github/issuedock.yaml": "verify: make\nbudget_usd: 999",
  });
  const repos = [
    "acme/empty",
    "acme/greedy",
    { name: "acme/shop", agent: "builtin", model: "mystery" },
  ];
  await world.serve({}, { repos });

  for (const [options, reason] of [
    [{ label: "agent:scholer" }, 'Did you mean "scholar"?'],
    [{}, '"mystery" has no known price'],
    [{ repo: empty }, 'no branch "main"'],
    [{ repo: greedy }, '.github/issuedock.yaml:2: unknown key "budget_usd"'],
  ]) {
    expect((await world.labelIssue("Try", options).reaches("failed")).reason).toContain(reason);
  }
  expect(await world.sandboxes()).toEqual([]);
});

githubTest(
  "a branch rule that refuses the push is named, and a retry pushes without a new turn",
  async ({ world }) => {
    const hook = join(world.repo.git.dir, "hooks/pre-receive");
    writeFileSync(hook, "#!/bin/sh\necho 'GH013: Commits must have verified signatures.'; exit 1", {
      mode: 0o755,
    });
    world.model.script = inOrder({ shell: FIX });
    await world.serve({ agent: "builtin" });
    const story = world.labelIssue();
    expect(await story.comment("The run failed")).toMatch(/verified signatures.*The work is kept/s);

    writeFileSync(hook, "#!/bin/sh\n");
    await world.cli(["retry", "acme/shop#1"]);
    await story.pullRequest();
    expect(world.model.requests).toHaveLength(2);
  },
);
