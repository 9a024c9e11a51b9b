import { expect } from "vitest";
import { reportCheck } from "../../src/demo/github/checks.ts";
import { review } from "../../src/demo/github/reviews.ts";
import { BOT } from "../../src/demo/github/stand-in.ts";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { LOGINS } from "../support/exercise-github.ts";
import { post, round, when } from "../support/feedback.ts";
import { container, containerTest, FIX, githubTest, HANG, test } from "../support/world.ts";

const QUICK = { feedback: { quiet: "0" } };
const lastPrompt = (world) => JSON.stringify(world.model.requests.at(-1).body.messages);

test("a review is answered once, across a crash, with the workspace and the transcript", async ({
  world,
}) => {
  // The token is the maintainer's own, so our replies carry their login.
  world.githubToken = world.github.issueToken("maintainer");
  const reply = `printf '{"replies":{"%s":"Now explained."}}' $(grep -oP 'Review thread \\K\\d+' $BRIEFING_FILE | head -1) > $OUTPUT_FILE`;
  world.model.script = inOrder(
    { shell: `${FIX}; echo kept > .git/scratch` },
    { text: "Rounded it." },
    { shell: `cp .git/scratch notes.txt; ${reply}` },
    { text: "Added notes." },
  );
  await world.serve({ agent: "builtin", feedback: { quiet: "1h" } });
  const story = world.labelIssue();
  const pull = await story.pullRequest();
  await expect.poll(() => story.payloads("sandbox.parked")).toHaveLength(1);

  review(pull, { author: "stranger", state: "CHANGES_REQUESTED", body: "STRANGER" });
  review(pull, { state: "APPROVED", body: "LOOKS-GOOD" });
  const comments = [
    { path: "src/cart.js", line: 3, body: "Explain this. <!-- HIDDEN -->" },
    { path: "src/cart.js", line: 1, body: "And this." },
  ];
  review(pull, { state: "CHANGES_REQUESTED", body: "Needs notes.", comments });
  pull.comment("/agent keep it short");
  await world.polled();
  await world.serving.stop("SIGKILL");
  await world.serve({ agent: "builtin", verify: "node --test", ...QUICK });

  expect(await round(world, story, 1)).toMatch(/1 review, 2 inline comments, 1 message.*passed/s);
  expect(lastPrompt(world)).toMatch(/Rounded it.*keep it short.*src\/cart.js:3.*@@.*Explain this/);
  expect(lastPrompt(world)).not.toMatch(/STRANGER|HIDDEN|LOOKS-GOOD/);
  expect(story.file("notes.txt")).toBe("kept");
  expect(pull.body).toContain(`on ${world.repo.git.tip(pull.head)} in a fresh container`);
  expect(pull.body).toContain("> Rounded it.");

  const replies = () => pull.inlineComments.filter(({ replyTo }) => replyTo);
  await world.restart();
  await expect.poll(replies).toHaveLength(2);
  await world.polled();
  expect(replies().map(({ body }) => body)).toEqual([
    expect.stringContaining("> Now explained."),
    expect.stringContaining("> Added notes."),
  ]);
  expect(await story.run()).toMatchObject({ state: "in_review", rounds: 1 });
  expect(world.model.requests).toHaveLength(4);
});

