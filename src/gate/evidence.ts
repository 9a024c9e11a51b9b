// The two measurements that mix the change with its base.
import {
  expectedSetupMs,
  type MeasureOptions,
  measure,
  type Session,
} from "../provisioning/measure.ts";
import { verifySteps } from "../provisioning/steps.ts";
import type { Before, GateEvidence, OldTests } from "../store/gate-report.ts";
import { failedSetup, type Measurement } from "../store/measurement.ts";
import { compareBefore } from "./before.ts";
import type { Change } from "./change.ts";
import type { ChangedTests } from "./changed-tests.ts";
import { deriveCommit, type Edit } from "./derived-commit.ts";
import {
  filesToLeaveOut,
  type LeftOut,
  type Narrowing,
  ranOwnTests,
  whatIsSettled,
  within,
} from "./narrowing.ts";
import { compareOldTests } from "./old-tests.ts";
import type { SideWork } from "./side-work.ts";
import { isTestFile } from "./test-files.ts";
import type { Findings } from "./verdict.ts";

type Measured = Pick<GateEvidence, "before" | "oldTests">;
type Pending<T> = (findings: Findings) => Promise<T | undefined>;

const NONE: LeftOut = new Set();

/**
 * Starts them beside the change's own measurement, and gives a function that waits for them.
 * `oldCommand` puts the base's test command back.
 */
export function startEvidence(
  side: SideWork,
  change: Change,
  { tests, oldCommand }: { tests: ChangedTests; oldCommand: Edit[] },
  learnFrom: Measurement[],
): (findings: Findings) => Promise<Measured> {
  const { written: testFiles, overBase: newTests } = tests;
  const oldTests = [...tests.underChange, ...oldCommand];
  const files = [...tests.restored, ...oldCommand.map(({ path }) => path)];

  const startBefore = (leftOut: LeftOut): Pending<Before> => {
    const overlaid = side.attempt("run the new tests on the base", (session) => {
      session.progress("Running the new tests on the base");
      return measureVariant(session, change.base, leaving(leftOut, newTests), { learnFrom });
    });
    return async (findings) => {
      const measured = await overlaid;
      return (
        measured && compareBefore({ ...within(findings, leftOut), overlaid: measured, testFiles })
      );
    };
  };

  const startOld = (leftOut: LeftOut): Pending<OldTests> => {
    const measureOld = (isSecondTry: boolean) =>
      side.attempt("run the old tests on the change", (session) => {
        session.progress("Running the old tests on the change");
        const edits = leaving(leftOut, oldTests);
        return measureVariant(session, change.head, edits, { learnFrom, isSecondTry });
      });
    const firstTry = measureOld(false);
    return async (findings) => {
      const { base } = within(findings, leftOut);
      const restored = await firstTry;
      if (!restored || !base.some((it) => !failedSetup(it))) return undefined;

      const first = compareOldTests(base, [restored], files);
      const again = first.outcome === "broken" ? await measureOld(true) : undefined;
      return again ? compareOldTests(base, [restored, again], files) : first;
    };
  };

  const hasNewTests = newTests.some(({ to }) => to);
  // Tests inside source files cannot be left out, or told apart by their file.
  const mayNarrow =
    hasNewTests && oldCommand.length === 0 && newTests.every(({ path }) => isTestFile(path));
  const tryNarrowing = async (session: Session): Promise<Narrowing | undefined> => {
    const mirror = session.parts.mirrors.of(session.caller.repo);
    const setupMs = await expectedSetupMs(session, change.head, learnFrom);
    const leftOut = await filesToLeaveOut(mirror, change, learnFrom, setupMs);
    if (leftOut.size === 0) return undefined;
    const control = await measureVariant(session, change.head, leaving(leftOut), { learnFrom });
    return ranOwnTests(control, change) ? { leftOut, control } : undefined;
  };
  const narrowing = mayNarrow
    ? side.attempt("run the changed tests alone", tryNarrowing)
    : Promise.resolve(undefined);
  const started = narrowing.then((narrowed) => ({
    narrowed,
    before: hasNewTests ? startBefore(narrowed?.leftOut ?? NONE) : undefined,
    old: files.length > 0 ? startOld(narrowed?.leftOut ?? NONE) : undefined,
  }));

  return async (findings) => {
    const { narrowed, before, old } = await started;
    // A new file's own tests cannot be laid over the base.
    const asOnBase = (): Before | undefined =>
      testFiles.length > 0
        ? undefined
        : compareBefore({ ...findings, overlaid: undefined, testFiles });
    const [first, held] = await Promise.all([
      before ? before(findings) : asOnBase(),
      old?.(findings),
    ]);
    if (!narrowed) return { before: first, oldTests: held };

    // What the narrow runs leave in doubt is measured again, with every test.
    const settles = whatIsSettled(narrowed, findings, { before: first, oldTests: held });
    const [wholeBefore, wholeOld] = await Promise.all([
      settles.before ? first : startBefore(NONE)(findings),
      settles.oldTests || !old ? held : startOld(NONE)(findings),
    ]);
    return { before: wholeBefore, oldTests: wholeOld };
  };
}

function leaving(leftOut: LeftOut, edits: Edit[] = []): Edit[] {
  return [...edits, ...[...leftOut].map((path) => ({ path, to: undefined }))];
}

/** Runs the test commands, and no linter, on a commit with some of its files replaced. */
export async function measureVariant(
  session: Session,
  parent: string,
  edits: Edit[],
  options: Pick<MeasureOptions, "learnFrom" | "isSecondTry">,
): Promise<Measurement> {
  const { built, caller, parts } = session;
  const commit = await deriveCommit(parts.mirrors.of(caller.repo), parent, edits);
  const steps = verifySteps(built.environment).filter(({ purpose }) => purpose === "test");
  return measure(session, { commit, steps, ...options });
}
