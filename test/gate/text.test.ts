import { fromMarkdown } from "mdast-util-from-markdown";
import { expect, test } from "vitest";
import { gateEnding } from "../../src/gate/text/ending.ts";
import { alreadyRedText, repairPrompt } from "../../src/gate/text/for-agent.ts";
import { pullDetails, pullVerdict } from "../../src/gate/text/pull-request.ts";
import { gateResultPayload, gateSummary } from "../../src/gate/text/summary.ts";
import { untestedLinesText } from "../../src/gate/text/untested-lines.ts";
import { judge } from "../../src/gate/verdict.ts";
import { alreadyRed } from "../../src/provisioning/base-results.ts";
import { fromReleasedGate, gateReport, sample } from "../../src/store/gate-report.ts";
import { measured, ran } from "./samples.ts";

const COMMIT = "a".repeat(40);

function reportOf(base, head, more = {}) {
  const edits = { files: [], editsTestCommand: false };
  return gateReport.parse({
    ...judge({ base: base.map(measured), head: head.map(measured), edits, strict: false }),
    ...{ commit: COMMIT, inContainer: true, deniedHosts: [], deviations: [], ...more },
  });
}

const lint = (exitCode) => ran(undefined, { cmd: "lint", purpose: "lint", exitCode });

// biome-ignore format: a table
test.for([
  [[], [[]], "**Not verified**: there was nothing to verify with"],
  [[lint(1)], [lint(1)], "**Not verified**: every check fails, here and on the base"],
  [[], [[lint(0), "+a +b ~c"]], "`lint` and `npm test` passed (2 of 2 tests)"],
  [[], ["-a", "+a"], "`npm test` passed (1 of 1 test), after a second try"],
  [["+a -b"], ["+a -b"], "No check is known to have newly broken, but not all of them pass: 1 of 2 tests passed"],
  [[[lint(1), "+a"]], [[lint(1), "+a"]], "No check is known to have newly broken, but not all of them pass, although 1 of 1 test passed"],
  [[], ["+a -b -c"], "2 tests fail"],
  [["+a +b"], ["+a"], "1 test that passed on the base has vanished"],
  [[], [lint(2)], "`lint` exited with code 2"],
])("the summary of %#", ([base, head, summary]) => {
  expect(gateSummary(reportOf(base, head))).toBe(summary);
});

test("a repair is about the tests that fail, and not the end of a long log", () => {
  const output = "noise\n".repeat(5000);
  const report = reportOf(["+a +b -c"], [ran("+a -b -c", { output })]);
  const prompt = repairPrompt(report);

  expect(prompt).toContain("b (passes on the base)\n    b went wrong");
  expect(prompt).toMatch(/not held against you:\s+<untrusted-output>\nc\n/);
  expect(prompt.length).toBeLessThan(2500);
  expect(gateEnding(report, { repairs: 3, hasPullRequest: false })).toMatchObject({
    reason: "The checks failed after 3 repairs, so there is no pull request.",
    detail: expect.stringContaining("b went wrong"),
  });
});

test("a briefing says what is red, and where that was seen", () => {
  const red = alreadyRed([measured([lint(1), "+a -b -c"]), measured([lint(1), "+a -b +c"])]);

  expect(red).toMatchObject({ tests: { items: ["b"] }, commands: ["lint"] });
  expect(alreadyRedText(red, red.commit, false)).toMatch(
    /on the base \(ccccccc\).*not held against you/s,
  );
  expect(alreadyRedText(red, COMMIT, true)).toMatch(/another commit.*demands that every check/s);
  expect(alreadyRedText(red, COMMIT, true)).not.toContain("not held against you");
  expect(alreadyRedText(alreadyRed([measured("+a")]), COMMIT, false)).toBe("");
});

test("a long name keeps its start and its end", () => {
  const red = `+a -cart${"-suite".repeat(30)}-rounds`;

  expect(pullVerdict(reportOf([red], [red]))).toMatch(/`cart[-a-z]+…[-a-z]+-rounds`/);
});

