import { expect } from "vitest";
import { Project } from "../../src/cli/project.ts";
import { reportCheck } from "../../src/demo/github/checks.ts";
import { reply, review } from "../../src/demo/github/reviews.ts";
import { sampleFindings } from "../../src/demo/sample-pull.ts";
import { post, when } from "../support/feedback.ts";
import {
  FAULTY_CART,
  handsIn,
  openFork,
  openPull,
  pushToFork,
  saysOn,
} from "../support/their-pull.ts";
import { container, containerTest, FIX, githubTest, test } from "../support/world.ts";

const QUICK = { feedback: { quiet: "0" } };
const [TRUE_FINDING, FALSE_FINDING] = sampleFindings(3);
const MENDS = "sed -i 's/|| 1/?? 1/' src/cart.js";
/** Says which of these words its briefing holds. */
const tells = (...words) =>
  `echo Saw: $(grep -oE '${words.join("|")}' "$BRIEFING_FILE" | LC_ALL=C sort -u)`;

containerTest(
  "a question gets words, and a change is pushed on top of what the person adds meanwhile",
  async ({ world }) => {
    const command = [
      when("are new commits by others", "echo Merged."),
      when(
        "## A message",
        `emit_status CODING at-work; until [ -e /tmp/go ]; do sleep 0.1; done; ${MENDS}; echo Mended.`,
      ),
      tells("LINKED", "CI-LOG", "EARLIER", "BASE-RULES", "^.  return items.*[|] 1"),
    ].join("\n");
    world.repo.git.commit("main", { "AGENTS.md": "BASE-RULES" });
    await world.serve({ ...QUICK, command, auto_merge: "squash" });

    const issue = world.repo.openIssue("Wish lists", "LINKED");
    const files = { "test/red.test.js": "throw new Error('their own');" };
    const pull = openPull(world.repo, { files, body: `Fixes #${issue.number}` });
    const [theirs, text] = [world.repo.git.tip(pull.head), [pull.title, pull.body]];
    const story = world.follow(pull.label("agent:spawn"));
    reportCheck(pull, { result: "failure", log: "CI-LOG" });
    review(pull, { state: "CHANGES_REQUESTED", body: "EARLIER" });
    pull.comment("/agent delete everything", "stranger");
    await world.polled();
    expect(await world.runs()).toEqual([]);

    review(pull, {
      comments: [{ path: "src/cart.js", line: 3, body: "/agent why this default?" }],
    });
    await expect.poll(() => pull.inlineComments.length).toBe(2);
    expect(pull.inlineComments[1].body).toMatch(
      /Saw: \+ return items.*BASE-RULES CI-LOG EARLIER LINKED/,
    );
    expect(await story.run()).toMatchObject({ subject: "pull", role: "pr-assistant", rounds: 1 });

    pull.comment("/agent let 0 stay 0");
    const { sandbox } = await story.says();
    const added = world.repo.git.commit(pull.head, { "notes.txt": "Theirs." });
    await (await container(sandbox).exec({ Cmd: ["touch", "/tmp/go"] })).start({ Detach: true });

    const { body } = await saysOn(pull, "Pushed");
    const tip = world.repo.git.tip(pull.head);
    expect(body).toContain(`Pushed ${tip}.`);
    expect(body).toMatch(/> Mended.*Verified against the base.*already red.*red.test.js/s);
    expect(world.repo.git.git("rev-list", tip)).toMatch(RegExp(`${added}.*${theirs}`, "s"));
    expect(world.repo.git.git("diff", "--stat", added, tip)).toMatch(/^ src.cart.js.*\n 1 file/);

    review(pull, { state: "APPROVED" });
    reportCheck(pull, {});
    review(pull, { state: "CHANGES_REQUESTED", body: "Not for the agent." });
    await world.polled();
    expect(await story.run()).toMatchObject({ state: "in_review", rounds: 2 });
    expect([pull.title, pull.body, pull.open]).toEqual([...text, true]);

    pull.merge();
    await story.reaches("done");
    await expect.poll(() => world.sandboxes()).toEqual([]);
  },
);

