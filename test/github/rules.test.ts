// What is foretold of a push is held against what the stand-in's real git then does with it.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { execaSync } from "execa";
import { expect } from "vitest";
import { checkRepo } from "../../src/cli/first-run/github-checks.ts";
import { settings } from "../../src/config/settings.ts";
import { BOT } from "../../src/demo/github/stand-in.ts";
import { Mirrors } from "../../src/git/mirrors.ts";
import { pushRef } from "../../src/git/remote.ts";
import { mayChangeWorkflows } from "../../src/github/access.ts";
import { GitHub } from "../../src/github/github.ts";
import { createLogin } from "../../src/github/login.ts";
import { breaksAsMessage, matchesGlob } from "../../src/github/patterns.ts";
import { getRepository } from "../../src/github/repository.ts";
import { obstacleTo, restrictionsOn } from "../../src/runs/adapters/obstacles.ts";
import { breachOfRules } from "../../src/runs/guards/github-rules.ts";
import { clientFor, LOGINS } from "../support/exercise-github.ts";
import { when } from "../support/feedback.ts";
import { enterpriseWithApp } from "../support/github-app.ts";
import { importCommit } from "../support/import-commit.ts";
import { FIX, githubTest as test } from "../support/world.ts";

const BRANCH = "feat/issue-1";
const FINE_GRAINED = LOGINS["a fine-grained token"];

test.for([
  ["feat/*", "feat/issue-1", true],
  ["*", "feat/issue-1", false],
  ["**", "feat/issue-1", false],
  ["**/*", "main", true],
  ["docs/**", "docs/a/b", false],
  ["docs/**/*", "docs/.a/b", true],
  ["qa**/**/*", "qa-1/a/b", true],
  ["v[0-9].?", "v1.x", true],
  ["[!f]*", "feat", false],
  ["a+(b).{c}", "a+(b).{c}", true],
  ["a.b", "axb", false],
  ["*", "line\nbreak", true],
])("the glob %j matches %j: %s", ([glob, name, expected]) => {
  expect(matchesGlob(name, glob)).toBe(expected);
});

test.for([
  ["regex", "^[A-Z]+\\-\\d+\\:", "SHOP-1: round\n", false],
  ["regex", "^SHOP", "Round\n\nSHOP-1\n", true],
  ["regex", "(?m)^SHOP", "Round\n\nSHOP-1\n", false],
  ["regex", "\\)$", "Round (#1)\n", false],
  ["regex", "^(\\w+\\s?)+$", `${"a".repeat(200)}!`, true],
  ["regex", "(?!unreadable)", "Round\n", false],
  ["ends_with", "(#1)", "Round (#1)\n", false],
  ["contains", "SHOP", "Round\n", true],
  ["an_operator_of_next_year", "SHOP", "Round\n", false],
])("%s %j is broken by the message %j: %s", ([operator, pattern, message, expected]) => {
  expect(breaksAsMessage(message, { operator, pattern, negate: false })).toBe(expected);
});

/** Makes commits that GitHub does not have, and gives what is foretold of their push, and its result. */
async function tryPush(world, commits, client = clientFor(world)) {
  const { git } = world.repo;
  const mirror = new Mirrors(join(world.dir, "mirrors")).of(world.repo.name);
  const remote = client.remote((await getRepository(client)).cloneUrl);
  const tip = git.tip(BRANCH);

  git.git("branch", "work", tip ?? "main");
  const head = commits.map((it) => (it.call ? it() : importCommit(git, "work", ...it))).at(-1);
  await mirror.update(remote);
  git.git("branch", "-D", "work");
  await mirror.update(remote);

  const branches = await mirror.branches();
  const { rules, changeRules } = await restrictionsOn(client, BRANCH, branches);
  const planned = { branch: BRANCH, branches, email: "a@b.example", settings: settings.parse({}) };
  const push = { head, tip, baseCommit: await mirror.branch("main") };
  const foretold =
    obstacleTo(planned, rules)?.message ??
    (await breachOfRules(mirror, push, changeRules))?.problem;

  const target = { commit: head, branch: BRANCH, expected: tip };
  const isPushed = await pushRef(mirror.dir, remote, target).catch((error) => {
    expect(error.message).toContain("GitHub refused the push");
    return false;
  });
  if (isPushed && !tip) git.git("branch", "-D", BRANCH);
  return { foretold, isPushed };
}

const refused = (words) => ({ foretold: expect.stringContaining(words), isPushed: false });
const PUSHED = { foretold: undefined, isPushed: true };

const RULESETS = [
  {
    type: "file_path_restriction",
    parameters: { restricted_file_paths: ["infra/**/*"], ignored_file_paths: ["infra/*.md"] },
  },
  { type: "file_extension_restriction", parameters: { restricted_file_extensions: ["*.jar"] } },
  { type: "max_file_path_length", parameters: { max_file_path_length: 30 } },
  { type: "max_file_size", parameters: { max_file_size: 1 } },
  {
    type: "commit_message_pattern",
    branches: "feat/*",
    parameters: { operator: "regex", pattern: "^WIP", negate: true },
  },
  { type: "required_linear_history", branches: "feat/*" },
  { type: "max_file_path_length", parameters: { max_file_path_length: 1 }, bypass: [BOT] },
];

