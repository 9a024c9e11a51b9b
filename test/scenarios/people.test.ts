import { expect } from "vitest";
import { inbox, post, when } from "../support/feedback.ts";
import { FIX, githubTest, test } from "../support/world.ts";

test("a question is answered across a restart, and a pipeline waits for its approval", async ({
  world,
}) => {
  const command = [
    when("ADD-A-NOTE", "touch note"),
    when("half up", FIX),
    'notify_human "Invoices too, @all"; touch begun; ask_human "Which rounding?" up even',
  ].join("\n");
  const pipelines = { careful: ["ralph", "approval"] };
  await world.serve({ command, pipelines });
  const story = world.labelIssue("Round", { label: "agent:careful" });
  await story.reaches("waiting");

  expect(await story.comment("has a question")).toMatch(/> Which rounding\?.*`up`, `even`/s);
  expect(await story.comment("A note from")).toContain("`@all`");
  await expect.poll(() => story.payloads("sandbox.parked")).toHaveLength(1);
  expect((await world.cli(["inbox"])).stdout).toMatch(/Which rounding.*Invoices too/s);

  await world.serving.stop("SIGKILL");
  story.issue.comment("/agent never", "stranger");
  story.issue.comment("/agent half up");
  await world.serve();
  await story.comment("Waiting for approval");

  const [approval] = await inbox(world, "kind=approval");
  const rejection = { answer: "reject", note: "ADD-A-NOTE", by: "dana" };
  await post(world, `/api/inbox/${approval.id}/answer`, rejection);
  expect(await story.comment("Rejected by dana")).toContain("> ADD-A-NOTE");
  await expect.poll(() => inbox(world, "kind=approval")).toHaveLength(1);
  expect([...world.repo.git.branches().keys()]).toEqual(["main"]);

  story.issue.comment("/agent approve");
  const pull = await story.pullRequest();
  expect(world.repo.git.git("diff", "--name-only", "main", pull.head)).toBe(
    "begun\nnote\nsrc/cart.js",
  );
  expect(await inbox(world, "status=answered")).toMatchObject([
    { answer: "approve", decided_by: "maintainer" },
    { answer: "reject", decided_by: "dana" },
    { answer: "half up", decided_by: "maintainer" },
  ]);
});

githubTest(
  "a fixture and each part of a long protected change are approved, and a rejected one is undone",
  async ({ world }) => {
    const key = `printf -- '-----BEGIN %s KEY-----\\n%s\\n' PRIVATE ${"MIIE".repeat(16)} > test/fixture.pem`;
    const workflow =
      "mkdir -p .github; (yes '# padding' | head -2500; echo 'on: push') > .github/ci.yml";
    const command = `${when("NOT-THAT-FILE", "rm -r .github")}; ${FIX}; ${key}; ${workflow}`;
    await world.serve({ command });
    const story = world.labelIssue();

    expect(await story.comment("May test/fixture.pem be pushed")).not.toContain("MIIE");
    story.issue.comment("/agent approve");
    expect(await story.comment("Part 1 of 2")).not.toContain("on: push");
    story.issue.comment("/agent approve");
    expect(await story.comment("Part 2 of 2")).toContain("+on: push");
    expect([...world.repo.git.branches().keys()]).toEqual(["main"]);

    story.issue.comment("/agent reject NOT-THAT-FILE");
    const pull = await story.pullRequest();
    expect(world.repo.git.git("diff", "--name-only", "main", pull.head)).toBe(
      "src/cart.js\ntest/fixture.pem",
    );
  },
);
