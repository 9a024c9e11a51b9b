import { expect } from "vitest";
import { when } from "../support/feedback.ts";
import { containerTest, FIX, githubTest, test } from "../support/world.ts";

const TOKEN = `ghp_${"a1".repeat(18)}`;
const LEAK = `printf 'ghp_%s' ${TOKEN.slice(4)} > key; git add key; git commit -qm one; git rm -q key; git commit -qm two`;

test("the pull request says how the tests do on the base, and its commits close no other issue", async ({
  world,
}) => {
  world.repo.git.commit("main", { "test/old.sh": "exit 0\n" });
  const command = `${FIX}; git rm -q test/old.sh; echo 'grep -q Math.round src/cart.js' > test/round.sh
    git add -A; git commit -qm 'Round prices' -m "Fixes #$ISSUE_NUMBER, closes #7"`;
  await world.serve({ command, verify: "for t in test/*.sh; do sh $t || exit; done" });
  const pull = await world.labelIssue().pullRequest();

  expect(pull.body).toMatch(/`test\/round.sh`.*\*\*fails before and passes after\*\*/);
  expect(pull.body).toMatch(/The base \(\w+\) was green/);
  expect(pull.body).toContain("**Tests were deleted** or renamed: `test/old.sh`");
  expect(pull.body).toContain(`on ${world.repo.git.tip(pull.head)} in a fresh container`);
  expect(world.repo.git.git("log", "-1", "--format=%b", pull.head).trim()).toBe(
    "Fixes #1, Refs #7",
  );
});

githubTest(
  "a secret that a later commit deletes has to leave the history, and a red base is named",
  async ({ world }) => {
    const rewrite = 'git reset -q --soft origin/main; git commit -qam "Round"';
    const command = `${when("There is a secret in key", rewrite)}; ${LEAK}; ${FIX}`;
    await world.serve({ command, verify: "grep -q Math.round src/cart.js" });
    const pull = await world.labelIssue().pullRequest();

    expect(world.repo.git.git("log", "--patch", pull.head)).not.toContain(TOKEN);
    expect(pull.body).toContain("was already red");
  },
);

githubTest("a granted secret is still known to the scan after a restart", async ({ world }) => {
  await world.cli(["secrets", "set", "DB"], "the-database-value");
  const settings = {
    command: `echo $DB > leak; emit_event question '{"question":"Go on?"}'`,
    secrets: ["DB"],
  };
  await world.serve(settings);
  const story = world.labelIssue();
  await story.reaches("waiting");
  await expect.poll(() => story.payloads("sandbox.parked")).toHaveLength(1);
  await world.serving.stop("SIGKILL");
  await world.serve({ ...settings, timeouts: { answer: "1s" } });

  expect(await story.comment("The run failed")).toContain("there is a secret in leak");
  expect([...world.repo.git.branches().keys()]).toEqual(["main"]);
});

containerTest(
  "a scaffold's files are taken, a large leftover is named, and a moved key is no finding",
  async ({ world }) => {
    const key = `-----BEGIN ${"PRIVATE"} KEY-----\n${"MIIE".repeat(16)}\n`;
    world.repo.git.commit("main", { "old.pem": key });
    const command = [
      when("dump.bin (70 MB)", "rm dump.bin"),
      `${FIX}; git mv old.pem test/moved.pem; head -c 70M /dev/zero > dump.bin`,
      "git init -q app; echo scaffolded > app/index.js; git -C app add -A; git -C app commit -qm First",
    ].join("\n");
    await world.serve({ command });
    const story = world.labelIssue();
    const pull = await story.pullRequest();

    expect(await story.payloads("run.refused")).toMatchObject([{ code: "hand_in" }]);
    expect(world.repo.git.git("diff", "--name-only", "main", pull.head).split("\n")).toEqual([
      "app/index.js",
      "src/cart.js",
      "test/moved.pem",
    ]);
    expect(story.file("app/index.js")).toBe("scaffolded");
  },
);
