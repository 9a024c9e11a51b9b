import { expect } from "vitest";
import { round, when, writes } from "../support/feedback.ts";
import { FIX, githubTest as test } from "../support/world.ts";

const PLAN = { summary: "Round, do not floor.", steps: [{ description: "Edit the cart" }] };
const as = (role: string, then: string) => when(`You are the \`${role}\` agent`, then);

test("the team pipeline: a malformed plan, a rejection, a regression, and the integrator's text", async ({
  world,
}) => {
  const reviewer = `touch by-reviewer; if [ -f revised ]; then ${writes({ verdict: "approve" })}
    else ${writes({ verdict: "send_back", comments: ["MARK-IT"] })}; fi`;
  const command = [
    when("plan.json is wrong", writes(PLAN)),
    as("planner", writes({ summary: "No steps" })),
    as("reviewer", reviewer),
    as(
      "integrator",
      `echo docs > NOTES.md; ${writes({ title: "Round prices", body: "By cents." })}`,
    ),
    when("over 10% worse", "echo 105 ms > cost"),
    when("MARK-IT", "touch revised"),
    when("Round, do not floor.", `${FIX}; echo 111 ms > cost`),
  ].join("\n");
  world.repo.git.commit("main", { cost: "100 ms\n" });
  await world.serve({ command, verify: "grep -q Math src/cart.js", bench: "cat cost" });
  const story = world.labelIssue("Round", { label: "agent:team" });
  const pull = await story.pullRequest();

  const turns = (await story.payloads("run.state"))
    .filter(({ phase }) => phase === "working" || phase === "verifying")
    .map(({ role, purpose = "gate" }) => `${role} ${purpose}`);
  expect(turns).toEqual([
    ...["planner task", "planner correction", "coder task", "reviewer task"],
    ...["coder send_back", "reviewer task", "tester gate"],
    ...["coder repair", "reviewer task", "tester gate", "integrator task", "integrator gate"],
  ]);
  expect(world.repo.git.git("log", "--format=", "--name-only", `main..${pull.head}`)).not.toContain(
    "by-reviewer",
  );
  expect(story.file("NOTES.md")).toBe("docs");
  expect(pull.title).toBe("Round prices");
  expect(pull.body).toContain("> By cents.");
  expect(pull.body).toContain("105 ms, against 100 on the base (+5.0%)");
});

