// What surrounds a real pull request: its repository's habits and rules, CI, bots and people.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { execaSync } from "execa";
import { expect } from "vitest";
import { reportCheck } from "../../src/demo/github/checks.ts";
import { COPILOT, reply, review } from "../../src/demo/github/reviews.ts";
import { BOT } from "../../src/demo/github/stand-in.ts";
import { now } from "../../src/demo/github/state.ts";
import { SAMPLE_FILES } from "../../src/demo/sample.ts";
import { LOGINS } from "../support/exercise-github.ts";
import { inbox, round, when, writes } from "../support/feedback.ts";
import { FIX, githubTest as test } from "../support/world.ts";

const QUICK = { feedback: { quiet: "0" }, verify: "true", warm: 0 };
const TELLS = when("Feedback on your", 'cp "$BRIEFING_FILE" told.txt');
const said = (issue) => issue.comments.map(({ body }) => body).join("\n");

test("commits, the title and the text follow the repository, and people's words stay", async ({
  world,
}) => {
  const { git } = world.repo;
  const key = join(world.dir, "key");
  execaSync("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", key]);
  world.github.signingKeys.set(BOT, readFileSync(`${key}.pub`, "utf8"));
  writeFileSync(`${key}.allowed`, `* ${world.github.signingKeys.get(BOT)}`);

  const template = "## What\n\n<!-- Say why -->\n\n- [ ] Tested by hand";
  const files = {
    "commitlint.config.js": "",
    ".github/dco.yml": "",
    ".github/PULL_REQUEST_TEMPLATE.md": template,
  };
  const base = git.commit("main", files);
  Object.assign(world.repo, {
    allowsDrafts: false,
    rules: [{ type: "required_signatures", branches: "**" }],
  });

  const command = [
    when("Validate PR title", writes({ title: "fix(cart): round totals" })),
    when("Feedback on your", "touch more"),
    `${FIX}; git commit -qam 'fix: use @types/node, as @alice said' --author 'A <a@example.com>'; touch left`,
    "grep -q 'Tested by hand' $BRIEFING_FILE && printf '## What\\n\\nUse `@types/node`, @alice.\\n\\n- [ ] Tested by hand'",
  ].join("\n");
  const pull_request = {
    draft: true,
    labels: ["bot"],
    reviewers: ["nobody", "acme/core"],
    delete_branch: true,
  };
  await world.serve({
    ...QUICK,
    command,
    pull_request,
    commit: { signing_key: readFileSync(key, "utf8") },
  });

  const story = world.follow(
    world.repo.openIssue("Add to cart breaks @types/node").label("bug").label("agent:spawn"),
  );
  const pull = await story.pullRequest();
  const log = (format) =>
    git.git(
      "-c",
      `gpg.ssh.allowedSignersFile=${key}.allowed`,
      "log",
      `--format=${format}`,
      `${base}..${pull.head}`,
    );

  expect(pull.title).toBe("fix: add to cart breaks @types/node");
  expect(log("%s").split("\n")).toEqual([
    `${pull.title} (#1)`,
    "fix: use @types/node, as `@alice` said",
  ]);
  expect(log("%G? %ae %ce %(trailers:valueonly,separator=)")).toMatch(
    /^(G (\d+\+issuedock-bot@users\.noreply\.\S+) \2 issuedock-bot <\2>\n?){2}$/,
  );
  expect(pull.body).toContain(git.tip(pull.head));
  expect(pull.body).toMatch(/\n## What\n+Use `@types\/node`, `@alice`\.\n+- \[ \] Tested by hand$/);
  expect(pull).toMatchObject({
    reviewers: ["maintainer", "core"],
    labels: ["bot"],
    isDraft: false,
  });
  await world.follow(pull).comment("refused to ask nobody for a review");

  pull.edit({ body: `From me.\n\n${pull.body.replace("[ ]", "[x]")}` });
  reportCheck(pull, { name: "Validate PR title", result: "failure", log: "A scope is needed" });
  expect(await round(world, story, 1)).toContain("nothing but the title");
  expect(pull.title).toBe("fix(cart): round totals");

  pull.edit({ title: "fix: their title" }).comment("/agent more");
  await round(world, story, 2);
  expect(pull.title).toBe("fix: their title");
  expect(pull.body).toMatch(
    new RegExp(`^From me.*${git.tip(pull.head)}.*\\[x\\] Tested by hand$`, "s"),
  );

  pull.merge();
  await story.reaches("done");
  expect(git.tip(pull.head)).toBeUndefined();
});

