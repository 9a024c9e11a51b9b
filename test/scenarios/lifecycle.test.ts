import { expect } from "vitest";
import { container, containerTest, FIX, githubTest, HANG, test } from "../support/world.ts";

containerTest(
  "a label becomes a verified pull request, and the merge removes the sandbox",
  async ({ world }) => {
    await world.serve({
      command: `${FIX} && echo Rounded the price.`,
      untested_lines_timeout: undefined,
    });
    const story = world.labelIssue();
    const pull = await story.pullRequest();

    expect(pull.head).toBe("feat/issue-1");
    expect(pull.body).toMatch(/^Closes #1\n/);
    expect(pull.body).toContain("> Rounded the price.");
    expect(pull.body).toContain(`on ${world.repo.git.tip(pull.head)} in a fresh container`);
    expect(pull.body).toMatch(/`node --test` passed in [\w ]+ \(1 of 1 test passed\)/);
    expect(world.repo.git.git("log", "-1", "--format=%s", pull.head)).toMatch(
      `${story.issue.title} (#1)`,
    );
    expect(story.file("src/cart.js")).toContain("Math.round");

    await story.comment("is ready for review");
    const live = await story.comment("Ready for review");
    expect(live).toMatch(/- \[x\] Verify in a fresh container · \d+[ms]/);
    expect(live).toContain("**Files:** `src/cart.js`");
    await expect.poll(() => story.payloads("sandbox.parked")).toHaveLength(1);
    await expect
      .poll(() => world.sandboxes())
      .toEqual([expect.stringMatching(/^issuedock-acme-shop-1-\w+$/)]);

    expect((await container((await story.run()).sandbox).inspect()).State.Status).toBe("exited");
    await expect
      .poll(() => pull.body)
      .toMatch(/What no test holds.*no test noticed the loss of 1.*cart.js#L3/s);

    pull.merge();
    await story.reaches("done");
    await expect.poll(() => world.sandboxes()).toEqual([]);
    await story.comment("✅ Done");
    expect(story.issue.comments).toHaveLength(2);
  },
);

test("each way to cancel stops the agent and removes its sandbox", async ({ world }) => {
  await world.serve({ command: HANG }, { max_running: 5 });
  const ways = {
    "The label was removed.": ({ issue }) => issue.unlabel("agent:spawn"),
    "The issue was closed.": ({ issue }) => issue.close(),
    "Stopped by maintainer.": ({ issue }) => issue.comment("/agent stop"),
    "Stopped by the operator.": ({ issue }) => world.cli(["cancel", `acme/shop#${issue.number}`]),
  };

  await Promise.all(
    Object.entries(ways).map(async ([reason, cancel]) => {
      const story = world.labelIssue();
      await story.says();
      await cancel(story);
      expect((await story.reaches("cancelled")).reason).toBe(reason);
      expect((await story.payloads("status")).at(-1).status).toBe("KILLED");
    }),
  );
  await expect.poll(() => world.sandboxes()).toEqual([]);
  expect([...world.repo.git.branches().keys()]).toEqual(["main"]);
});

githubTest("a failed gate goes back to the agent, with the output", async ({ world }) => {
  const command = `if grep -q "needs-a-fix" "$BRIEFING_FILE"; then echo ok > fixed; else echo try > first; fi`;
  await world.serve({ command, verify: "test -f fixed || { echo needs-a-$(echo fix); exit 1; }" });
  const story = world.labelIssue();

  expect((await story.pullRequest()).body).toContain("after 1 repair");
  expect((await story.payloads("gate.result")).map(({ passed }) => passed)).toEqual([false, true]);
  expect(story.file("first")).toBe("try");
});

test("the gate sees only the commit, and if it keeps failing the work is kept without a pull request", async ({
  world,
}) => {
  const command =
    "echo hidden > .gitignore; touch hidden; emit_test_run 9 9; emit_status DONE all-green";
  await world.serve({ command, verify: "cat hidden", repairs: 1 });
  const story = world.labelIssue();
  await story.reaches("failed");

  const comment = await story.comment("The run failed");
  expect(comment).toContain("The checks failed after 1 repair");
  expect(comment).toContain("hidden: No such file");
  expect(comment).toContain("/compare/main...feat/issue-1");
  expect(story.file(".gitignore")).toBe("hidden");
  expect(world.repo.pulls()).toEqual([]);
});

githubTest(
  "with nothing to verify with, the pull request says so, and every-step posts each step",
  async ({ world }) => {
    const repo = world.github.createRepo("acme/notes", { "notes.txt": "hello\n" }, "trunk");
    await world.serve({
      command: "echo more >> notes.txt",
      comments: "every-step",
      verify: undefined,
    });
    const story = world.labelIssue("Add more", { repo });
    const pull = await story.pullRequest();

    expect(pull.base).toBe("trunk");
    expect(pull.body).toContain("**Not verified.**");

    await story.comment("**Step 6:** Wait for review");
    expect(story.issue.comments.filter(({ body }) => body.includes("**Step "))).toHaveLength(6);
  },
);

githubTest(
  "no change gives an honest comment and no pull request, whatever setup left behind",
  async ({ world }) => {
    await world.serve({
      command: "echo It works as designed.",
      setup: "mkdir deps && touch deps/lib && echo >> package.json",
    });
    const story = world.labelIssue();
    await story.reaches("done");

    expect(await story.comment("### No change")).toContain("> It works as designed.");
    expect(world.repo.pulls()).toEqual([]);
  },
);