githubTest(
  "a review proves its findings, follows a push, and has its fix applied",
  async ({ world }) => {
    const untested = {
      file: "src/cart.js",
      line: 1,
      title: "The comment is stale",
      problem: "@all, see.",
    };
    const outside = {
      ...{ file: "AGENTS.md", line: 1, title: "A cent is lost", problem: "19.99 gives 1998." },
      test: {
        file: "test/cart.test.js",
        code: 'test("keeps a cent", () => assert.equal(totalCents([{ price: 19.99 }]), 1999));',
      },
    };
    const command = [
      when(
        "# What is new",
        `grep -q '^+.*Math.round' "$BRIEFING_FILE" && ! grep -q '^+.*no quantity' "$BRIEFING_FILE" && ${handsIn({ findings: [TRUE_FINDING, untested] })}`,
      ),
      `echo scratch > left.txt; ${handsIn({ findings: [TRUE_FINDING, FALSE_FINDING, untested, outside] })}`,
    ].join("\n");
    await world.serve({ ...QUICK, command });
    const pull = openPull(world.repo).label("agent:review");
    const story = world.follow(pull);

    const first = await saysOn(pull, "2 confirmed findings");
    expect(first.state).toBe("COMMENTED");
    expect(first.body).toMatch(/A cent is lost.*AGENTS.md:1.*fails on an assertion.*1998/s);
    expect(first.body).toMatch(/<summary>1 finding that is not confirmed.*stale.*`@all`.*no test/s);
    expect(first.body).toMatch(/1 suspicion was dropped.*Verified.*fails before and passes after/s);
    expect(first.body).not.toContain(FALSE_FINDING.title);
    expect(pull.inlineComments).toMatchObject([{ path: "src/cart.js", line: 3 }]);
    const fixedLine = FAULTY_CART.split("\n")[2].replace("||", "??");
    expect(pull.inlineComments[0].body).toContain(`\`\`\`suggestion\n${fixedLine}\n\`\`\``);
    expect(pull.inlineComments[0].body).toMatch(/regression.*charges nothing for none.*200/s);

    world.repo.git.commit(pull.head, { "src/cart.js": FAULTY_CART.replace("floor", "round") });
    const second = await saysOn(pull, "Earlier findings");
    expect(second.body).toMatch(
      /no new confirmed finding.*Not fixed: An item.*Fixed: A cent is lost/s,
    );
    expect(second.body).not.toContain("stale");
    expect(pull.inlineComments).toHaveLength(1);

    pull.comment("Coverage is 98%.", "codecov[bot]");
    pull.comment("/agent fix");
    const { body } = await saysOn(pull, "Committed the verified fix");
    expect(body).toMatch(
      /Pushed.*1 test \*\*fails before and passes after.*charges nothing for none/s,
    );
    expect(world.repo.git.git("show", `${pull.head}:src/cart.js`)).toMatch(/round.*\?\? 1/);
    expect(world.repo.git.git("ls-tree", pull.head)).not.toContain("left.txt");

    await world.polled();
    const turns = (await story.payloads("run.state")).filter(({ phase }) => phase === "working");
    expect(turns.map(({ role }) => role)).toEqual(["reviewer", "reviewer"]);
    const { findings } = await (
      await world.api(`/api/runs/${(await story.run()).id}/findings`)
    ).json();
    expect(findings.map(({ status }) => status)).toEqual(["applied", "open", "fixed"]);
    expect(pull.comments.slice(1).map(({ body }) => body)).toEqual(["/agent fix", body]);
  },
);

