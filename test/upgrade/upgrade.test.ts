// A data folder and its containers, as an earlier release left them, go on under this one.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect } from "vitest";
import { packageFile } from "../../src/config/package-files.ts";
import { review } from "../../src/demo/github/reviews.ts";
import { cleanEnv } from "../support/cli.ts";
import { round, when } from "../support/feedback.ts";
import { container, containerTest, FIX } from "../support/world.ts";

/** One commit for each format that has been released. */
const RELEASES = ["20e5887"];

async function build(commit: string, folder: string) {
  mkdirSync(folder);
  await execa("git", ["archive", commit], { cwd: packageFile("") }).pipe("tar", ["-xC", folder]);
  symlinkSync(packageFile("node_modules"), join(folder, "node_modules"));

  // Its SQLite driver would have to be compiled. released-data.test.ts opens what that one wrote.
  const script = join(folder, "scripts/build.mjs");
  const alias = JSON.stringify({ "better-sqlite3": packageFile("test/upgrade/old-driver.mjs") });
  const externals = `alias: ${alias}, external: ["@photostructure/sqlite",`;
  writeFileSync(
    script,
    readFileSync(script, "utf8").replace(/external: \[\s*"better-sqlite3",/, externals),
  );
  await execa("node", ["scripts/build.mjs"], { cwd: folder });
  return import(join(folder, "src/cli/serve-process.ts"));
}

const WAIT = "emit_status CODING at-work; until [ -e /tmp/go ]; do sleep 0.1; done";
const ONLY_RELEASED_KEYS = { verify: undefined, untested_lines_timeout: undefined };

const command = [
  when("Your question was answered", `cat ../mark > mark; ${FIX}`),
  when("ADD-A-NOTE", "cat ../mark > mark"),
  "echo $ISSUE_NUMBER > ../mark",
  when("ASKS", 'ask_human "Which rounding?"'),
  when("PROTECTS", "mkdir .github; echo 'on: push' > .github/ci.yml"),
  when("FAILS", `if [ -e half ]; then ${FIX}; else touch half; false; fi`),
  when("WORKS", `${WAIT}; touch works`),
  `${FIX}; touch issue-$ISSUE_NUMBER`,
].join("\n");

containerTest.for(RELEASES)(
  "each run of %s goes on, in the container that it had",
  { timeout: 600_000 },
  async (commit, { world }) => {
    const { spawnServe } = await build(commit, join(world.dir, "released"));
    world.configure(
      { command, warm: 0, secrets: ["DB"], feedback: { quiet: "0" }, ...ONLY_RELEASED_KEYS },
      { max_running: 1 },
    );

    const released = join(world.dir, "released/dist/cli/main.js");
    await execa("node", [released, "secrets", "set", "DB"], {
      cwd: world.dir,
      input: "the-database",
      env: cleanEnv,
    });
    world.serving = await spawnServe(["--config", world.configFile], cleanEnv, (line) =>
      world.log.push(line),
    );

    const stories = {};
    for (const [name, state] of [
      ["MERGED", "in_review"],
      ["REVIEWED", "in_review"],
      ["ASKS", "waiting"],
      ["PROTECTS", "waiting"],
      ["FAILS", "failed"],
    ]) {
      stories[name] = world.labelIssue(name);
      await stories[name].reaches(state);
    }
    (await stories.MERGED.pullRequest()).merge();
    await stories.MERGED.reaches("done");
    stories.WORKS = world.labelIssue("WORKS");
    await stories.WORKS.says();
    stories.QUEUED = world.labelIssue("QUEUED");
    await stories.QUEUED.reaches("queued");

    const idOf = async (story) => (await container((await story.run()).sandbox).inspect()).Id;
    const containers = () =>
      Promise.all(["REVIEWED", "ASKS", "PROTECTS", "WORKS"].map((it) => idOf(stories[it])));
    const [runs, had] = [await world.runs(), await containers()];
    await world.serving.stop("SIGKILL");

    await world.serve();
    expect(await world.runs()).toMatchObject(runs);

    await (await container(had[3]).exec({ Cmd: ["touch", "/tmp/go"] })).start({ Detach: true });
    const pull = await stories.REVIEWED.pullRequest();
    review(pull, { body: "ADD-A-NOTE" });
    stories.ASKS.issue.comment("/agent half up");
    stories.PROTECTS.issue.comment("/agent approve");
    stories.FAILS.issue.comment("/agent retry");

    await expect.poll(async () => (await stories.FAILS.run()).attempt).toBe(2);
    for (const name of ["WORKS", "QUEUED", "ASKS", "PROTECTS", "FAILS"]) {
      expect((await stories[name].pullRequest()).body, name).toContain("**Verified**");
    }
    await round(world, stories.REVIEWED, 1, pull);

    expect(await containers()).toEqual(had);
    for (const name of ["REVIEWED", "ASKS"])
      expect(stories[name].file("mark")).toBe(String(stories[name].issue.number));
    expect(stories.FAILS.file("half")).toBe("");
    expect(
      (await stories.WORKS.payloads("status")).filter(({ detail }) => detail === "at-work"),
    ).toHaveLength(1);
    expect(
      stories.PROTECTS.issue.comments.filter(({ body }) => body.includes("Waiting for approval")),
    ).toHaveLength(1);
    expect(await stories.MERGED.run()).toMatchObject({ state: "done" });
  },
);