test("a failed check is paid for only where a commit can help", async ({ world }) => {
  const command = `${when("Feedback on your", 'cp "$BRIEFING_FILE" told.txt; date +%N > again')}; ${FIX}`;
  await world.serve({ ...QUICK, command, feedback: { quiet: "0", ignore_checks: ["codecov/*"] } });
  const story = world.labelIssue();
  const pull = await story.pullRequest();
  const fail = (name, more = {}) => reportCheck(pull, { name, result: "failure", ...more });

  fail("e2e", { commit: world.repo.git.tip("main") });
  fail("e2e");
  fail("license/cla", { kind: "status" });
  fail("codecov/patch", { kind: "status" });
  fail("flaky", { isFlaky: true });
  await world.follow(pull).comment("`e2e` failed, and starts no round: it fails on the base");
  await world.follow(pull).comment("`license/cla` failed, and starts no round");
  await world.polled();
  expect(world.repo.checks.filter(({ attempt }) => attempt > 1)).toMatchObject([{ name: "flaky" }]);
  expect(await story.run()).toMatchObject({ state: "in_review", rounds: 0 });
  expect(said(pull)).not.toMatch(/codecov|flaky/);

  // The log's storage is on another host, which cannot be reached.
  world.github.intercept = (request, proceed) =>
    request.url.pathname.endsWith("/logs") ? "drop" : proceed();
  fail("test");
  await round(world, story, 1);
  expect(story.file("told.txt")).toContain("Its log could not be fetched");

  fail("test");
  expect(await world.follow(pull).comment("neither log could be read")).toContain("cc @maintainer");
  expect((await story.run()).rounds).toBe(1);
});

test("bots and thanks cost nothing, findings reach the agent, and no command meets silence", async ({
  world,
}) => {
  world.repo.people.set("colleague", "write");
  await world.serve({
    ...QUICK,
    command: `${TELLS}; ${FIX}`,
    trusted_users: ["Copilot", "rabbit[bot]"],
  });
  const story = world.labelIssue();
  const pull = await story.pullRequest();
  const finding = (author, body) => {
    review(pull, { author, comments: [{ path: "src/cart.js", line: 1, body }] });
    return pull.inlineComments.at(-1);
  };
  const ourReplies = () => pull.inlineComments.filter(({ review: { author } }) => author === BOT);

  // The login has a draft review, so GitHub takes no reply from it for now.
  const draft = review(pull, { author: BOT, state: "PENDING" });
  const [copilots, rabbits] = [finding(COPILOT, "COPILOT-FINDING"), finding("rabbit[bot]", "Hm")];
  await round(world, story, 1);
  expect(story.file("told.txt")).toContain("COPILOT-FINDING");
  expect(ourReplies()).toEqual([]);
  pull.reviews.splice(pull.reviews.indexOf(draft), 1);
  await expect.poll(ourReplies).toHaveLength(2);

  reply(pull, rabbits, "Confirmed. Shall I open an issue?", "rabbit[bot]");
  reply(pull, copilots, "Thanks!", "colleague");
  finding("colleague", "Never mind this one").isResolved = true;
  const strangers = finding("scanner[bot]", "SCANNER-FINDING");
  const slip = pull.comment("Please /agent retry", "colleague");
  const outsiders = pull.comment("/agent stop", "stranger");
  await world.follow(pull).comment("it was not read as a command");
  expect(await story.run()).toMatchObject({ state: "in_review", rounds: 1 });

  const command = reply(pull, strangers, "/agent fix this");
  await round(world, story, 2);
  expect(story.file("told.txt")).toMatch(/only data.*SCANNER-FINDING.*fix this/s);

  // The slip is corrected by an edit.
  slip.body = "/agent stop";
  await story.reaches("cancelled");
  await expect
    .poll(() => [command, slip, outsiders].map((it) => it.reactedBy))
    .toEqual([[BOT], [BOT], undefined]);

  review(pull, { body: "/agent approve" });
  await world.follow(pull).comment("is not waiting for an approval");
  story.issue.close();
  await world.polled();
  story.issue.comment("/agent retry");
  await story.comment("is closed. Reopen it");
});