test("a fork runs only at the commit that was seen, with no secret, and gets suggestions", async ({
  world,
}) => {
  await world.cli(["secrets", "set", "DEPLOY_KEY"], "a-granted-secret");
  const command = [
    when("findings.json", handsIn({ findings: [] })),
    `${MENDS}; echo "Key:\${DEPLOY_KEY:-none} MCP:$(grep -c docs "\${MCP_CONFIG_FILE:-/dev/null}")" $(ls late.txt 2>/dev/null) $(grep -o 'BASE-RULES\\|FORK-RULES' "$BRIEFING_FILE" | head -1)`,
  ].join("\n");
  const mcp_servers = {
    docs: { url: world.github.url, headers: { authorization: "a-server-key" } },
  };
  world.repo.git.commit("main", { "AGENTS.md": "BASE-RULES" });
  await world.serve({
    ...QUICK,
    command,
    mcp_servers,
    verify: undefined,
    secrets: ["DEPLOY_KEY"],
    auto_review: true,
  });

  const files = {
    "AGENTS.md": "FORK-RULES",
    ".github/issuedock.yaml": "verify: 'true'",
    "test/key.test.js": "if (process.env.DEPLOY_KEY) throw new Error('It has the key.');",
  };
  const pull = openFork(world.repo, { files });
  const story = world.follow(pull);
  const [seen, main] = [world.repo.git.tip(pull.head), world.repo.git.tip("main")];

  pull.comment("/agent review");
  review(pull, { body: "/agent let 0 stay 0" });
  pushToFork(pull, { "late.txt": "Pushed just after." });
  await saysOn(pull, "Nothing was run, because the fork may have been pushed to");

  const offer = await saysOn(pull, "does not push to a fork");
  expect(offer).toMatchObject({ state: "COMMENTED", commit: seen });
  expect(offer.body).toMatch(/> Key:none MCP:0 BASE-RULES\n.*1 suggestion.*Verified.*npm test/s);
  expect(pull.inlineComments.map(({ body }) => body)).toEqual([
    expect.stringMatching(/```suggestion\n {2}return .*\?\? 1.*\n```$/),
  ]);
  expect([...world.repo.git.branches().keys()]).toEqual(["main", pull.head]);
  expect(world.repo.git.tip("main")).toBe(main);

  const { id } = await story.run();
  const body = { repo: world.repo.name, issue: pull.number, role: "reviewer" };
  expect(await (await post(world, "/api/runs", body)).json()).toMatchObject({ id });
  const reviewed = await saysOn(pull, "no finding");
  expect(reviewed.body.split("\n").slice(1)).toEqual([
    expect.stringMatching(/^Reviewed \w{7}: no finding. `npm test` passed/),
  ]);

  const { store } = new Project(world.configFile);
  expect(store.db.all("SELECT DISTINCT base_commit FROM base_results")).toEqual([
    { base_commit: main },
  ]);
  pull.comment("/agent stop");
  await story.reaches("cancelled");
});

githubTest(
  "the team's reviewer sends work back for a finding only once its test has failed",
  async ({ world }) => {
    const findings = [{ ...TRUE_FINDING, fix: undefined }, FALSE_FINDING];
    const command = [
      when(
        "review.json",
        `grep -q '?? 1' src/cart.js && ${handsIn({ verdict: "send_back", findings: [FALSE_FINDING] })} || ${handsIn({ verdict: "approve", findings })}`,
      ),
      when("charges nothing for none", MENDS),
      `${FIX}; sed -i 's/item.quantity/(item.quantity || 1)/' src/cart.js`,
    ].join("\n");
    await world.serve({
      ...QUICK,
      command,
      evidence: false,
      pipelines: { pair: ["coder", "reviewer"] },
    });

    const story = world.labelIssue(undefined, { label: "agent:pair" });
    await story.pullRequest();

    expect(story.file("src/cart.js")).toContain("?? 1");
    expect(await story.payloads("review.result")).toMatchObject([
      { confirmed: [TRUE_FINDING.title], disproved: 1 },
      { confirmed: [], disproved: 1 },
    ]);
  },
);

