import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { asCsv } from "../../src/reports/csv.ts";
import { buildReport } from "../../src/reports/data.ts";
import { asHtml } from "../../src/reports/html.ts";
import { asMarkdown } from "../../src/reports/render.ts";
import { summarize } from "../../src/reports/summary.ts";
import { openStore } from "../../src/store/store.ts";
import { issuedock } from "../support/cli.ts";
import { folderWith } from "../support/folder.ts";
import { HOUR, pastRun } from "../support/history.ts";
import { githubTest as scenario } from "../support/world.ts";

const WEEK = { sinceMs: 168 * HOUR };

function fleet(dir = folderWith()) {
  const store = openStore(join(dir, ".issuedock"), (it) => it);
  for (const run of [
    { hoursAgo: 300, end: "merged", minutesToPr: 1, usd: 100 },
    { hoursAgo: 168.5, end: "merged", minutesToPr: 1, usd: 100 },
    { hoursAgo: 100, end: "merged", minutesToPr: 10, usd: 1.5 },
    { hoursAgo: 90, end: "cancelled", minutesToPr: 20, usd: 2, repo: "acme/api" },
    { hoursAgo: 80, end: "open", minutesToPr: 50, usd: 0.5, model: "model-4-7" },
    { hoursAgo: 30, end: "failed", reason: "The checks failed after 1 repair." },
    { hoursAgo: 20, end: "failed", reason: "The checks failed after 3 repairs." },
    { hoursAgo: 10, end: "failed", reason: "The agent failed." },
  ]) {
    pastRun(store, run);
  }
  return store;
}

test("a report counts each thing in the period in which it happened", () => {
  const store = fleet();
  const report = buildReport(store, WEEK);

  expect(report).toMatchObject({
    runs: { total: 6, by_state: { done: 1, cancelled: 1, in_review: 1, failed: 3, queued: 0 } },
    pull_requests: { merged: 2, unmerged: 1, open: 1, merge_rate: 0.6667 },
    time_to_pr_s: { median: 1200, p90: 2640 },
    spend: {
      total_usd: 4,
      per_merged_pr_usd: 2,
      by_model: [
        { name: "model-1", usd: 3.5 },
        { name: "model-4-7", usd: 0.5 },
      ],
    },
    failure_causes: [
      { cause: "The checks failed after N repairs.", runs: 2 },
      { cause: "The agent failed.", runs: 1 },
    ],
  });
  const total = (key) => report.days.reduce((sum, day) => sum + day[key], 0);
  expect(["runs", "merged", "failed", "usd"].map(total)).toEqual([6, 2, 3, 4]);
  expect(buildReport(store, { ...WEEK, repo: "acme/api" })).toMatchObject({
    runs: { total: 1 },
    pull_requests: { merge_rate: 0 },
    spend: { total_usd: 2, per_merged_pr_usd: null },
  });
});

test("untrusted text stays text in each format", () => {
  const store = openStore(folderWith(), (it) => it);
  const model = '<img src=x onerror="alert(1)">|\n# @everyone [a](b)';
  for (const reason of ["=1+1", " +A1", "\t-B2", '@SUM("a,b")', "a;=C3"]) {
    pastRun(store, { hoursAgo: 2, end: "failed", reason, model });
  }
  const report = { ...buildReport(store, WEEK), summary: "</blockquote><script>" };

  expect(asHtml(report)).not.toMatch(/<img|<script/);
  expect(asMarkdown(report)).not.toMatch(/<img|<script|(?<!`)@everyone|^# @|\[a\]/m);
  expect(asCsv(report).match(/^failure_cause.*/gm)).toEqual([
    "failure_cause,'=1+1,1",
    "failure_cause,' +A1,1",
    "failure_cause,' -B2,1",
    `failure_cause,"'@SUM(""a,b"")",1`,
    `failure_cause,"a;'=C3",1`,
  ]);
});

test("a summary is dropped if it holds a number that is not in the data", async () => {
  const report = buildReport(fleet(), WEEK);
  const verdict = (text) => summarize(report, async () => text);

  for (const summary of [
    "Of 6 runs, three failed. 67% were merged, at $2 each; model-4-7 cost $0.50.",
    "A quiet 7 days: the median was 20m.",
  ]) {
    expect(await verdict(summary)).toEqual({ summary });
  }
  for (const [text, number] of [
    ["There were 61 runs.", "61"],
    ["It cost $6.", "$6"],
    ["3% failed.", "3%"],
    ["Nine failed.", "Nine"],
    ["Forty failed.", "Forty"],
    ["Spend doubled.", "doubled"],
    ["It cost $4k.", "4k"],
    ["There were 2,006 runs.", "2,006"],
    ["There were ９ runs.", "９"],
    [`It had ${new Date().getUTCFullYear()} runs.`, new Date().getUTCFullYear()],
  ]) {
    expect(await verdict(text)).toEqual({
      summary_dropped: `It held "${number}", which is not in the data.`,
    });
  }
});

test("issuedock report prints each format, with no server and no config", async () => {
  const dir = folderWith();
  const report = (...args) => issuedock(dir, ["report", ...args]);
  expect((await report()).stdout).toContain("**Merge rate: n/a**");

  fleet(dir);
  expect((await report("--format", "CSV")).stdout).toContain("merge_rate,,0.6667\r\n");
  expect(JSON.parse((await report("--json", "--since", "2w")).stdout).runs.total).toBe(8);
  await report("-o", "week.html");
  expect(readFileSync(join(dir, "week.html"), "utf8")).toMatch(/^<!doctype html>.*<b>67%<\/b>/s);
  expect(await report("--since", "7")).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining("a duration"),
  });
});

scenario(
  "--summary makes one metered call, and the report outlives its failure",
  async ({ world }) => {
    const store = fleet(world.dir);
    const key = world.model.key;
    const replies = [
      { text: "Of 6 runs, 3 failed." },
      { text: "Of 60 runs, 3 failed." },
      { error: { status: 400, type: "invalid_request_error", message: `Not with ${key}` } },
    ];
    world.model.script = () => replies.shift();
    const report = () => world.cli(["report", "--summary"]);

    expect((await report()).stdout).toContain("> Of 6 runs, 3 failed.\n\n_Written by a model");
    expect(buildReport(store, WEEK).spend.by_role.map(({ name }) => name)).toContain("report");

    for (const why of ['It held "60"', "could not be asked"]) {
      const { stdout, stderr, exitCode } = await report();
      expect([exitCode, stderr]).toEqual([0, expect.stringContaining(why)]);
      expect(stdout).toContain("**Runs: 6**");
      expect(stdout + stderr).not.toMatch(new RegExp(`Written by|${key}`));
    }
  },
);
