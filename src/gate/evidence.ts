// The two measurements that mix the change with its base.
import { type MeasureOptions, measure, type Session } from "../provisioning/measure.ts";
import { verifySteps } from "../provisioning/steps.ts";
import type { GateEvidence } from "../store/gate-report.ts";
import { failedSetup, type Measurement } from "../store/measurement.ts";
import { compareBefore } from "./before.ts";
import type { Change } from "./change.ts";
import type { ChangedTests } from "./changed-tests.ts";
import { deriveCommit, type Edit } from "./derived-commit.ts";
import { compareOldTests } from "./old-tests.ts";
import type { SideWork } from "./side-work.ts";
import type { Findings } from "./verdict.ts";

type Measured = Pick<GateEvidence, "before" | "oldTests">;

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

  const measureBefore = () =>
    side.attempt("run the new tests on the base", (session) => {
      session.progress("Running the new tests on the base");
      return measureVariant(session, change.base, newTests, { learnFrom });
    });
  const measureOld = (isSecondTry = false) =>
    side.attempt("run the old tests on the change", (session) => {
      session.progress("Running the old tests on the change");
      return measureVariant(session, change.head, oldTests, { learnFrom, isSecondTry });
    });
  const before = newTests.some(({ to }) => to) ? measureBefore() : undefined;
  const old = files.length > 0 ? measureOld() : undefined;

  return async ({ head, base }) => {
    const [overlaid, restored] = await Promise.all([before, old]);
    const isUntried = testFiles.length > 0 && !overlaid;
    const measured: Measured = {
      before: isUntried ? undefined : compareBefore({ head, base, overlaid, testFiles }),
    };
    if (!restored || !base.some((it) => !failedSetup(it))) return measured;

    const first = compareOldTests(base, [restored], files);
    const again = first.outcome === "broken" ? await measureOld(true) : undefined;
    return {
      ...measured,
      oldTests: again ? compareOldTests(base, [restored, again], files) : first,
    };
  };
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
