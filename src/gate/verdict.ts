// Whether a change passes, from what was measured on it and on its base. There is no I/O here.
import { type GateReport, type ReportedCommand, sample } from "../store/gate-report.ts";
import {
  checksOf,
  failedSetup,
  type MeasuredCommand,
  type Measurement,
  runsOf,
} from "../store/measurement.ts";
import type { TestResult } from "../test-results/test-run.ts";
import { lostTests, type TestEdits } from "./lost-tests.ts";
import { failedTest, isLoadFailure, Outcomes, shortId, testsOf } from "./outcomes.ts";
import { reportCommands } from "./reported-command.ts";
import { isTestFile } from "./test-files.ts";

export interface Findings {
  /** Each has a second measurement if a failure was run again. The base may have none. */
  head: Measurement[];
  base: Measurement[];
  edits: TestEdits;
  strict: boolean;
}

export type Verdict = Pick<
  GateReport,
  "passed" | "commands" | "failing" | "vanished" | "alreadyRed" | "flaky" | "noLongerRun"
>;

/** One run of one command. */
interface Assessment {
  run: MeasuredCommand;
  failing: TestResult[];
  alreadyRed: TestResult[];
  vanished: TestResult[];
  noLongerRun: TestResult[];
  /** It failed in a way that neither its tests nor the base account for. */
  isBroken: boolean;
}

export function judge(findings: Findings): Verdict {
  const setUp = findings.head.filter((it) => !failedSetup(it));
  const shown = setUp[0] ?? findings.head.at(-1);
  const setup = (shown?.commands ?? [])
    .filter(({ name }) => name === "setup")
    .map((run) => ({
      run,
      outcome: run.exitCode === 0 ? ("passed" as const) : ("failed" as const),
      flaky: run.exitCode === 0 && runsOf(run.id, findings.head).some((it) => it.exitCode !== 0),
    }));

  const checks = (setUp[0] ? checksOf(setUp[0]) : []).map((it) => judgeCheck(it, findings));
  const judged = [...setup, ...checks];
  const ids = (list: "vanished" | "alreadyRed" | "flakyTests" | "noLongerRun") =>
    sample([...new Set(checks.flatMap((it) => it[list].map(shortId)))]);

  return {
    passed: judged.every(({ outcome }) => outcome !== "failed"),
    commands: reportCommands(judged, findings.base),
    failing: sample(checks.flatMap(({ failures }) => failures)),
    vanished: ids("vanished"),
    alreadyRed: ids("alreadyRed"),
    flaky: ids("flakyTests"),
    noLongerRun: ids("noLongerRun"),
  };
}

function judgeCheck(first: MeasuredCommand, findings: Findings) {
  const head = new Outcomes(runsOf(first.id, findings.head));
  const base = new Outcomes(runsOf(first.id, findings.base));
  const all = head.runs.map((run) => assess(run, base, findings));
  const best = all.find(isClean) ?? all.at(-1) ?? assess(first, base, findings);

  // Two flaky tests may take turns, so that no run is clean although each test has passed.
  const failing = best.failing.filter(({ id }) => !head.isFlaky(id));
  const passes = isClean({ ...best, failing });
  const outcome: ReportedCommand["outcome"] = !passes
    ? "failed"
    : best.run.exitCode === 0
      ? "passed"
      : "excused";

  const tests = testsOf(best.run);
  return {
    ...best,
    outcome,
    flaky: passes && !all.every(isClean),
    flakyTests: tests.filter(({ id }) => head.isFlaky(id) || base.isFlaky(id)),
    failures: failing.map((test) => ({ ...failedTest(test), onBase: statusOn(base, test) })),
  };
}

function isClean({ failing, vanished, isBroken }: Assessment): boolean {
  return failing.length + vanished.length === 0 && !isBroken;
}

function assess(run: MeasuredCommand, base: Outcomes, findings: Findings): Assessment {
  const { edits, strict } = findings;
  const failed = testsOf(run).filter(({ status }) => status === "failed");
  // The change's own tests have not run if their file does not load, whatever it did before.
  const hidesOwnTests = (test: TestResult): boolean =>
    isLoadFailure(test) && edits.files.some(({ path }) => isIn(path, test.file));
  const isAlreadyRed = (test: TestResult): boolean =>
    !strict && base.isAlways(test.id, "failed") && !hidesOwnTests(test);

  const failing = failed.filter((test) => !isAlreadyRed(test));
  const isBroken = run.exitCode !== 0 && (strict || !isAccountedFor(run, base, findings));
  // A run that broke has not lost the tests that it never came to.
  const fellShort = isBroken || failing.some(isLoadFailure);
  const lost = fellShort ? undefined : lostTests(base, new Outcomes([run]), edits);
  return {
    run,
    failing,
    alreadyRed: failed.filter(isAlreadyRed),
    vanished: lost?.vanished ?? [],
    noLongerRun: lost?.explained ?? [],
    isBroken,
  };
}

/** Whether a command's failure shows nothing new, beyond the tests that it names. */
function isAccountedFor(run: MeasuredCommand, base: Outcomes, findings: Findings): boolean {
  const endsAsOnBase = base.every((it) => endingOf(it) === endingOf(run));
  if (run.stopped && !endsAsOnBase) return false;
  if (!run.testRun) {
    const isAside = run.purpose === "lint" || isBesideTests(run, findings.head);
    return isAside && !run.stopped && endsAsOnBase && base.every((it) => !it.testRun);
  }

  const { tests, complete } = run.testRun;
  const passed = tests.filter(({ status }) => status === "passed");
  if (passed.length === 0) return false;
  if (!complete) {
    // A runner that stops at the first failure may never have come to the change's own tests.
    const hasOwnTests = findings.edits.files.some(({ path }) => isTestFile(path));
    const ranOwnTests = passed.some(({ id }) => !base.has(id));
    const stopsOnBase = base.every(({ testRun }) => testRun?.complete === false);
    if (!stopsOnBase || (hasOwnTests && !ranOwnTests)) return false;
  }

  // Some runners exit with the number of failures, so only equal failures need an equal code.
  const failures = failuresOf(run);
  const failsAsOnBase = base.every((it) => failuresOf(it) === failures);
  return failures ? !failsAsOnBase || endsAsOnBase : failsAsOnBase && endsAsOnBase;
}

/** Whether another link of its `&&` chain runs the tests. */
function isBesideTests({ partOf }: MeasuredCommand, head: Measurement[]): boolean {
  const links = head.flatMap(checksOf).filter((it) => partOf && it.partOf === partOf);
  return links.some((link) => testsOf(link).some(({ status }) => status === "passed"));
}

function endingOf({ stopped, exitCode }: MeasuredCommand): string {
  return stopped ? "stopped" : String(exitCode);
}

function failuresOf(run: MeasuredCommand): string {
  const failed = testsOf(run).filter(({ status }) => status === "failed");
  return failed
    .map(({ id }) => id)
    .sort()
    .join("\n");
}

/** A runner may blame a whole package, or give no place at all. */
function isIn(path: string, place: string | undefined): boolean {
  if (place === undefined) return isTestFile(path);
  return path === place || (isTestFile(path) && path.startsWith(`${place}/`));
}

function statusOn(base: Outcomes, { id }: TestResult): "passed" | "flaky" | "failed" | undefined {
  if (base.isFlaky(id)) return "flaky";
  if (base.isAlways(id, "passed")) return "passed";
  return base.isAlways(id, "failed") ? "failed" : undefined;
}
