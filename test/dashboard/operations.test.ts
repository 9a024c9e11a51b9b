import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { getCosts, getRunCosts } from "../../src/api/operations/costs.ts";
import { listEnvironments } from "../../src/api/operations/environments.ts";
import { getFleet } from "../../src/api/operations/fleet.ts";
import { getRunGate } from "../../src/api/operations/gate.ts";
import { getRunSteps, getTimeline } from "../../src/api/operations/timeline.ts";
import { Project } from "../../src/cli/project.ts";
import { pullVerdict } from "../../src/gate/text/pull-request.ts";
import { untestedLinesText } from "../../src/gate/text/untested-lines.ts";
import { sample } from "../../src/store/gate-report.ts";
import { folderWith } from "../support/folder.ts";
import { ago, DAY, HOUR, pastRun, storeCall, storeRun } from "../support/past-runs.ts";
import { aGateReport, aPlan, aPull, aWork, place } from "../support/run.ts";
import { aProof, PROVEN, reviewedRun, UNTESTED } from "./samples.ts";

function open() {
  const dir = folderWith({ "issuedock.yaml": "repos: [acme/quiet]" });
  const project = new Project(join(dir, "issuedock.yaml"));
  onTestFinished(() => void project.store.db.sqlite.close());

  const context = { ...project, serving: { masker: project.masker } };
  const ask = (operation, input = {}) =>
    operation.output.parse(operation.run(operation.input.parse(input), context));
  return { store: project.store, masker: project.masker, ask };
}

const amounts = (shares) => shares.map(({ name, cost_usd }) => [name, cost_usd]);

test("costs add up by day, repository, role and model, within the period", () => {
  const { store, ask } = open();
  const merged = pastRun(store, { endedAgo: 2 * DAY, usd: 3, pr: "merged" });
  pastRun(store, { endedAgo: 2 * DAY, usd: 1, pr: "merged", role: "mu", model: "haiku" });
  pastRun(store, { endedAgo: 3 * DAY, usd: 2, state: "cancelled", pr: "closed", repo: "acme/api" });
  pastRun(store, { endedAgo: 3 * DAY, usd: 0.5, state: "failed" });
  pastRun(store, { endedAgo: 9 * DAY, usd: 50, pr: "merged" });
  place(store, storeRun(store).id, "review", {}, { pullRequest: aPull() });

  const costs = ask(getCosts, { days: "7" });
  expect(costs).toMatchObject({
    total: { cost_usd: 6.5, calls: 4, input_tokens: 4000 },
    today_usd: 0,
    merged: 2,
    unmerged: 1,
    merge_rate: 2 / 3,
    cost_per_merged_usd: 3.25,
  });
  expect(costs.by_day).toHaveLength(7);
  expect(costs.by_day.map((day) => day.cost_usd).filter(Boolean)).toEqual([2.5, 4]);
  expect(Object.fromEntries(amounts(costs.by_repo))).toEqual({ "acme/shop": 4.5, "acme/api": 2 });
  expect(Object.fromEntries(amounts(costs.by_role))).toEqual({ ralph: 5.5, mu: 1 });
  expect(Object.fromEntries(amounts(costs.by_model))).toEqual({ sonnet: 5.5, haiku: 1 });

  expect(ask(getCosts, { repo: "acme/api" })).toMatchObject({
    total: { cost_usd: 2 },
    merge_rate: 0,
    cost_per_merged_usd: null,
  });
  expect(ask(getCosts, { repo: "acme/quiet" }).merge_rate).toBeNull();

  storeCall(store, { ...merged, role: "reviewer" }, 4);
  expect(ask(getRunCosts, { id: merged.id }).by_role).toMatchObject([
    { name: "reviewer", cost_usd: 4 },
    { name: "ralph", cost_usd: 3 },
  ]);
});

test("the fleet lists live runs before newer ended ones, and searches plain text", () => {
  const { store, ask } = open();
  const live = place(store, storeRun(store, { title: "100% broken" }).id, "working");
  store.events.append(live, { type: "status", payload: { status: "CODING", detail: { a: 1 } } });
  pastRun(store);
  pastRun(store, { state: "failed" });

  expect(ask(getFleet, { limit: 1 })).toMatchObject({
    runs: [{ run: { id: live.id }, activity: { status: "CODING", detail: "" } }],
    counts: { running: 1, done: 1, failed: 1 },
    repos: ["acme/quiet", "acme/shop"],
  });
  for (const search of ["%", "BROKEN", `shop#${live.issue} `, live.id]) {
    expect(ask(getFleet, { search }).counts, search).toEqual({ running: 1 });
  }

  place(store, live.id, "verifying");
  expect(ask(getFleet, { state: "running" }).runs).toMatchObject([{ activity: null }]);

  place(store, live.id, "planning");
  for (const message of ["Building the image", "Trying the setup"])
    store.events.append(live, { type: "run.progress", payload: { message } });
  expect(ask(getFleet).runs[0].activity).toEqual({
    status: "PLANNING",
    detail: "Trying the setup",
  });
  place(store, live.id, "preparing");
  expect(ask(getFleet).runs[0].activity).toBeNull();
});

