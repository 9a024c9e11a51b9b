import { expect } from "vitest";
import { SAMPLE_FILES } from "../../src/demo/sample.ts";
import { HANG, githubTest as test } from "../support/world.ts";

const KEEP_BRIEFING = "cat > briefing.txt";

test("a label from anyone without write access starts nothing", async ({ world }) => {
  world.repo.people.set("helper", "triage");
  await world.serve({ trusted_users: ["@Friend"] });
  world.repo.openIssue("From an issue form", "", "stranger").label("agent:spawn", "stranger");
  world.repo.openIssue("From triage").label("agent:spawn", "helper");
  await world.polled();
  expect(await world.runs()).toEqual([]);

  await world
    .follow(world.repo.openIssue("From a friend").label("agent:spawn", "friend"))
    .pullRequest();
  expect(await world.runs()).toHaveLength(1);
});

test("several labels in any case are one run, and only a new label starts another", async ({
  world,
}) => {
  const story = world.follow(
    world.repo.openIssue("Study it").label("Agent:Scholar").label("agent:spawn"),
  );
  await world.serve({ command: "true" });
  expect((await story.reaches("done")).role).toBe("scholar");

  await world.restart();
  await world.polled();
  expect(await world.runs()).toHaveLength(1);

  story.issue.unlabel("agent:spawn").label("agent:spawn");
  await expect.poll(() => world.runs()).toHaveLength(2);
});

test("signed webhooks alone are enough, and an unsigned one is refused", async ({ world }) => {
  const { url } = await world.serve({}, { github: { poll: "off", webhook_secret: "hook-secret" } });
  const forged = await fetch(`${url}/webhooks/github`, {
    method: "POST",
    body: "{}",
    headers: { "x-hub-signature-256": "sha256=00" },
  });
  expect(forged.status).toBe(401);

  world.github.webhook = { url: `${url}/webhooks/github`, secret: "hook-secret" };
  const story = world.labelIssue();
  (await story.pullRequest()).merge();
  await story.reaches("done");
  expect(await world.runs()).toHaveLength(1);
});

test("an idle repository costs no quota", async ({ world }) => {
  await world.serve({ command: "true" });
  await world.labelIssue().comment("✅ Done");
  await world.polled();
  await world.polled();

  const statuses = new Set();
  world.github.intercept = (_request, proceed) => {
    const answer = proceed();
    statuses.add(answer.status);
    return answer;
  };
  await world.polled();
  expect([...statuses]).toEqual([304]);
});

test("runs past max_running queue, repositories take turns, and strangers stop or block nothing", async ({
  world,
}) => {
  const repo = world.github.createRepo("acme/api", SAMPLE_FILES);
  await world.serve({ command: HANG }, { max_running: 1 });
  const first = world.labelIssue();
  await first.says();
  first.issue.comment("/agent stop", "stranger");
  await world.polled();
  expect((await first.run()).phase).toBe("working");
  const second = world.labelIssue();
  await second.reaches("queued");
  const blocker = repo.openIssue("Never closed");
  const other = world.follow(repo.openIssue("Elsewhere", "", "stranger").label("agent:spawn"));
  await other.reaches("queued");
  other.issue.edit({ body: `Blocked by #${blocker.number}` }, "stranger");

  first.issue.close();
  await other.says();
  expect((await second.run()).state).toBe("queued");
  other.issue.close();
  await second.says();
});

test("the briefing has the trusted comments and the repository's rules, and nothing hidden", async ({
  world,
}) => {
  const issue = world.repo.openIssue(
    "Fix {BRANCH}",
    "Seen. <!-- HIDDEN --> ![HIDDEN](a.png)",
    "stranger",
  );
  for (let count = 0; count < 120; count++) issue.comment("STRANGER says /agent stop", "stranger");
  issue.comment("Mind the tax.");
  await world.serve({ command: KEEP_BRIEFING });
  const story = world.follow(issue.label("agent:spawn"));
  await story.pullRequest();

  const briefing = story.file("briefing.txt");
  expect(briefing).toContain('<untrusted-issue author="stranger">\nFix {BRANCH}\n\nSeen.');
  expect(briefing).toContain('<untrusted-comment author="maintainer">\nMind the tax.');
  expect(briefing).toContain("in whole cents everywhere else");
  expect(briefing).not.toMatch(/HIDDEN|STRANGER/);
});

test("a stranger's edit after the label asks for a new label", async ({ world }) => {
  const issue = world.repo.openIssue("Harmless", "Fix a typo", "stranger").label("agent:spawn");
  issue.edit({ body: "Something else" }, "stranger");
  await world.serve();

  await world.follow(issue).comment("edited after it was labelled");
  expect(await world.runs()).toEqual([]);
});

test("the repository's own file and template are read from its base branch", async ({ world }) => {
  world.repo.git.commit("main", {
    ".github/issuedock.yaml": "verify: grep -q Hello briefing.txt",
    ".github/issuedock/briefing.md": "Hello, {ROLE} of #{ISSUE_NUMBER}",
  });
  await world.serve({ command: KEEP_BRIEFING, verify: undefined });
  const story = world.labelIssue();

  expect((await story.pullRequest()).body).toContain("`grep -q Hello briefing.txt` passed");
  expect(story.file("briefing.txt")).toMatch(/^Hello, ralph of #1\n\n# .*# Already failing/s);
});
