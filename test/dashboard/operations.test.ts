import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { getCosts, getRunCosts } from "../../src/api/operations/costs.ts";
import { getFleet } from "../../src/api/operations/fleet.ts";
import { getRunSteps, getTimeline } from "../../src/api/operations/timeline.ts";
import { Project } from "../../src/cli/project.ts";
import { folderWith } from "../support/folder.ts";
import { ago, DAY, HOUR, pastRun, storeCall, storeRun } from "../support/past-runs.ts";
import { aPull, place } from "../support/run.ts";

function open() {
  const dir = folderWith({ "issuedock.yaml": "repos: [acme/quiet]" });
  const project = new Project(join(dir, "issuedock.yaml"));
  onTestFinished(() => void project.store.db.sqlite.close());

  const ask = (operation, input = {}) =>
    operation.output.parse(operation.run(operation.input.parse(input), project));
  return { store: project.store, ask };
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