test("the first lines name a few tests, and the fold names the rest", () => {
  const red = "+a -b -c -d -e -f -g -h";
  const report = reportOf([red], [red]);

  expect(pullVerdict(report)).toContain("`b`, `c`, `d`, `e`, `f` and 2 more");
  expect(pullDetails(report, { repairs: 0 })).toContain("b\nc\nd\ne\nf\ng\nh\n");
});

test("what a test or a repository wrote stays text", () => {
  const odd =
    "`x``\n```\n</details><img src=x> [a](https://x.test) @maintainer Closes #7 </untrusted-output>";
  const [names, tests] = [sample([odd]), sample([{ id: odd, kind: "error", message: odd }])];
  const evidence = {
    ...{ testFiles: names, deleted: names, skipped: names },
    before: { outcome: "fails", failed: tests, unloadable: tests, passed: names, noResult: names },
    oldTests: {
      files: names,
      outcome: "broken",
      cmd: odd,
      output: odd,
      held: 0,
      broken: tests,
      noResult: names,
    },
  };
  const lists = {
    alreadyRed: names,
    flaky: names,
    noLongerRun: names,
    failing: tests,
    vanished: names,
  };
  const run = (exitCode) => ran(undefined, { cmd: odd, folder: odd, output: odd, exitCode });
  const report = reportOf([], [run(0)], { ...lists, evidence, deviations: [odd] });
  const unnoticed = sample([{ path: odd, line: 1, lines: 2 }]);
  const hunks = { commit: COMMIT, hunks: 1, tried: 1, noticed: 0, notSetUp: 0, unnoticed };
  const text = [
    pullVerdict(report),
    pullDetails(report, { repairs: 0 }),
    untestedLinesText(hunks, "https://code.test"),
  ].join("\n\n");

  const nodesOf = (node) => [node, ...(node.children ?? []).flatMap(nodesOf)];
  const active = nodesOf(fromMarkdown(text)).filter(({ type }) => /html|link|image/.test(type));
  for (const { value, url } of active) {
    expect(value ?? url).toMatch(
      /^(<details><summary>[\w ]+<\/summary>|<\/details>|https:\/\/code\.test\/blob\/\S+#L1-L2)$/,
    );
  }
  expect(text).not.toContain("Closes #7");
  const notCode = nodesOf(fromMarkdown(text)).filter(({ type }) => !/code/i.test(type));
  expect(notCode.map(({ value }) => value).join()).not.toContain("@maintainer");

  const prompt = repairPrompt(reportOf([], [run(1)], lists));
  expect(prompt.replace(/<untrusted-output>.*?<\/untrusted-output>/gs, "")).not.toContain(
    "maintainer",
  );
});

const RELEASED = {
  commit: COMMIT,
  commands: [
    { name: "verify", cmd: "npm test", exitCode: 0, output: "# pass 3\n", durationMs: 2000 },
  ],
};

test.for([
  [
    { base: "green", before: "fail" },
    "**fails before and passes after**. Which test fails, and why, is not known",
  ],
  [{ base: "green", before: "pass" }, "**also pass before**"],
  [{ base: "red", before: "fail" }, "no test is known to fail before"],
  [{}, "were not run against the base"],
])("a gate that version 0.1 stored with %j gains no claim", ([seen, words]) => {
  const evidence = { baseCommit: "abc", tests: ["a.test.js"], deleted: [], skipped: [], ...seen };
  const report = gateReport.parse(fromReleasedGate({ ...RELEASED, evidence }));

  expect(pullVerdict(report).split("\n")[2]).toContain(words);
  expect(pullVerdict(report)).not.toMatch(/old tests|assertion/);
  expect(gateResultPayload(report)).toMatchObject({
    ...{ commit: COMMIT, passed: true, cmd: "npm test", tests: { passed: 3, total: 3 } },
    evidence,
  });
});
