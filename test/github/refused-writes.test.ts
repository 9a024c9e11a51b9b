import { expect, onTestFinished, vi } from "vitest";
import { Project } from "../../src/cli/project.ts";
import { BOT } from "../../src/demo/github/stand-in.ts";
import { Commenter } from "../../src/github/comments.ts";
import { GitHub } from "../../src/github/github.ts";
import { Reporter } from "../../src/runs/report/reporter.ts";
import { HOUR } from "../support/past-runs.ts";
import { githubTest as test } from "../support/world.ts";

test("a comment waits while the login is at fault, and is dropped only for its issue's sake", async ({
  world,
}) => {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  const { config, store, masker } = new Project(world.configFile);
  const { signal } = new AbortController();
  const github = new GitHub(world.github.url, async () => world.githubToken, signal);
  const commenter = new Commenter("secret");
  const reporter = new Reporter({
    config,
    store,
    masker,
    github,
    commenter,
    signal,
    log: { warn() {} },
  });

  const [issue, deleted] = ["Open", "Deleted"].map((title) => world.repo.openIssue(title));
  const owe = ({ number }, body) =>
    store.notices.add({ key: body, repo: world.repo.name, issue: number, body });
  const anHourLater = async () => {
    vi.setSystemTime(Date.now() + HOUR);
    await reporter.flush();
    return { owed: store.notices.unsent().length, alerts: github.troubles().map((it) => it.title) };
  };
  owe(issue, "First");
  owe(issue, "Second");

  world.github.changeToken(world.githubToken, { lacksSaml: true });
  expect(await anHourLater()).toMatchObject({ owed: 2 });
  world.github.changeToken(world.githubToken, {
    lacksSaml: false,
    permissions: { issues: "read" },
  });
  world.repo.people.delete(BOT);
  expect(await anHourLater()).toMatchObject({ owed: 2 });

  world.repo.people.set(BOT, "write");
  expect(await anHourLater()).toEqual({ owed: 2, alerts: ["Cannot comment in acme/shop"] });
  world.github.charged.length = 0;
  await reporter.flush();
  expect(world.github.charged).toEqual([]);

  world.github.changeToken(world.githubToken, { permissions: undefined });
  deleted.deleted = true;
  owe(deleted, "For nobody");
  expect(await anHourLater()).toEqual({ owed: 0, alerts: [] });
  expect(issue.comments.map(({ body }) => body.split("\n")[1])).toEqual(["First", "Second"]);
});