test("a scholar's large change is refused, and its sub-issues are capped, linked and not started", async ({
  world,
}) => {
  const parts = (count) => ({
    sub_issues: Array.from({ length: count }, (_, at) => ({ title: `Part ${at}`, body: "@all" })),
  });
  const command = [
    when("sub_issues.json is wrong", `${writes(parts(2))}; echo The tax step rounds twice.`),
    when("49 lines at most", writes(parts(3))),
    "seq 50 > big.txt",
  ].join("\n");
  await world.serve({ command, max_sub_issues: 2 });
  const story = world.labelIssue("Study it", { label: "agent:scholar" });
  await story.reaches("done");

  expect(await story.comment("From `scholar`")).toMatch(/> The tax step rounds twice.*- #2\n- #3/s);
  expect(world.repo.issues.slice(1)).toMatchObject([
    { title: "Part 0", labels: [], parent: { number: 1 } },
    { title: "Part 1", body: expect.stringContaining("> `@all`") },
  ]);
  expect(await story.payloads("run.sub_issue")).toMatchObject([{ number: 2 }, { number: 3 }]);
  expect([...world.repo.git.branches().keys()]).toEqual(["main"]);
  await world.polled();
  expect(await world.runs()).toHaveLength(1);
});

test("mu may change only the memory, which the issue that it blocked is then told", async ({
  world,
}) => {
  const remember = `mkdir .ralph; echo '{"trap":"CENTS"}' > .ralph/memory.json; echo Learnt it.`;
  const command = [
    when("may change only .ralph/memory.json", remember),
    as("mu", `${remember}; ${FIX}`),
    when("CENTS", "echo I remember."),
  ].join("\n");
  await world.serve({ command });
  const mu = world.labelIssue("Learn", { label: "agent:mu" });
  const later = world.labelIssue("Use it", { body: "Blocked by #1" });
  const pull = await mu.pullRequest();

  expect(world.repo.git.git("diff", "--name-only", "main", pull.head)).toBe(".ralph/memory.json");
  expect(await mu.comment("From `mu`")).toContain("> Learnt it.");
  await later.comment("**Blocked by:** #1");
  expect(await later.run()).toMatchObject({ state: "queued", blocked_by: ["#1"], sandbox: null });

  pull.merge();
  expect(await later.comment("### No change")).toContain("I remember.");
});

test("skills come from the repository and a library, by role or by a comment", async ({
  world,
}) => {
  world.github.createRepo("acme/playbooks", { "skills/tidy/SKILL.md": "# Tidy up\n\nSWEEP" });
  world.repo.git.commit("main", {
    ".github/issuedock/skills/release.md": "---\ndescription: Cut a release\n---\nBUMP",
    ".github/issuedock/roles/ralph.md": "---\nskills: [tidy]\n---\nBe brief on {REPO}.",
  });
  const command = `${when("BUMP", 'cp "$BRIEFING_FILE" told.txt; cat $SKILLS_DIR/*/SKILL.md > skills.txt')}`;
  await world.serve(
    { command, skill_library: "acme/playbooks", feedback: { quiet: "0" } },
    { repos: ["acme/shop"] },
  );
  await world.polled();
  const story = world.follow(world.repo.openIssue("Ship it"));
  story.issue.comment("/agent /release 2.0", "stranger");
  await world.polled();
  expect(await world.runs()).toEqual([]);

  story.issue.comment("/agent /release 2.0");
  const pull = await story.pullRequest();
  expect(story.file("told.txt")).toMatch(/Be brief on acme\/shop.*tidy\/SKILL.md`: Tidy up.*2\.0/s);
  expect(story.file("skills.txt")).toMatch(/name: release.*BUMP.*name: tidy.*SWEEP/s);

  pull.comment("/agent /relaese");
  await world.follow(pull).comment('Did you mean "release"?');
  pull.comment("/agent /release 2.1");
  await round(world, story, 1);
  expect(story.file("told.txt")).toContain("2.1");
});

test("one budget spans the roles, and neither a repository nor a label can raise it", async ({
  world,
}) => {
  world.repo.git.commit("main", {
    ".github/issuedock.yaml": `roles:
  thinker: { model: cheap, changes: [], budget_usd: 999 }
  ralph: { budget_usd: 999 }
  saver: { budget_usd: 0.3 }
pipelines:
  thrifty: [thinker, saver]
  duo: [thinker, ralph]`,
  });
  const usage = { input_tokens: 0, output_tokens: 2000 };
  world.model.script = ({ model }) =>
    model === "cheap" ? { text: "Thought.", usage } : { shell: "true", usage };
  const prices = { m: { input: 0, output: 100 }, cheap: { input: 0, output: 50 } };
  await world.serve({ agent: "builtin", model: "m", budget_usd: 5 }, { prices });
  const issue = world.repo.openIssue("Spend").label("budget:0.6").label("budget:900");
  issue.label("model:cheap", "stranger").label("agent:duo");
  const story = world.follow(issue);

  expect((await story.reaches("failed")).reason).toContain("budget of $0.60");
  expect(world.model.requests.map(({ body }) => body.model)).toEqual(["cheap", "m", "m"]);
  expect((await story.payloads("model.usage")).map(({ role }) => role)).toEqual([
    "thinker",
    "ralph",
    "ralph",
  ]);

  const capped = world.labelIssue("Spend less", { label: "agent:thrifty" });
  expect(await capped.reaches("failed")).toMatchObject({
    cost_usd: 0.3,
    reason: expect.stringContaining("budget of $0.40"),
  });
});
