import { expect } from "vitest";
import { settings } from "../../src/config/settings.ts";
import { reportCheck } from "../../src/demo/github/checks.ts";
import { review } from "../../src/demo/github/reviews.ts";
import { TransientError } from "../../src/errors/errors.ts";
import { listChecks } from "../../src/github/checks.ts";
import { listComments } from "../../src/github/comments.ts";
import { getIssue, listChanged, listEvents } from "../../src/github/issues.ts";
import { cancelMerge, mergePull } from "../../src/github/merge.ts";
import { hasOurSection, newBody, sectionFor, withSection } from "../../src/github/pull-text.ts";
import { getPull, openPull } from "../../src/github/pulls.ts";
import { ReadFailures } from "../../src/github/read-failures.ts";
import { RefusalMemory } from "../../src/github/refusals.ts";
import { readReviews } from "../../src/github/reviews.ts";
import { triage } from "../../src/runs/intake/failed-checks.ts";
import { clientFor, LOGINS } from "../support/exercise-github.ts";
import { test } from "../support/world.ts";

function aPull({ repo }) {
  const head = repo.git.commit("work", { "new.txt": "new" });
  const pull = repo.openPull({ title: "A", body: "", head: "work", base: "main" }, "maintainer");
  return { pull, head };
}

const queue = [{ type: "merge_queue", branches: "main" }];

test.for([
  [{}, "merged"],
  [{ codeOwners: ["owner"] }, "blocked"],
  [{ codeOwners: ["owner"], allowsAutoMerge: true }, "auto_merge"],
  [{ rules: queue }, "queued"],
  [{ rules: queue, codeOwners: ["owner"] }, "blocked"],
  [{ rules: queue, codeOwners: ["owner"], allowsAutoMerge: true }, "auto_merge"],
])("an admin's merge in a repository with %j is %s", async ([rules, is], { world }) => {
  const { pull, head } = aPull(world);
  Object.assign(world.repo, rules);
  const repo = clientFor(world, world.github.issueToken("maintainer"));

  for (const _ of [1, 2])
    expect(await mergePull(repo, pull.number, { head, method: "squash" })).toMatchObject({ is });
  expect(Boolean(pull.merged)).toBe(is === "merged");
  expect([pull.autoMerge?.method, pull.isQueued]).toEqual([
    is === "auto_merge" ? "squash" : undefined,
    is === "queued",
  ]);

  await cancelMerge(repo, pull.number);
  expect([pull.autoMerge, pull.isQueued]).toEqual([undefined, false]);
});

test.for([
  ["POST", 422, "Validation Failed: was submitted too quickly"],
  ["PUT", 405, "Base branch was modified. Review and try the merge again."],
])("a %s that gets %i %j is to be tried again", async ([method, status, message], { world }) => {
  const head = world.repo.git.commit("work", { "new.txt": "new" });
  world.github.intercept = (request, proceed) =>
    request.method === method && request.url.pathname !== "/graphql"
      ? { status, body: { message } }
      : proceed();

  const repo = clientFor(world);
  const pull = { branch: "work", base: "main", title: "A", text: { above: "", section: "B" } };
  const merging = openPull(repo, pull).then(({ number }) =>
    mergePull(repo, number, { head, method: "merge" }),
  );
  await expect(merging).rejects.toThrow(TransientError);
});

test.for(["a classic token", "a fine-grained token"])(
  "with %s, the newest run of a check counts",
  async (kind, { world }) => {
    const { pull, head } = aPull(world);
    const repo = clientFor(world, world.github.issueToken("maintainer", LOGINS[kind]));
    const states = async () => (await listChecks(repo, head)).all.map(({ state }) => state).sort();

    reportCheck(pull, { name: "test (matrix.node)", workflow: 1, result: "cancelled" });
    for (const result of ["failure", "cancelled", "success"])
      reportCheck(pull, { workflow: 1, result });
    expect(await states()).toEqual(["passed"]);

    // Another workflow's job of the same name is another check.
    reportCheck(pull, { workflow: 2, result: "failure" });
    reportCheck(pull, { workflow: 1, result: "success" });
    expect(await states()).toEqual(["failed", "passed"]);
  },
);

/** What names a thing, or says where it stands, is never null on GitHub. */
const NEVER_NULL =
  /^(id|number|sha|ref|head|base|head_sha|updated_at|check_runs|workflow_runs|total_count)$/;