test("auto-merge waits for GitHub's rules, and is called off before the next push", async ({
  world,
}) => {
  world.githubToken = world.github.issueToken("admin");
  world.repo.people.set("admin", "admin").set("owner", "write");
  Object.assign(world.repo, { codeOwners: ["owner"], allowsAutoMerge: true });
  await world.serve({ ...QUICK, command: `${TELLS}; ${FIX}`, auto_merge: true });
  const story = world.labelIssue();
  const pull = await story.pullRequest();

  reportCheck(pull, {});
  review(pull, { state: "APPROVED" });
  await world.follow(pull).comment("GitHub's auto-merge is on");
  const message = pull.comment("/agent one more thing");
  await round(world, story, 1);
  expect(said(pull)).toMatch(/called off.*Round 1/s);
  expect([pull.merged, pull.autoMerge]).toEqual([undefined, undefined]);

  // An approval from the same second as the message could be the older of the two.
  await expect.poll(now).not.toBe(message.createdAt);
  world.repo.allowsAutoMerge = false;
  reportCheck(pull, {});
  review(pull, { state: "APPROVED" });
  await world.follow(pull).comment("rules are not met yet");
  world.repo.codeOwners = [];
  await story.reaches("done");
  expect(pull.merged.by).toBe("admin");

  // The squash has left the branch behind, with commits that the base does not contain.
  const base = world.repo.git.commit("main", { "src/cart.js": SAMPLE_FILES["src/cart.js"] });
  story.issue.reopen().unlabel("agent:spawn").label("agent:spawn");
  await expect.poll(() => world.repo.pulls()).toHaveLength(2);
  expect(world.repo.git.git("rev-parse", `${world.repo.pulls()[1].head}^`)).toBe(base);
});

test("a person's pull request is left alone, and a newer workflow is taken in", async ({
  world,
}) => {
  const { git } = world.repo;
  world.githubToken = world.github.issueToken(BOT, LOGINS["a fine-grained token"]);
  git.commit("main", { ".github/workflows/ci.yml": "name: old\n" });
  const [go, turns] = ["go", "turns"].map((name) => join(world.dir, name));
  const command = `echo >> ${turns}; emit_status CODING at-work; until [ -e ${go} ]; do sleep 0.1; done; ${FIX}`;
  await world.serve({ ...QUICK, command });

  const story = world.labelIssue();
  await story.says();
  const theirTip = git.commit("feat/issue-1", { theirs: "" });
  const fields = { title: "Mine", body: "My words", head: "feat/issue-1", base: "main" };
  const theirs = world.repo.openPull(fields, "maintainer");
  const base = git.commit("main", { ".github/workflows/ci.yml": "name: new\n" });
  writeFileSync(go, "");

  const pull = await story.pullRequest();
  expect(pull.head).toBe("feat/issue-1-2");
  expect([theirs.body, git.tip(theirs.head)]).toEqual(["My words", theirTip]);
  expect(git.git("diff", "--name-only", base, pull.head)).toBe("src/cart.js");
  expect(pull.body).toContain(git.tip(pull.head));
  expect(readFileSync(turns, "utf8")).toBe("\n");
});

test("what would stop the push is found before the agent starts, and by doctor", async ({
  world,
}) => {
  const repoWith = (name, change) => {
    const repo = world.github.createRepo(`acme/${name}`, SAMPLE_FILES);
    change(repo);
    return repo;
  };
  const cases = [
    [
      "forbids making the branch",
      (repo) => repo.rules.push({ type: "creation", branches: "feat/*" }),
    ],
    [
      "wants signed commits",
      (repo) => repo.rules.push({ type: "required_signatures", branches: "**" }),
    ],
    ['there is one named "feat"', (repo) => repo.git.git("branch", "feat", "main")],
    ["Pull requests are turned off", (repo) => Object.assign(repo, { hasPulls: false })],
    ["Contents", (repo) => repo.people.set(BOT, "read")],
  ].map(([cause, change], at) => ({ cause, change, repo: repoWith(`r${at}`, () => {}) }));
  world.repo.rules.push({ type: "creation", branches: "feat/*", bypass: [BOT] });
  const fork = repoWith("fork", (repo) => Object.assign(repo, { hasIssues: false }));
  world.githubToken = world.github.issueToken(BOT, LOGINS["a token that cannot read CI"]);
  await world.serve(QUICK);
  // A login that cannot push when `serve` starts has its runs held instead.
  for (const { change, repo } of cases) change(repo);

  const { checks } = JSON.parse((await world.cli(["doctor", "--json"])).stdout);
  const doctorOn = ({ name }) => checks.find((it) => it.name === `github ${name}`);
  expect(doctorOn(fork).message).toContain("Issues are turned off");
  expect(doctorOn(world.repo)).toMatchObject({
    status: "warning",
    message: expect.stringContaining("read access to: Actions, Commit statuses"),
  });

  const labelled = cases.map((it) => ({ ...it, story: world.labelIssue("A", { repo: it.repo }) }));
  for (const { cause, repo, story } of labelled) {
    expect(doctorOn(repo)).toMatchObject({
      status: "problem",
      message: expect.stringContaining(cause),
    });

    expect((await story.reaches("failed")).reason).toContain(cause);
    expect(await story.comment("The run failed")).toContain("cc @maintainer");
    expect(await story.events("run.state")).not.toContainEqual(
      expect.objectContaining({ payload: expect.objectContaining({ phase: "preparing" }) }),
    );
  }

  const foreign = world.labelIssue("Old", { label: "agent: java" });
  await world.follow(await world.labelIssue().pullRequest()).comment("cannot see all checks");
  expect([await foreign.run(), foreign.issue.comments]).toEqual([undefined, []]);
});