test("each rule on commits is foretold as GitHub applies it", async ({ world }) => {
  const { git } = world.repo;
  importCommit(git, "main", { "infra/old.tf": "", "old.jar": "", ".github/workflows/old.yml": "" });
  importCommit(git, "side", { "infra/theirs.tf": "" }, "WIP of someone else");
  world.repo.rules = RULESETS;
  world.githubToken = world.github.issueToken(BOT, FINE_GRAINED);
  const client = clientFor(world);

  const within = {
    ...{ "infra/README.md": "", ["a".repeat(30)]: "", fits: "x".repeat(2 ** 20) },
    ...{ "old.jar": null, ".github/dependabot.yml": "" },
  };
  const cases = [
    [[[within]], PUSHED],
    [[[{ "Infra/a/b.tf": "" }], [{ "Infra/a/b.tf": null }]], refused("refuse Infra/a/b.tf.")],
    [[[{ "infra/old.tf": null }]], refused("infra/**/*, except for infra/*.md")],
    [[[{ "lib/a.jar": "" }]], refused('"Ruleset 2" forbids files of the kinds *.jar')],
    [[[{ ["a".repeat(31)]: "" }]], refused("paths of over 30 characters")],
    [[[{ big: "x".repeat(2 ** 20 + 1) }]], refused("over 1 MB. GitHub would refuse big")],
    [
      [[{}, "WIP one"], [{}]],
      refused('not match "^WIP". GitHub would refuse the commit "WIP one"'),
    ],
    [[[{ ".github/workflows/old.yml": "on: push" }]], refused("lacks the Workflows permission")],
    [
      [[{}], () => git.merge("work", "side", "Take it in")],
      {
        foretold:
          'The ruleset "Ruleset 6" forbids merge commits. GitHub would refuse the commit "Take it in".',
        isPushed: false,
      },
    ],
  ];
  for (const [commits, expected] of cases)
    expect(await tryPush(world, commits, client)).toEqual(expected);
});

const CLOSED = { pattern: "feat/*", pushers: ["maintainer"], blocksCreations: true };
const REVIEWED = { pattern: "**/*", requiresReviews: true };
const UNSEEN = { foretold: undefined, isPushed: false };
const AUDITOR = { permissions: { ...FINE_GRAINED.permissions, administration: "read" } };

test("classic branch protection is foretold wherever GitHub shows it", async ({ world }) => {
  const { repo, github } = world;
  repo.people.set("dock[bot]", "write");
  const writer = github.issueToken(BOT);
  const admin = github.issueToken("maintainer");
  const app = github.issueToken("dock[bot]", AUDITOR);
  const outcome = (token, ...protections) => {
    repo.protections = protections;
    return tryPush(world, [[{ a: String(Math.random()) }]], clientFor(world, token));
  };

  expect(await outcome(writer, CLOSED)).toEqual(UNSEEN);
  expect(await outcome(app, CLOSED)).toEqual(refused('rule "feat/*" forbids making the branch'));
  expect(await outcome(app, { ...CLOSED, pushers: ["dock[bot]"] })).toEqual(PUSHED);
  expect(await outcome(app, { pattern: "**/*" }, CLOSED)).toEqual(PUSHED);

  const signed = { pattern: "**/*", requiresSignatures: true };
  expect(await outcome(admin, signed)).toEqual(PUSHED);
  expect(await outcome(admin, { ...signed, isAdminEnforced: true })).toEqual(refused("signed"));

  repo.git.git("branch", "feat/issue-77", "main");
  expect(await outcome(writer, CLOSED)).toEqual(refused("forbids making the branch"));
  expect(await outcome(writer, { ...CLOSED, pattern: "feat/issue-7*" })).toEqual(PUSHED);
  expect(await outcome(writer, REVIEWED)).toEqual(PUSHED);

  repo.git.git("branch", BRANCH, "main");
  expect(await outcome(writer, REVIEWED)).toEqual(refused("forbids pushing to the branch"));
});

test("doctor tells what is certain from what is likely, and lists the rules", async ({ world }) => {
  const mirror = new Mirrors(join(world.dir, "mirrors")).of(world.repo.name);
  const doctor = (limits, login = BOT) =>
    checkRepo(clientFor(world, world.github.issueToken(login, limits)), mirror, settings.parse({}));
  world.repo.labels.push("agent:spawn");
  world.repo.people.set("dock[bot]", "write");
  Object.assign(world.repo, { protections: [REVIEWED], rules: RULESETS.slice(1, 2) });

  expect(await doctor({ lacksWorkflowScope: true })).toEqual({
    problems: [],
    warnings: [expect.stringMatching(/^The protection of "main" also matches.*forbids pushing/)],
    rules: [expect.stringContaining("*.jar"), expect.stringContaining("Workflows permission")],
  });
  expect((await doctor(AUDITOR, "dock[bot]")).warnings).toEqual([
    expect.stringContaining("feedback cannot be answered"),
  ]);

  world.repo.protections = [CLOSED];
  expect((await doctor(AUDITOR, "dock[bot]")).problems).toEqual([
    expect.stringContaining("forbids making the branch"),
  ]);
});