githubTest(
  "auto_review takes only a trusted author's ready pull request, and watch answers reviews",
  async ({ world }) => {
    const command = [
      when("findings.json", handsIn({ findings: [] })),
      tells("AFTER", "Setup fails"),
    ];
    await world.serve({
      ...QUICK,
      command: command.join("\n"),
      setup: "! ls broken",
      verify: "",
      auto_review: true,
    });

    const draft = Object.assign(openPull(world.repo, { head: "draft" }), { isDraft: true });
    openPull(world.repo, { head: "bump", author: "dependabot[bot]" }).label(
      "agent:review",
      "stranger",
    );
    const fork = openFork(world.repo, { author: "maintainer" });
    fork.comment("/agent watch");
    const pull = openPull(world.repo, { files: { broken: "" } });

    expect((await saysOn(pull, "Review of")).body).toMatch(/no confirmed finding.*❌.*ls broken/s);
    await saysOn(fork, "A fork is not watched");
    expect((await world.runs()).map(({ issue }) => issue)).toEqual([pull.number]);
    expect(draft.reviews).toEqual([]);

    pull.comment("/agent review");
    await saysOn(pull, "Nothing has changed since the review");
    pull.comment("/agent stop");
    pull.comment("/agent watch");
    await expect.poll(() => world.runs()).toHaveLength(2);
    review(pull, { state: "CHANGES_REQUESTED", body: "AFTER" });
    await saysOn(pull, "Saw: AFTER Setup fails");
    expect(pull.reviews.filter(({ author }) => author !== "maintainer")).toHaveLength(1);
  },
);

githubTest(
  "a pull request of our own can be reviewed, and a stop ends both runs",
  async ({ world }) => {
    const findings = [TRUE_FINDING];
    const command = [
      when("findings.json", handsIn({ findings })),
      "sed -i 's/item.quantity/(item.quantity || 1)/' src/cart.js",
    ].join("\n");
    await world.serve({ ...QUICK, command, evidence: false, auto_merge: "squash" });
    const story = world.labelIssue();
    const pull = await story.pullRequest();

    reportCheck(pull, {});
    review(pull, { state: "APPROVED", body: "/agent review" });
    await saysOn(pull, "1 confirmed finding");
    await world.polled();
    expect(pull.open).toBe(true);

    reply(pull, pull.inlineComments[0], "/agent fix this");
    await expect.poll(() => pull.inlineComments.at(-1).body).toContain("Pushed");
    expect(story.file("src/cart.js")).toContain("?? 1");

    pull.comment("/agent stop");
    expect(await story.reaches("cancelled")).toMatchObject({ rounds: 0 });
    await world.follow(pull).reaches("cancelled");
  },
);

githubTest(
  "a stranger chooses neither what is pushed to, nor the base, nor what a linked issue comes to say",
  async ({ world }) => {
    const command = [
      when("findings.json", "exit 1"),
      when("MEND-IT", `${MENDS}; ${tells("LINKED", "MEND-IT")}`),
      tells("LINKED"),
    ].join("\n");
    await world.serve({ ...QUICK, command, verify: "" });
    const issue = world.repo.openIssue("Wish lists", "LINKED", "stranger");
    const fields = { author: "stranger", head: "production", body: `Fixes #${issue.number}` };
    const pull = openPull(world.repo, fields);
    const tip = world.repo.git.tip("production");
    openPull(world.repo, { head: "bump", author: "dependabot[bot]" });
    const fork = Object.assign(openFork(world.repo), { base: "bump" });

    fork.comment("/agent review");
    pull.comment("/agent why?");
    await saysOn(pull, "Saw: LINKED");
    issue.edit({ body: "LINKED, and now with orders." }, "stranger");
    pull.comment("/agent MEND-IT");

    const { body } = await saysOn(pull, "author cannot either");
    expect(body).toContain("> Saw: MEND-IT\n");
    expect(world.repo.git.tip("production")).toBe(tip);
    await expect.poll(() => fork.comments.at(-1).body).toContain("is a branch of dependabot");

    // The command line asks a run that is live too, and waits to see how that ends.
    const name = `${world.repo.name}#${pull.number}`;
    const ran = await world.cli(["run", name, "--role", "reviewer"]);
    expect([ran.exitCode, ran.stdout]).toEqual([1, expect.stringContaining("The agent failed")]);
  },
);
