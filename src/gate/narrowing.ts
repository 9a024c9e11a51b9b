// Leaves the test files that a change has no part in out of the runs that mix it with its base.

import { posix } from "node:path";
import { runGit } from "../git/git.ts";
import type { Mirror } from "../git/mirror.ts";
import type { GateEvidence } from "../store/gate-report.ts";
import { checksOf, failedSetup, type Measurement, runsOf } from "../store/measurement.ts";
import type { Change } from "./change.ts";
import { isWholeFile, Outcomes, shortId, testsOf } from "./outcomes.ts";
import { isCode, isTestFile } from "./test-files.ts";

/** Leaving files out takes one more sandbox to check it, so there must be enough to gain. */
const LEAST_SUITE_MS = 2000;
const LEAST_FILES = 5;
const LEAST_SHARE = 0.6;

export type LeftOut = ReadonlySet<string>;

export interface Narrowing {
  leftOut: LeftOut;
  /** The change itself without those files. */
  control: Measurement;
}

type Results = Record<"head" | "base", Measurement[]>;

/**
 * `base` measures the base branch, at this commit or one near it, and `setupMs` is what one more
 * sandbox would spend on setup. Empty unless it is worth it.
 */
export async function filesToLeaveOut(
  mirror: Mirror,
  change: Change,
  base: Measurement[],
  setupMs: number,
): Promise<LeftOut> {
  const candidates = unrelatedFiles(change, base);
  if (!isWorthIt(candidates, base, setupMs)) return new Set();

  for (const path of await importersOfTests(mirror, change)) candidates.delete(path);
  // A runner that finds no test at all takes that for an error.
  for (const run of base[0] ? checksOf(base[0]) : []) {
    const files = testsOf(run).map(({ file = "" }) => file);
    if (files.every((it) => candidates.has(it))) candidates.delete(files[0] ?? "");
  }
  return isWorthIt(candidates, base, setupMs) ? candidates : new Set();
}

/** The unchanged files that hold tests, all of which pass on the base. */
function unrelatedFiles({ files }: Change, base: Measurement[]): Set<string> {
  const tests = base.flatMap(checksOf).flatMap(testsOf);
  const homes = new Set(tests.flatMap((it) => (it.file && !isWholeFile(it) ? it.file : [])));
  const changed = files.filter(({ path }) => isTestFile(path));
  // A helper or a fixture may stand behind any test.
  if (changed.some(({ path, before }) => before && !homes.has(path))) return new Set();

  for (const { path } of changed) homes.delete(path);
  for (const { file = "", status } of tests) if (status === "failed") homes.delete(file);
  // The test files of a Go package are compiled as one.
  const packages = changed.flatMap(({ path }) => (path.endsWith(".go") ? posix.dirname(path) : []));
  return new Set(
    [...homes].filter((path) => isTestFile(path) && !packages.includes(posix.dirname(path))),
  );
}

function isWorthIt(files: Set<string>, [base]: Measurement[], setupMs: number): boolean {
  const runs = (base ? checksOf(base) : []).filter(({ purpose }) => purpose === "test");
  const tests = runs.flatMap(testsOf);
  return (
    files.size >= LEAST_FILES &&
    runs.reduce((sum, { durationMs }) => sum + durationMs, 0) >= LEAST_SUITE_MS + setupMs &&
    tests.filter(({ file = "" }) => files.has(file)).length >= tests.length * LEAST_SHARE
  );
}

/** The files with a line that may import one of the changed test files. */
async function importersOfTests(mirror: Mirror, { files, head }: Change): Promise<string[]> {
  const names = files
    .filter(({ path }) => isTestFile(path))
    .map(({ path }) => posix.parse(path).name.replace(/[^\w-]/g, "."));
  const pattern = `(import|require|from|load|include|mod).*[^[:alnum:]_](${names.join("|")})([^[:alnum:]_]|$)`;
  const { stdout } = await runGit(mirror.dir, ["grep", "-IlzE", "-e", pattern, head]);
  return String(stdout)
    .split("\0")
    .map((it) => it.slice(head.length + 1));
}

/** Whether the change, with those files left out, ran tests in each of its own test files. */
export function ranOwnTests(control: Measurement, { files }: Change): boolean {
  const homes = new Set(
    checksOf(control)
      .flatMap(testsOf)
      .map(({ file }) => file),
  );
  const own = files.filter(({ path, after }) => after && isTestFile(path) && isCode(path));
  return !failedSetup(control) && own.every(({ path }) => homes.has(path));
}

/** Which results of the narrow runs can stand for those of whole ones. */
export function whatIsSettled(
  { leftOut, control }: Narrowing,
  findings: Results,
  { before, oldTests }: Pick<GateEvidence, "before" | "oldTests">,
): Record<"before" | "oldTests", boolean> {
  const isFair = isSameWithout(control, within(findings, leftOut).head);
  const passing = new Set(
    checksOf(control).flatMap((run) => new Outcomes([run]).always("passed").map(shortId)),
  );
  // An old test that the change removed has not been seen to do without those files.
  const { count = 0, items = [] } = oldTests?.broken ?? {};
  const named = items.filter(({ id, kind }) => kind === "assertion" && passing.has(id));
  return {
    before: isFair && before !== undefined && before.failed.count + before.unloadable.count > 0,
    oldTests: isFair && (oldTests?.outcome === "hold" || (count > 0 && named.length === count)),
  };
}

/** Only if the change's tests do the same without the other files is a failure owed to the code. */
function isSameWithout(control: Measurement, head: Measurement[]): boolean {
  return checksOf(control).every((run) => {
    const [narrow, whole] = [new Outcomes([run]), new Outcomes(runsOf(run.id, head))];
    return (
      whole.always("passed").every(({ id }) => narrow.isAlways(id, "passed")) &&
      narrow.always("failed").every(({ id }) => whole.isAlways(id, "failed"))
    );
  });
}

/** The results of whole runs, less those of the files that are left out. */
export function within({ head, base }: Results, leftOut: LeftOut): Results {
  const narrow = (measurement: Measurement): Measurement => ({
    ...measurement,
    commands: measurement.commands.map((run) => {
      const tests = testsOf(run).filter(({ file = "" }) => !leftOut.has(file));
      return run.testRun ? { ...run, testRun: { ...run.testRun, tests } } : run;
    }),
  });
  return { head: head.map(narrow), base: base.map(narrow) };
}
