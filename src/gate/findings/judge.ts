// What the runs of a finding's test show. There is no I/O here, and no word of the reviewer counts.
import { posix } from "node:path";
import type { Claim, Confirmation, Finding, WhyUnconfirmed } from "../../store/findings.ts";
import { checksOf, failedSetup, type Measurement } from "../../store/measurement.ts";
import type { TestResult } from "../../test-results/test-run.ts";
import { failedTest, isLoadFailure, isWholeFile, testsOf } from "../outcomes.ts";

const MAX_TEST_IDS = 20;

export type Judgement =
  | ({ is: "confirmed" } & Pick<Confirmation, "testIds" | "failure">)
  | { is: "disproved" }
  | { is: "unconfirmed"; why: WhyUnconfirmed };

/** Why no test at all can be judged on a commit that was measured like this, if none can. */
export function obstacleIn(plain: Measurement | undefined): WhyUnconfirmed | undefined {
  if (plain && failedSetup(plain)) return "not_set_up";
  return plain && checksOf(plain).some(({ testRun }) => testRun) ? undefined : "no_results";
}

/** `plain` is the commit as it is, and `withTest` has the finding's test added to the file `path`. */
export function judgeTest(plain: Measurement, withTest: Measurement, path: string): Judgement {
  const obstacle = obstacleIn(withTest);
  if (obstacle) return { is: "unconfirmed", why: obstacle === "no_results" ? "not_run" : obstacle };

  const own = addedTests(plain, withTest, path);
  const failed = own.filter(({ status }) => status === "failed");
  const asserted = failed.filter(({ failure }) => failure?.kind === "assertion");
  if (asserted[0]) {
    const testIds = asserted.slice(0, MAX_TEST_IDS).map(({ id }) => id);
    return { is: "confirmed", testIds, failure: failedTest(asserted[0]) };
  }

  if (failed.length > 0)
    return { is: "unconfirmed", why: failed.some(isLoadFailure) ? "not_loaded" : "no_assertion" };
  return own.some(({ status }) => status === "passed")
    ? { is: "disproved" }
    : { is: "unconfirmed", why: "not_run" };
}

/** What the tests that confirmed a finding do on another commit. */
export function resultOn(run: Measurement, testIds: string[]): Confirmation["onBase"] {
  const all = allTests(run);
  // A person may have added a test of the same name since, and ours is then numbered after theirs.
  const namesakes = all.filter(({ id }) => testIds.includes(/^(.*) \(\d+\)$/.exec(id)?.[1] ?? ""));
  const tests = [...testIds.map((id) => all.find((it) => it.id === id)), ...namesakes];

  if (tests.every((it) => it?.status === "passed")) return "passes";
  return tests.some((it) => it?.failure?.kind === "assertion") ? "fails" : "unknown";
}

export function judgeFix(
  withTest: Measurement,
  fixed: Measurement,
  testIds: string[],
): NonNullable<Confirmation["withFix"]> {
  const result = resultOn(fixed, testIds);
  if (result !== "passes") return result;

  const passing = new Set(passedIn(fixed));
  return passedIn(withTest).every((id) => passing.has(id)) ? "passes" : "breaks_others";
}

/** Whether a claim says again what `earlier` said. `quoted` is the text of its lines. */
export function repeats(claim: Claim, quoted: string, earlier: Finding): boolean {
  const plain = (text = ""): string => text.toLowerCase().replace(/\s+/g, " ").trim();
  const isSame = (one?: string, other?: string): boolean =>
    plain(one) !== "" && plain(one) === plain(other);

  const isSamePlace = claim.file === earlier.file;
  return (
    isSame(claim.test?.code, earlier.test?.code) ||
    (isSamePlace && (isSame(claim.title, earlier.title) || isSame(quoted, earlier.quoted)))
  );
}

/** A test that was there before must not pass for the finding's, whatever became of it. */
function addedTests(plain: Measurement, withTest: Measurement, path: string): TestResult[] {
  const before = allTests(plain);
  const ids = new Set(before.map(({ id }) => id));
  const homes = new Set(before.map(({ file }) => file));
  const after = allTests(withTest);
  const idsAfter = new Set(after.map(({ id }) => id));
  // A red test that is gone may be back under another name, such as one with the time in it.
  const listsEveryTest =
    checksOf(plain).every(({ testRun }) => testRun?.complete !== false) &&
    !before.some((it) => isLoadFailure(it) || (it.status === "failed" && !idsAfter.has(it.id)));
  const isGreenScript = before.some((it) => it.id === path && it.status === "passed");

  return after.filter((test) => {
    const { id, file } = test;
    // A script of bare assertions is one test, and code at its end is a part of that.
    if (ids.has(id)) return isGreenScript && file === path && isWholeFile(test);
    // A runner may name a whole package, or no file at all.
    if (file === path || file === posix.dirname(path)) return true;
    return listsEveryTest && (file === undefined || !homes.has(file));
  });
}

function allTests(run: Measurement): TestResult[] {
  return checksOf(run).flatMap(testsOf);
}

function passedIn(run: Measurement): string[] {
  return allTests(run).flatMap(({ id, status }) => (status === "passed" ? id : []));
}