test("a null in any other field, or in a list, stops no reader", async ({ world }) => {
  const { pull, head } = aPull(world);
  pull.label("agent:spawn").comment("Hello");
  review(pull, { body: "Hm", comments: [{ path: "new.txt", line: 1, body: "Why?" }] });
  for (const kind of ["job", "status"]) reportCheck(pull, { kind, name: kind, result: "failure" });

  const nulled = (value, depth) => {
    if (Array.isArray(value)) return [null, ...value.map((it) => nulled(it, depth))];
    if (typeof value !== "object" || value === null) return value;
    const entries = Object.entries(value).map(([key, it]) => {
      const isKept = NEVER_NULL.test(key) || (depth > 0 && typeof it === "object");
      return [key, isKept ? nulled(it, depth - 1) : null];
    });
    return { ...Object.fromEntries(entries), a_new_field: {} };
  };

  for (const depth of [0, 1]) {
    world.github.intercept = (_request, proceed) => {
      const answer = proceed();
      return { ...answer, body: nulled(answer.body, depth) };
    };
    const repo = clientFor(world);
    const lists = [listChanged(repo), listEvents(repo, 1), listComments(repo, 1)];

    expect((await Promise.all(lists)).map(({ length }) => length)).toEqual([1, 1, 1]);
    expect(await getIssue(repo, 1)).toMatchObject({ open: true });
    expect(await getPull(repo, 1)).toMatchObject({ state: "open", head });
    expect((await readReviews(repo, 1)).inline).toHaveLength(1);
    expect((await listChecks(repo, head)).all.map(({ state }) => state)).toContain("pending");
  }
});

test("only our section of the text is rewritten", () => {
  const first = newBody({
    above: "Closes #1",
    section: "Old\n<!-- issuedock:end -->\nstill old",
    below: "- [ ] Tested",
  });
  const edited =
    `Mine\n\n${first.replace("[ ]", "[x]").replace("Closes", "Refs")}\nMore`.replaceAll(
      "\n",
      "\r\n",
    );
  const next = withSection(edited, "New");

  expect(next).toMatch(/^Mine\s+Refs #1\s+<!--.*-->\s+New\s+<!--.*-->\s+- \[x\] Tested\s+More$/);
  expect(withSection(next, "New")).toBe(next);
  expect(withSection("All theirs", "New")).toMatch(/^All theirs\s+<!--.*-->\s+New/);

  const released =
    "Closes #1\n\n## Summary\n\n---\n\n1 file changed (+1 −1) · cost $0 · role `ralph` · issuedock run `r_01`";
  expect(withSection(`${released}\n\nMine`, "New")).toMatch(
    /^Closes #1\s+<!--.*-->\s+New\s+<!--.*-->\s+Mine$/,
  );
  expect([released, first, "Closes #1\n\nMine"].map(hasOurSection)).toEqual([true, true, false]);
});

const refusal = (status, message = "No") =>
  Object.assign(new Error(message), { response: { status, headers: {} } });

test("a refusal is asked for again only after news, and a missing permission once for all commits", async () => {
  let [now, asked] = [0, 0];
  const memory = new RefusalMemory(() => now);
  const ask = (path, status) =>
    memory
      .ask(`http://127.0.0.1/repos/a/b/${path}`, async () => {
        asked++;
        if (status !== 200) throw refusal(status);
      })
      .catch(() => "refused");

  const askedInAnHour = async (atEachPoll) => {
    asked = 0;
    for (const end = now + 3_600_000; now < end; now += 10_000) {
      atEachPoll?.();
      for (const digit of "0123456") await ask(`commits/${digit.repeat(40)}/status`, 403);
    }
    return asked;
  };
  expect([await askedInAnHour(), await askedInAnHour()]).toEqual([3, 0]);
  expect(await askedInAnHour(() => memory.onNews())).toBe(7);

  await ask("issues/1", 404);
  expect([await ask("issues/1", 200), await ask("issues/2", 200)]).toEqual(["refused", undefined]);
});

test("lost access is trouble at once, and an issue that cannot be read after some minutes", () => {
  const failures = new ReadFailures();
  const titles = (now) => failures.troubles(now).map(({ title }) => title);

  failures.failed("a/b#1", refusal(500), 0);
  failures.failed("a/b#1", refusal(500), 170_000);
  expect([titles(170_000), titles(190_000)]).toEqual([[], ["a/b#1 cannot be read"]]);

  failures.failed("a/b", refusal(404), 190_000);
  expect(titles(190_000)).toEqual(["Access to a/b is lost"]);
  for (const subject of ["a/b", "a/b#1"]) failures.worked(subject);
  expect(titles(200_000)).toEqual([]);
});

test("a workflow that is red on the base hides no other job's failure", async ({ world }) => {
  const { pull, head } = aPull(world);
  const repo = clientFor(
    world,
    world.github.issueToken("maintainer", LOGINS["a fine-grained token"]),
  );
  const fail = (name, more) =>
    reportCheck(pull, { name, workflow: 1, workflowName: "CI", result: "failure", ...more });
  const reasons = async () => {
    const facts = { repo, settings: settings.parse({}), earlier: [] };
    const items = await triage((await listChecks(repo, head)).all, await getPull(repo, 1), facts);
    return items.map(({ leftBecause }) => leftBecause);
  };

  fail("deploy", { commit: world.repo.git.tip("main") });
  fail("deploy");
  expect(await reasons()).toEqual(["red_on_base"]);
  fail("test");
  expect(await reasons()).toEqual([undefined]);
});

test("a summary that the text lacks goes into our section", () => {
  const text = { section: "Short", sectionWithSummary: "Long", below: "## What\n- [ ] Tested" };
  expect(["## What\r\n- [x] Tested", "## Other"].map((body) => sectionFor(body, text))).toEqual([
    "Short",
    "Long",
  ]);
});