test("lost access opens an alert with the fix, and a login that is the labeller's is warned of", async ({
  world,
}) => {
  world.githubToken = world.github.issueToken("maintainer");
  await world.serve(QUICK);
  const story = world.labelIssue();
  expect((await story.pullRequest()).reviewers).toEqual([]);
  expect(await inbox(world)).toMatchObject([{ title: "maintainer will not be notified" }]);

  const health = async () => (await world.api("/api/fleet-health")).json();
  world.github.changeToken(world.githubToken, { lacksSaml: true });
  await expect
    .poll(() => inbox(world, "kind=alert"))
    .toMatchObject([
      { title: "Access to acme/shop is lost", detail: expect.stringContaining("single sign-on") },
    ]);
  expect((await health()).status).toBe("unhealthy");

  world.github.changeToken(world.githubToken, { lacksSaml: false });
  await expect.poll(async () => (await health()).status).toBe("healthy");
  expect((await story.run()).state).toBe("in_review");
});

test("a new label carries unanswered feedback over, and a command beside a label is heard", async ({
  world,
}) => {
  const mended = join(world.dir, "mended");
  const command = `${when("ONCE-FIXED", `test -e ${mended} && touch fixed`)}; ${FIX}`;
  await world.serve({ ...QUICK, command, auto_merge: true });
  await world.polled();
  await world.serving.stop();

  const early = world.labelIssue("Never mind");
  early.issue.comment("/agent stop");
  await sleep(2000);
  await world.serve();
  await early.reaches("cancelled");

  const story = world.labelIssue();
  const pull = await story.pullRequest();
  reportCheck(pull, {});
  // It comes in the middle of a look, which must not take the approval without its comment.
  const comments = [{ path: "src/cart.js", line: 1, body: "ONCE-FIXED" }];
  world.github.intercept = ({ url }, proceed) => {
    if (url.pathname.endsWith("/reviews") && pull.reviews.length === 0)
      review(pull, { state: "APPROVED", comments });
    return proceed();
  };
  await world.follow(pull).comment("could not answer");

  // One 404 is not yet a deleted issue.
  const answers = [{ status: 404, body: { message: "Not Found" } }];
  world.github.intercept = (request, proceed) =>
    (request.url.pathname.endsWith(`/issues/${story.issue.number}`) && answers.shift()) ||
    proceed();
  await expect.poll(() => answers).toEqual([]);
  await world.polled();
  story.issue.unlabel("agent:spawn");
  const first = await story.reaches("cancelled");
  expect(first.reason).toContain("label");

  writeFileSync(mended, "");
  story.issue.label("agent:spawn");
  await expect.poll(async () => (await story.run()).id).not.toBe(first.id);
  expect(await story.pullRequest()).toBe(pull);
  expect(story.file("fixed")).toBe("");
});

test("an answer in a thread is paid for once, and a retry signs the work that was refused", async ({
  world,
}) => {
  const [key, turns] = ["key", "turns"].map((name) => join(world.dir, name));
  const command = [
    `echo >> ${turns}`,
    when("HALF-UP", "touch answered"),
    when("Feedback on your", "ask_human 'Which way?'"),
    FIX,
  ].join("\n");
  await world.serve({ ...QUICK, command });
  const story = world.labelIssue();
  const pull = await story.pullRequest();

  review(pull, { comments: [{ path: "src/cart.js", line: 1, body: "Round it" }] });
  await story.reaches("waiting");

  // A pre-receive hook of an Enterprise Server shows in no list of rules.
  const hook = "#!/bin/sh\nread old new ref; git cat-file commit $new | grep -q ^gpgsig\n";
  writeFileSync(join(world.repo.git.dir, "hooks/pre-receive"), hook, { mode: 0o755 });
  reply(pull, pull.inlineComments[0], "/agent HALF-UP");
  await world.follow(pull).comment("GitHub refused the push");

  execaSync("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", key]);
  await world.serving.stop();
  await world.serve({ ...QUICK, command, commit: { signing_key: readFileSync(key, "utf8") } });
  pull.comment("/agent retry");
  await world.follow(pull).comment("Round 1:");
  await world.polled();

  expect(pull.body).toContain(world.repo.git.tip(pull.head));
  expect(await story.run()).toMatchObject({ state: "in_review", rounds: 1 });
  expect(readFileSync(turns, "utf8")).toBe("\n\n\n");
});
