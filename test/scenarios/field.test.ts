// What happens to issues and repositories in the field, while runs are at work on them.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { SAMPLE_FILES } from "../../src/demo/sample.ts";
import { containerTest, FIX, HANG, githubTest as test } from "../support/world.ts";

test("a run ends when its issue is transferred or deleted", async ({ world }) => {
  const other = world.github.createRepo("acme/other", SAMPLE_FILES);
  await world.serve({ command: HANG }, { repos: ["acme/shop"] });
  const [moved, deleted] = [world.labelIssue("Moved"), world.labelIssue("Deleted")];
  await Promise.all([moved.says(), deleted.says()]);

  other.openIssue("Moved");
  deleted.issue.deleted = true;
  world.github.intercept = ({ method, url }, proceed) =>
    /^\/repos\/acme\/shop\/issues\/1\b/.test(url.pathname)
      ? {
          status: method === "GET" ? 301 : 307,
          headers: { location: url.href.replace("shop", "other") },
        }
      : proceed();

  for (const story of [moved, deleted]) {
    expect((await story.reaches("cancelled")).reason).toContain("deleted, or moved");
  }
  await expect.poll(() => world.sandboxes()).toEqual([]);
});

test("odd text and a renamed repository still give a pull request, and an archived one a reason", async ({
  world,
}) => {
  const archived = world.github.createRepo("acme/old", SAMPLE_FILES);
  archived.archived = true;
  // As on a plan without drafts, so that the pull request below shows that it was none.
  world.github.intercept = ({ method, body }, proceed) =>
    method === "POST" && body?.draft
      ? {
          status: 422,
          body: { message: "Draft pull requests are not supported in this repository." },
        }
      : proceed();
  const files = "mkdir many; for n in $(seq 400); do echo > many/$(printf %0200d $n); done";
  const renamed = join(world.dir, "renamed");
  const waits = `emit_status CODING at-work; until [ -e ${renamed} ]; do sleep 0.1; done`;
  await world.serve({
    command: `cat > told; ${waits}; ${files}; ${FIX}`,
    verify: "seq 99999",
  });

  const title = `-n "$(touch x)" \`id\` {ISSUE_BODY} \ud83d \u202e${"😀".repeat(100)}`;
  const story = world.labelIssue(title, { body: `${"é".repeat(65_000)} the end` });
  const stale = world.follow(archived.openIssue("Too late").label("agent:spawn"));
  await story.says();
  world.github.renameRepo(world.repo, "acme/store");
  writeFileSync(renamed, "");

  await expect.poll(() => world.repo.pulls()).toHaveLength(1);
  const [{ body, head }] = world.repo.pulls();
  expect(body).toContain("Closes #1");
  expect(story.file("told")).toContain('"$(touch x)" `id` {ISSUE_BODY}');
  expect(world.repo.git.git("ls-tree", "--name-only", head).split("\n")).not.toContain("x");
  expect((await stale.reaches("failed")).reason).toContain("archived");
});

containerTest(
  "a full sandbox is named, and the cap on attempts holds across a restart",
  async ({ world }) => {
    await world.serve({ command: "cat /dev/zero > /run/issuedock/fill", attempts: 1 });
    const story = world.labelIssue();
    expect((await story.reaches("failed")).reason).toContain("out of disk space");

    await world.restart();
    story.issue.comment("/agent retry");
    await story.comment("has used all 1 of its attempts");
    expect(await world.runs()).toMatchObject([{ state: "failed", attempt: 1 }]);
  },
);

test("an issue whose comments keep failing holds up no other's", async ({ world }) => {
  world.github.intercept = ({ method, url }, proceed) =>
    method === "POST" && url.pathname.endsWith("/issues/1/comments")
      ? { status: 502, body: { message: "Bad gateway" } }
      : proceed();
  await world.serve({ command: "true" });
  const first = world.labelIssue();
  await first.reaches("done");

  await world.labelIssue().comment("### No change");
  expect(first.issue.comments).toEqual([]);
});
