// The real intake and client against the stand-in, with a clock that jumps.
import { afterEach, beforeEach, expect, onTestFinished, vi } from "vitest";
import { Project } from "../../src/cli/project.ts";
import { reportCheck } from "../../src/demo/github/checks.ts";
import { COPILOT, review } from "../../src/demo/github/reviews.ts";
import { isBot } from "../../src/demo/github/shapes.ts";
import { BOT } from "../../src/demo/github/stand-in.ts";
import { GitHub } from "../../src/github/github.ts";
import { createLogin } from "../../src/github/login.ts";
import { Intake } from "../../src/runs/intake/intake.ts";
import { doctorKey } from "../../src/runs/names.ts";
import { LOGINS } from "../support/exercise-github.ts";
import { enterpriseWithApp } from "../support/github-app.ts";
import { HOUR, storeRun } from "../support/past-runs.ts";
import { aPull, place } from "../support/run.ts";
import { githubTest as test } from "../support/world.ts";

const MINUTE = 60_000;
const POLL_MS = 10_000;
const LOOKS_PER_POLL = 10;
const BLIND = LOGINS["a token that cannot read CI"];

beforeEach(() => void vi.useFakeTimers({ toFake: ["Date", "setInterval", "clearInterval"] }));
afterEach(() => void vi.useRealTimers());

/** Runs whose pull requests are open, and an intake that polls only when it is told to. */
async function fleet(world, size, github = {}) {
  const { repo } = world;
  world.configure({ auto_merge: true }, { github: { ...github, poll: `${POLL_MS}ms` } });
  const { config, store } = new Project(world.configFile);

  const tip = repo.git.commit("work", { "new.txt": "new" });
  const branches = repo.git.branches();
  // Asking the real git for each answer would only make this slow.
  repo.git.branches = () => branches;
  repo.git.git = () => tip;
  // So would the hundreds of links in each.
  world.github.shapes.repository = ({ name }) => ({ full_name: name });
  world.github.shapes.user = (login) => ({ login, type: isBot(login) ? "Bot" : "User" });

  const members = Array.from({ length: size }, () => {
    // A poll reaches back a minute, and would look at each that has changed since.
    vi.setSystemTime(Date.now() + 2 * MINUTE);
    const issue = repo.openIssue("A bug");
    const head = `feat/issue-${issue.number}`;
    branches.set(head, tip);
    const pull = repo.openPull({ title: "A fix", body: "", head, base: "main" }, BOT);
    const trigger = { kind: "manual", by: "operator" };
    const { id } = storeRun(store, { issue: issue.number, trigger });
    place(store, id, "review", {}, { pullRequest: aPull({ number: pull.number }) });
    return { pull, feedback: () => store.runs.feedback.unanswered(id) };
  });

  const stopping = new AbortController();
  onTestFinished(() => stopping.abort());
  const { signal } = stopping;
  const client = new GitHub(config().github.api_url, await createLogin(config().github), signal);
  const warnings = [];
  const log = { warn: (line) => warnings.push(line) };
  const intake = new Intake({ config, store, github: client, log, signal }, true, () => {});

  let onPolled = () => {};
  const worked = client.readFailures.worked.bind(client.readFailures);
  client.readFailures.worked = (subject) => {
    worked(subject);
    if (subject === repo.name) setImmediate(onPolled);
  };

  let hasStarted = false;
  /** Lets that long pass, polls once, and gives the requests that cost quota. */
  const pollAfter = async (ms) => {
    world.github.charged.length = 0;
    vi.setSystemTime(Date.now() + ms);
    await new Promise((resolve) => {
      onPolled = resolve;
      if (hasStarted) vi.advanceTimersByTime(POLL_MS);
      else intake.start();
      hasStarted = true;
    });
    expect(warnings).toEqual([]);
    return [...world.github.charged];
  };
  /** Polls until what was refused, or left in a resolved thread, is no longer asked about. */
  const settle = async () => {
    for (const _ of [1, 2, 3]) await pollAfter(20 * MINUTE);
  };
  return { members, store, intake, pollAfter, settle };
}

/** Sockets would take most of the time of a large fleet's reads. The small fleets use them. */
function readWithoutSockets({ github }) {
  const realFetch = fetch;
  vi.stubGlobal("fetch", async (url, init) => {
    if (init.method !== "GET" || !/\/repos\/.*(?<!\/installation)$/.test(url))
      return realFetch(url, init);

    const answer = github.answer({ ...init, url: new URL(url.replace("/api/v3", "")) });
    const headers = new Headers({ "content-type": "application/json", ...answer.headers });
    const text = async () => JSON.stringify(answer.body) ?? "";
    return { url, status: answer.status, headers, text, clone: () => ({ text }) };
  });
  onTestFinished(() => vi.unstubAllGlobals());
}

