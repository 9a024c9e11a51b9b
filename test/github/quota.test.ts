import { expect, onTestFinished } from "vitest";
import { Project } from "../../src/cli/project.ts";
import { reportCheck } from "../../src/demo/github/checks.ts";
import { COPILOT, review } from "../../src/demo/github/reviews.ts";
import { BOT } from "../../src/demo/github/stand-in.ts";
import { GitHub } from "../../src/github/github.ts";
import { createLogin } from "../../src/github/login.ts";
import { Intake } from "../../src/runs/intake/intake.ts";
import { LOGINS } from "../support/exercise-github.ts";
import { enterpriseWithApp } from "../support/github-app.ts";
import { storeRun } from "../support/past-runs.ts";
import { aPull, place } from "../support/run.ts";
import { test } from "../support/world.ts";

const PULLS = 50;

test.for([...Object.keys(LOGINS), "an App"])(
  "with %s, 50 idle pull requests use up no quota",
  async (kind, { world }) => {
    const { repo, github: hub } = world;
    world.githubToken = hub.issueToken(BOT, LOGINS[kind]);
    const app = kind === "an App" ? (await enterpriseWithApp(world)).config : {};
    world.configure({ auto_merge: true }, { github: { ...app, poll: "20ms" } });
    const { config, store } = new Project(world.configFile);

    const tip = repo.git.commit("work", { "new.txt": "new" });
    const branches = repo.git.branches();
    // Asking the real git for each answer would only make this slow.
    repo.git.branches = () => branches;
    repo.git.git = () => tip;

    for (let at = 0; at < PULLS; at++) {
      const issue = repo.openIssue("A bug");
      const head = `feat/issue-${issue.number}`;
      branches.set(head, tip);
      const pull = repo.openPull({ title: "A fix", body: "", head, base: "main" }, BOT);
      const run = storeRun(store, {
        issue: issue.number,
        trigger: { kind: "manual", by: "operator" },
      });
      place(store, run.id, "review", {}, { pullRequest: aPull({ number: pull.number }) });

      reportCheck(pull, {});
      review(pull, { author: COPILOT, comments: [{ path: "new.txt", line: 1, body: "Hm" }] });
      review(pull, { state: "APPROVED" });
      pull.comment("/agent stop", "stranger");
      for (const each of [issue, pull]) each.updatedAt = `2020-01-01T00:${10 + at}:00Z`;
    }

    const stopping = new AbortController();
    onTestFinished(() => stopping.abort());
    const { signal } = stopping;
    const github = new GitHub(config().github.api_url, await createLogin(config().github), signal);
    const warnings = [];
    const log = { warn: (line) => warnings.push(line) };

    let looks = new Set();
    new Intake({ config, store, github, log, signal }, true, (id) => looks.add(id)).start();
    const lookAtAll = async () => {
      looks = new Set();
      await expect.poll(() => looks.size).toBe(PULLS);
    };

    // The list of issues is asked for in another way once the first poll is through.
    await expect.poll(() => store.meta.get("poll:acme/shop")).toBeDefined();
    for (const _ of [1, 2]) await lookAtAll();
    hub.charged.length = 0;
    await lookAtAll();

    // A permission that could be granted is asked for again now and then, for all of them at once.
    const mayAskAgain = kind === "a token that cannot read CI";
    expect(hub.charged.filter((it) => !(mayAskAgain && it.endsWith(" 403")))).toEqual([]);
    expect(hub.charged.length).toBeLessThanOrEqual(6);
    expect(warnings).toEqual([]);
  },
);
