// Which tests tell the change from its base. There is no I/O here.
import { type Before, sample } from "../store/gate-report.ts";
import { checksOf, failedSetup, type Measurement, runsOf } from "../store/measurement.ts";
import type { TestResult } from "../test-results/test-run.ts";
import { clip } from "../text/text.ts";
import type { ChangedFile } from "./change.ts";
import { failedTest, isLoadFailure, isWholeFile, Outcomes, shortId, testsOf } from "./outcomes.ts";

const MAX_COMMAND = 300;

interface Compared {
  head: Measurement[];
  base: Measurement[];
  /** The base with the change's test files, if it has any. */
  overlaid: Measurement | undefined;
  testFiles: Pick<ChangedFile, "path" | "before">[];
}

export function compareBefore({ head, base, overlaid, testFiles }: Compared): Before | undefined {
  const earlier = overlaid ? [overlaid] : base;
  const [first] = earlier;
  if (!first) return undefined;

  const checks = checksOf(first)
    .filter(({ purpose }) => purpose === "test")
    .map(({ id, cmd }) => ({
      cmd: clip(cmd, MAX_COMMAND),
      before: new Outcomes(runsOf(id, earlier)),
      after: new Outcomes(runsOf(id, head)),
      onBase: new Outcomes(runsOf(id, base)),
    }));
  const tests = checks.map((check) => compareTests(check, testFiles));
  const lists = {
    failed: sample(tests.flatMap((it) => it.failed).map(failedTest)),
    unloadable: sample(tests.flatMap((it) => it.unloadable).map(failedTest)),
    passed: sample(tests.flatMap((it) => it.passed).map(shortId)),
    noResult: sample(tests.flatMap((it) => it.noResult).map(shortId)),
  };

  const unprepared = failedSetup(first);
  if (unprepared)
    return { outcome: "not_set_up", cmd: clip(unprepared.cmd, MAX_COMMAND), ...lists };
  if (checks.length === 0) return undefined;

  const passes = (runs: Outcomes): boolean => runs.every(({ exitCode }) => exitCode === 0);
  if (checks.every(({ before }) => passes(before))) return { outcome: "passes", ...lists };

  // Where tests can be named and none of them tells, the command failed by chance.
  const isByChance = (before: Outcomes, at: number): boolean =>
    before.always("failed").length > 0 && !tests[at]?.failed[0] && !tests[at]?.unloadable[0];
  const telling = checks.find(
    ({ before, onBase, after }, at) =>
      !passes(before) && passes(onBase) && passes(after) && !isByChance(before, at),
  );
  if (!telling) return { outcome: "red_anyway", ...lists };
  const outcome = telling.before.every(({ stopped }) => Boolean(stopped)) ? "hangs" : "fails";
  return { outcome, cmd: telling.cmd, ...lists };
}

function compareTests(
  { before, after, onBase }: Record<"before" | "after" | "onBase", Outcomes>,
  testFiles: Compared["testFiles"],
): Record<"failed" | "unloadable" | "passed" | "noResult", TestResult[]> {
  const passing = after.always("passed");
  const homes = new Set<string | undefined>(passing.map(({ file }) => file));
  const changed = new Set<string | undefined>(testFiles.map(({ path }) => path));
  const added = new Set<string | undefined>(
    testFiles.filter((it) => !it.before).map((it) => it.path),
  );

  // A test that passes on the base, and that the change did not reach, can only fail by chance.
  const mayReachAny = testFiles.some(({ path }) => !homes.has(path));
  const isChance = ({ id, file }: TestResult): boolean =>
    onBase.isFlaky(id) || (onBase.isEver(id, "passed") && !changed.has(file) && !mayReachAny);
  const failures = before.always("failed").filter((test) => !isChance(test));

  const listsEveryTest = onBase.every(
    (run) => Boolean(run.testRun?.complete) && !testsOf(run).some(isLoadFailure),
  );
  const fresh = passing.filter(
    (it) => !isWholeFile(it) && !onBase.has(it.id) && (listsEveryTest || added.has(it.file)),
  );
  // A file or a suite has a result of its own only when it fails.
  const isFailureOfGroup = (test: TestResult): boolean =>
    isLoadFailure(test) || (!after.has(test.id) && !onBase.has(test.id));
  const loadsAfter = after.every((run) => Boolean(run.testRun));
  return {
    failed: failures.filter((it) => !isLoadFailure(it) && after.isAlways(it.id, "passed")),
    unloadable: failures.filter(
      (it) => loadsAfter && !after.isEver(it.id, "failed") && isFailureOfGroup(it),
    ),
    passed: fresh.filter(({ id }) => before.isAlways(id, "passed")),
    noResult: fresh.filter(({ id }) => !before.ran(id)),
  };
}