test("a signing key that GitHub would not verify is an obstacle", async ({ world }) => {
  const file = join(world.dir, "key");
  execaSync("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", file]);
  const mirror = new Mirrors(join(world.dir, "mirrors")).of(world.repo.name);
  const problemsAs = async (author) => {
    const commit = { author, signing_key: readFileSync(file, "utf8") };
    return (await checkRepo(clientFor(world), mirror, settings.parse({ commit }))).problems.join();
  };
  world.repo.rules = [{ type: "required_signatures", branches: "**" }];

  expect(await problemsAs()).toContain("Add the key's public half");
  expect(await problemsAs("A <1+a[bot]@users.noreply.example>")).toContain("An App can have no");
  expect(await problemsAs("A <a@example.com>")).toBe("");
  world.github.signingKeys.set(BOT, readFileSync(`${file}.pub`, "utf8"));
  expect(await problemsAs()).toBe("");
});

test("each kind of login learns whether it may change workflows", async ({ world }) => {
  const asToken = (limits) =>
    mayChangeWorkflows(clientFor(world, world.github.issueToken(BOT, limits)));
  const granted = { ...FINE_GRAINED.permissions, workflows: "write" };

  expect([await asToken({}), await asToken({ lacksWorkflowScope: true })]).toEqual([true, false]);
  expect(world.github.charged.filter((it) => it.startsWith("POST"))).toEqual([]);
  expect([await asToken({ permissions: granted }), await asToken(FINE_GRAINED)]).toEqual([
    true,
    false,
  ]);

  const app = await enterpriseWithApp(world);
  const { signal } = new AbortController();
  const client = new GitHub(app.config.api_url, await createLogin(app.config), signal).repo(
    "acme/shop",
  );
  const workflow = [[{ ".github/workflows/new.yml": "" }]];

  app.manifest = { default_permissions: FINE_GRAINED.permissions };
  expect(await tryPush(world, workflow, client)).toEqual(refused("Workflows permission"));
  // The token that it has was made before the grant.
  app.manifest = { default_permissions: granted };
  expect(await tryPush(world, workflow, client)).toEqual(PUSHED);
});

test("the agent is told the rules and corrected before the gate, or a person hears the cause", async ({
  world,
}) => {
  const turns = join(world.dir, "turns");
  const message = { operator: "regex", pattern: "^(fix|feat): " };
  world.repo.rules = [
    RULESETS[1],
    { type: "commit_message_pattern", branches: "feat/*", parameters: message },
    { type: "required_linear_history", branches: "feat/*" },
  ];
  world.github.changeToken(world.githubToken, { lacksWorkflowScope: true });
  const command = [
    `echo >> ${turns}`,
    when("STUBBORN", "mkdir -p .github/workflows; echo a > .github/workflows/ci.yml"),
    when("would refuse lib.jar", "git reset -q --hard HEAD^; cp $BRIEFING_FILE told.txt"),
    `${FIX}; touch lib.jar; git add -A; git commit -qm 'Round it'`,
  ].join("\n");
  await world.serve({ command, verify: "true", warm: 0, feedback: { quiet: "0" } });

  const story = world.labelIssue("Totals are wrong");
  const pull = await story.pullRequest();
  expect(world.repo.git.git("log", "--format=%s", `main..${pull.head}`)).toBe(
    "fix: totals are wrong (#1)",
  );
  expect(story.file("told.txt")).toMatch(
    /\n- .*must match.*\n- .*merge commits\.\n- .*\*\.jar\.\n- The login lacks/,
  );
  expect(await story.payloads("run.refused")).toMatchObject([
    { code: "github_rule", problem: expect.stringMatching(/the commit "Round it"\.\n.*lib\.jar/) },
  ]);

  world.repo.git.commit("main", { "told.txt": "A conflict" });
  await world.follow(pull).comment("forbids merge commits");
  expect(readFileSync(turns, "utf8")).toBe("\n\n");

  const stubborn = world.labelIssue("STUBBORN");
  expect(await stubborn.comment("The run failed")).toMatch(
    /would refuse \.github\/workflows\/ci\.yml.*Next step:\*\* Give the login "Workflows: write"/s,
  );
  expect(await stubborn.events("run.state")).not.toContainEqual(
    expect.objectContaining({ payload: expect.objectContaining({ phase: "verifying" }) }),
  );
});