function commentOn(pull, body, author = undefined) {
  review(pull, { author, comments: [{ path: "new.txt", line: 1, body }] });
  return pull.inlineComments.at(-1);
}

test.for([...Object.keys(LOGINS), "an App"])(
  "with %s, 50 idle pull requests use up no quota in five hours",
  async (kind, { world }) => {
    world.githubToken = world.github.issueToken(BOT, LOGINS[kind]);
    const app = kind === "an App" ? await enterpriseWithApp(world) : undefined;
    const { members, pollAfter, settle } = await fleet(world, 50, app?.config);
    readWithoutSockets(world);

    for (const { pull } of members) {
      const { updatedAt } = pull;
      reportCheck(pull, {});
      commentOn(pull, "Hm", COPILOT);
      review(pull, { state: "APPROVED" });
      pull.comment("/agent stop", "stranger");
      pull.updatedAt = updatedAt;
    }
    const { pull: newest } = members.at(-1);
    commentOn(newest, "Never mind this one").isResolved = true;
    while (newest.comments.length < 100) newest.comment("Me too", "stranger");

    await settle();
    const looked = new Set();
    world.github.intercept = ({ url }, proceed) => {
      if (url.pathname.endsWith("/reviews")) looked.add(url.pathname);
      return proceed();
    };
    const tokens = app?.tokens.length;

    for (let polls = 0; polls < members.length / LOOKS_PER_POLL; polls++) {
      for (const token of app?.tokens ?? []) world.github.revokeToken(token);
      expect(await pollAfter(HOUR)).toEqual([]);
    }
    expect(looked.size).toBe(50);
    expect(app?.tokens.length).toBe(app && tokens + 5);
  },
);

test("a missing permission is asked for again after a change, or after doctor", async ({
  world,
}) => {
  world.githubToken = world.github.issueToken(BOT, BLIND);
  const { members, store, pollAfter, settle } = await fleet(world, 1);
  const [{ pull, feedback }] = members;
  reportCheck(pull, { kind: "status", result: "failure" });
  await settle();

  pull.comment("Why is nothing happening?");
  const refused = (await pollAfter(HOUR)).filter((it) => it.endsWith(" 403"));
  expect(refused).toEqual([
    expect.stringContaining("/actions/"),
    expect.stringContaining("/status"),
  ]);
  await pollAfter(HOUR);

  world.github.changeToken(world.githubToken, LOGINS["a fine-grained token"]);
  await pollAfter(HOUR);
  expect(feedback()).toEqual([]);

  store.meta.set(doctorKey(world.repo.name), Date.now());
  await pollAfter(0);
  expect(feedback()).toMatchObject([{ kind: "check" }]);
});

test("what an App is granted later counts from its next token", async ({ world }) => {
  const app = await enterpriseWithApp(world);
  app.manifest = { default_permissions: BLIND.permissions };
  const { members, pollAfter, settle } = await fleet(world, 1, app.config);
  await settle();
  expect(await pollAfter(HOUR)).toEqual([]);

  app.manifest = { default_permissions: { ...BLIND.permissions, checks: "read" } };
  expect(await pollAfter(HOUR)).toContainEqual(expect.stringMatching(/check-runs 200$/));
  expect(members[0].feedback()).toEqual([]);
});

test("a comment in a resolved thread is heard once the thread is un-resolved", async ({
  world,
}) => {
  const { members, intake, pollAfter, settle } = await fleet(world, 3);
  const [soon, afterChange, afterWebhook] = members.map((member) => ({
    ...member,
    comment: Object.assign(commentOn(member.pull, "Still wrong"), { isResolved: true }),
  }));
  const heard = () => members.map(({ feedback }) => feedback().map(({ body }) => body));

  await pollAfter(0);
  expect(heard()).toEqual([[], [], []]);
  soon.comment.isResolved = false;
  await pollAfter(MINUTE);
  expect(heard()).toEqual([["Still wrong"], [], []]);

  await settle();
  for (const { comment } of [afterChange, afterWebhook]) comment.isResolved = false;
  expect(await pollAfter(HOUR)).toEqual([]);

  afterChange.pull.label("needs work");
  await pollAfter(0);
  expect(heard()).toEqual([["Still wrong"], ["Still wrong"], []]);

  intake.hint({ repo: world.repo.name, number: afterWebhook.pull.number });
  await pollAfter(0);
  expect(heard()).toEqual([["Still wrong"], ["Still wrong"], ["Still wrong"]]);
});