githubTest(
  "red checks on the head are repaired until the cap, and green ones with an approval merge",
  async ({ world }) => {
    world.githubToken = world.github.issueToken(BOT, LOGINS["a fine-grained token"]);
    const command = `${when("A check failed", 'cp "$BRIEFING_FILE" told.txt')}; ${FIX}`;
    const feedback = { quiet: "0", rounds: 1 };
    await world.serve({ command, feedback, auto_merge: "merge" });
    const story = world.labelIssue();
    const pull = await story.pullRequest();

    reportCheck(pull, { result: "cancelled" });
    reportCheck(pull, { result: "failure", name: "deploy", commit: world.repo.git.tip("main") });
    review(pull, { state: "APPROVED" });
    await world.polled();
    expect(await story.run()).toMatchObject({ state: "in_review", rounds: 0 });

    const log = `${"noise\n".repeat(9000)}expected 1999\n##[error]Exit 1\nCLEANING UP`;
    reportCheck(pull, { result: "failure", log });
    expect(await round(world, story, 1)).toContain("1 failed check");
    expect(story.file("told.txt")).toContain("expected 1999");
    expect(story.file("told.txt")).not.toContain("CLEANING UP");

    reportCheck(pull, { kind: "status", name: "lint", result: "failure", log: "tabs, not spaces" });
    await world.follow(pull).comment("more feedback after 1 round");
    expect((await story.run()).state).toBe("waiting");
    pull.comment("/agent approve");
    await round(world, story, 2);
    expect(story.file("told.txt")).toContain("tabs, not spaces");

    reportCheck(pull, { result: "success" });
    review(pull, { state: "APPROVED", author: "stranger" });
    await world.polled();
    expect(pull.merged).toBeUndefined();
    const { intercept } = world.github;
    world.github.intercept = (request, proceed) =>
      request.url.pathname.endsWith("/status")
        ? { status: 403, body: { message: "Resource not accessible" } }
        : intercept(request, proceed);
    review(pull, { state: "APPROVED" });
    await world.polled();
    expect(pull.merged).toBeUndefined();
    world.github.intercept = intercept;
    await story.reaches("done");
    expect(pull.merged.by).toBe("issuedock-bot");
  },
);

githubTest(
  "a conflict is resolved, a person's commits are taken in, and a merged pull request gets no push",
  async ({ world }) => {
    const { git } = world.repo;
    const [first, second] = [latch(), latch()];
    world.model.script = inOrder(
      { shell: "echo ours > AGENTS.md" },
      { text: "Changed." },
      { text: "I leave the markers." },
      { shell: "echo both > AGENTS.md", hold: first.promise },
      { text: "Resolved." },
      { shell: "touch late", hold: second.promise },
      { text: "Too late." },
    );
    await world.serve({ agent: "builtin", ...QUICK });
    const story = world.labelIssue();
    const pull = await story.pullRequest();

    const base = git.commit("main", { "AGENTS.md": "theirs\n" });
    await expect.poll(() => world.model.requests).toHaveLength(4);
    expect(lastPrompt(world)).toMatch(
      /stopped at conflicts.*Conflict markers are left in AGENTS.md/,
    );
    const theirs = git.commit(pull.head, { "human.txt": "mine" });
    first.resolve();

    expect(await round(world, story, 1)).toContain("1 merge conflict");
    expect([story.file("AGENTS.md"), story.file("human.txt")]).toEqual(["both", "mine"]);
    expect(git.git("rev-list", pull.head).split("\n")).toEqual(
      expect.arrayContaining([base, theirs]),
    );
    expect(world.model.requests).toHaveLength(5);

    // No poll may bring the news of the merge: only the look before the push can.
    await world.serving.stop("SIGKILL");
    await world.serve({ agent: "builtin", ...QUICK }, { github: { poll: "1h" } });
    await post(world, `/api/runs/${(await story.run()).id}/steer`, { message: "One more thing" });
    await expect.poll(() => world.model.requests).toHaveLength(6);
    const merged = git.tip(pull.head);
    pull.merge();
    second.resolve();
    await story.reaches("done");
    expect(git.tip(pull.head)).toBe(merged);
    expect(world.model.requests).toHaveLength(7);
  },
);