test("steps show failures, sub-issues and attempts, and the timeline the gaps", () => {
  const { store, ask } = open();
  const child = pastRun(store, { endedAgo: 3 * DAY });
  const run = ago(3 * DAY, () => storeRun(store));
  const move = (hours: number, ...where) => ago(hours * HOUR, () => place(store, run.id, ...where));

  move(9, "working");
  move(8, "verifying");
  store.events.append(run, {
    type: "run.sub_issue",
    payload: { number: child.issue, title: "A part", url: "http://127.0.0.1/2" },
  });
  store.events.append(run, { type: "gate.result", payload: { passed: false } });
  move(7, "working", { work: { repairs: 1 } });
  move(6, "stopping");
  move(6, "ended", { ending: { state: "failed", reason: "It crashed." } });
  move(2, "queued", {}, { attempt: 2 });

  expect(ask(getRunSteps, { id: run.id }).steps).toMatchObject([
    { phase: "queued", outcome: "done" },
    { phase: "working", outcome: "done", sub_issues: [{ run: { id: child.id, state: "done" } }] },
    { phase: "verifying", outcome: "failed" },
    { phase: "working", outcome: "failed" },
    { phase: "queued", attempt: 2, outcome: null },
  ]);

  const { runs } = ask(getTimeline, { since: "24h" });
  const hoursAgo = (time) => time && Math.round((Date.now() - Date.parse(time)) / HOUR);
  expect(runs).toHaveLength(1);
  expect(
    runs[0].spans.map((it) => `${it.state} ${hoursAgo(it.started_at)} ${hoursAgo(it.ended_at)}`),
  ).toEqual(["queued 72 9", "running 9 6", "queued 2 null"]);
  expect(ask(getTimeline, { since: "7d", limit: 1 }).more).toBe(true);
});

const [PASSING] = aGateReport().commands;
const EXCUSED = { ...PASSING, cmd: "lint", exitCode: 1, outcome: "excused" };

test.for([
  ["verified", "**Verified** on", [PASSING]],
  ["verified_against_base", "**Verified against the base** on", [PASSING, EXCUSED]],
  ["not_verified", "**Not verified**", [EXCUSED]],
  ["not_verified", "**Not verified.**", []],
])("the gate's verdict is %s where the pull request says %s", ([verdict, words, commands]) => {
  const { store, ask } = open();
  const gate = aGateReport({ commands });
  const { id } = place(store, storeRun(store).id, "publishing", { work: { gate } });

  expect(pullVerdict(gate)).toContain(words);
  expect(ask(getRunGate, { id })).toMatchObject({ verdict, is_outdated: false });
});

test("the gate gives the pull request's facts as data, beside its released fields", () => {
  const { store, masker, ask } = open();
  masker.add("expected 1999");
  const { id, plan } = reviewedRun(store);
  const gate = ask(getRunGate, { id });

  expect(gate).toMatchObject({
    commit: PROVEN.commit,
    in_container: false,
    commands: [
      { name: "setup", cmd: "npm ci", exit_code: 0, duration_ms: 0, output: "", reused: true },
      { outcome: "excused", ending: "exited with code 1", tests: { passed: 41, total: 42 } },
    ],
    already_red: { count: 1, items: ["tax > rounds in Zürich"] },
    evidence: {
      before: {
        failed: { items: [{ kind: "assertion", message: "***, got 1998" }] },
        unloadable: { items: [{ id: "test/money.test.js", kind: "load" }] },
      },
      old_tests: { outcome: "hold", held: 39 },
    },
    bench: { head: 95, base: 100 },
    deviations: PROVEN.deviations,
    untested_lines: { tried: 3, unnoticed: { items: [{ label: "src/my cart.js:12-14" }] } },
  });
  for (const { text } of gate.findings.filter(({ kind }) => kind !== "note"))
    expect(pullVerdict(PROVEN)).toContain(text);
  expect(untestedLinesText(UNTESTED, plan.webUrl)).toContain(
    `(${gate.untested_lines.unnoticed.items[0].url})`,
  );
});

test("a failed gate in a later round borrows nothing from the pull request's", () => {
  const { store, ask } = open();
  expect(ask(getRunGate, { id: storeRun(store).id })).toMatchObject({
    commit: null,
    verdict: null,
    commands: [],
  });

  const { id } = reviewedRun(store);
  const failing = sample([{ id: "adds", kind: "assertion", message: "no", onBase: "passed" }]);
  const gate = aGateReport({ commit: "broken", passed: false, failing, vanished: sample(["a"]) });
  place(store, id, "working", { work: aWork({ gate, head: "repaired" }) });
  expect(ask(getRunGate, { id })).toMatchObject({
    verdict: "failed",
    summary: "1 test fails.",
    is_outdated: true,
    failing: { items: [{ id: "adds", on_base: "passed" }] },
    vanished: { items: ["a"] },
    evidence: null,
    untested_lines: null,
  });

  const slow = aGateReport({ bench: { ...PROVEN.bench, head: 200 } });
  place(store, id, "working", { work: { gate: { ...slow, passed: false } } });
  expect(ask(getRunGate, { id })).toMatchObject({
    summary: expect.stringContaining("over 10% worse"),
    findings: [],
  });
});

test("each repository's environment has its sources, and its problem has no secret", () => {
  const { store, masker, ask } = open();
  masker.add("hunter2-hunter2");
  storeRun(store);
  const problem = { reason: "Setup failed.", advice: "Set `setup`.", detail: "hunter2-hunter2" };
  const { environment } = aPlan({ verify: "make test" }).environment;
  store.proofs.set(aProof({ state: "unusable", problem, environment }));

  expect(ask(listEnvironments).environments).toMatchObject([
    { repo: "acme/quiet", state: "not_tried", tried_at: null, values: [], problem: null },
    {
      repo: "acme/shop",
      state: "unusable",
      values: [{ part: "test", value: "make test", source: "the config" }],
      problem: { ...problem, detail: "***" },
    },
  ]);
  expect(ask(listEnvironments, { repo: "acme/quiet" }).environments).toHaveLength(1);
});