function latch() {
  let resolve: (value?: unknown) => void;
  const promise = new Promise((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}

containerTest(
  "a failed round leaves the pull request open, and a removed sandbox is replaced",
  async ({ world }) => {
    const command = [
      when("PLAN-B", "echo second > second.txt"),
      when("PLAN-A", "touch half; echo no luck; false"),
      FIX,
    ].join("\n");
    await world.serve({ command, ...QUICK });
    const story = world.labelIssue();
    const pull = await story.pullRequest();
    const head = world.repo.git.tip(pull.head);
    await expect.poll(() => story.payloads("sandbox.parked")).toHaveLength(1);
    await container((await story.run()).sandbox).remove();

    story.issue.comment("/agent PLAN-A");
    expect(await world.follow(pull).comment("could not answer")).toContain("no luck");
    expect(await story.run()).toMatchObject({ state: "in_review", reason: null });
    expect(world.repo.git.tip(pull.head)).toBe(head);

    pull.comment("/agent retry with PLAN-B");
    expect(await world.follow(pull).comment("Round 2:")).toContain("2 messages");
    expect(world.repo.git.git("diff", "--name-only", head, pull.head)).toBe("second.txt");
    expect(await story.payloads("sandbox.replaced")).toMatchObject([{ cause: "absent" }]);
    await expect.poll(() => world.sandboxes()).toHaveLength(1);
  },
);

test("Claude Code starts afresh, once, with a summary when its transcript is gone", async ({
  world,
}) => {
  const replies = [{ shell: FIX }, { text: "Rounded the price." }];
  world.model.script = () => replies.shift() ?? { text: "Nothing to change." };
  // Each turn ends with its transcript being saved, so a broken one stands in for a lost one.
  // Claude Code may make the folder again between the two commands.
  const place = "~/.claude/projects";
  replies[0].shell += `; until [ -f ${place} ]; do rm -rf ${place}; touch ${place}; done`;
  await world.serve({ agent: "claude-code", ...QUICK });
  const story = world.labelIssue();
  review(await story.pullRequest(), { body: "Is zero handled?" });

  expect(await round(world, story, 1)).toMatch(/Nothing to change.*changed nothing/s);
  expect(world.model.requests).toHaveLength(3);
  expect(lastPrompt(world)).not.toContain('"role":"assistant"');
  expect(lastPrompt(world)).toMatch(/Your mission.*Rounded the price.*Is zero handled/);
});

test.for(["builtin", "claude-code"])(
  "a message cuts short a turn of the %s agent, which goes on from its work",
  async (agent, { world }) => {
    const begin = `touch begun; ${HANG}`;
    const replies = [{ text: "BEGINNING", shell: begin }, { shell: FIX }];
    world.model.script = () => replies.shift() ?? { text: "Done." };
    await world.serve({ agent, ...QUICK });
    const story = world.labelIssue();
    await story.says();
    story.issue.comment("/agent stop using floor");
    await story.pullRequest();

    expect(story.file("src/cart.js")).toContain("Math.round");
    expect(story.file("begun")).toBe("");
    expect(lastPrompt(world)).toMatch(/BEGINNING.*stop using floor/);
  },
);

githubTest(
  "history stays true through an old start, an amend, a retarget, and a retry from the pull request",
  async ({ world }) => {
    const { git } = world.repo;
    const old = git.commit("main", { ".github/workflows/old.yml": "on: push\n" });
    git.git("branch", "release", old);
    git.commit("main", { ".github/workflows/old.yml": null });

    const command = [
      when("A conflict with the base", "echo both > AGENTS.md"),
      when("REMOVE-EXTRA", "git rm -q extra; git commit -q --amend --no-edit"),
      when("do not descend", "git rebase -q origin/main"),
      `git checkout -q ${old}; ${FIX}; touch extra; echo ours > AGENTS.md; git add -A; git commit -qm Round`,
    ].join("\n");
    await world.serve({ command, ...QUICK });
    const story = world.labelIssue();
    const pull = await story.pullRequest();
    expect(await story.payloads("run.refused")).toMatchObject([{ code: "history" }]);
    expect(() => story.file(".github/workflows/old.yml")).toThrow();

    // In a busy repository, a poll lists the issue only while it is among the latest to change.
    story.issue.comment("/agent stop");
    await story.reaches("cancelled");
    story.issue.updatedAt = "2000-01-01T00:00:00Z";
    await world.polled();
    const pushed = git.tip(pull.head);
    pull.comment("/agent retry REMOVE-EXTRA");
    await round(world, story, 1);
    expect(git.git("log", "--format=", "--name-status", `${pushed}..${pull.head}`)).toBe(
      "D\textra",
    );

    const main = git.commit("main", { "only-on-main": "" });
    const release = git.commit("release", { "AGENTS.md": "theirs\n" });
    pull.base = "release";
    expect(await round(world, story, 2)).toContain("1 merge conflict");
    expect(git.git("rev-list", pull.head)).toContain(release);
    expect(git.git("rev-list", pull.head)).not.toContain(main);
  },
);
