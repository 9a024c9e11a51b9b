// Whether the base's own tests still hold on the new code. There is no I/O here.
import { type OldTests, sample } from "../store/gate-report.ts";
import { checksOf, failedSetup, type Measurement, runsOf } from "../store/measurement.ts";
import { clip, tail } from "../text/text.ts";
import { failedTest, isLoadFailure, isWholeFile, Outcomes, shortId } from "./outcomes.ts";

const MAX_COMMAND = 300;
const MAX_OUTPUT = 2000;

/** `restored` measures the change with `files` put back. A failure there is measured twice. */
export function compareOldTests(
  base: Measurement[],
  restored: Measurement[],
  files: string[],
): OldTests {
  const setUp = restored.find((it) => !failedSetup(it));
  const checks = (setUp ? checksOf(setUp) : []).map(({ id }) => {
    const [old, now] = [new Outcomes(runsOf(id, base)), new Outcomes(runsOf(id, restored))];
    const expected = old.always("passed");
    return {
      last: now.runs.at(-1),
      held: expected.filter((it) => now.isEver(it.id, "passed") && !isWholeFile(it)),
      allHold: expected.length > 0 && expected.every((it) => now.isEver(it.id, "passed")),
      noResult: expected.filter((it) => !now.ran(it.id)),
      broken: now
        .always("failed")
        .filter((it) => old.isAlways(it.id, "passed") || (isLoadFailure(it) && !old.ran(it.id))),
      passes: now.runs.some(({ exitCode }) => exitCode === 0),
      passedOnBase: old.every(({ exitCode }) => exitCode === 0),
    };
  });

  const broken = checks.flatMap((it) => it.broken);
  const noResult = checks.flatMap((it) => it.noResult);
  const facts = {
    files: sample(files),
    held: checks.reduce((sum, { held }) => sum + held.length, 0),
    broken: sample(broken.map(failedTest)),
    noResult: sample(noResult.map(shortId)),
  };
  if (broken.length > 0) return { outcome: "broken", ...facts };

  const newlyFailing = checks.filter((it) => it.passedOnBase && !it.passes);
  const failed = setUp
    ? (newlyFailing.find((it) => !it.allHold) ?? newlyFailing[0])?.last
    : restored.map(failedSetup).at(-1);
  if (failed) {
    const said = { cmd: clip(failed.cmd, MAX_COMMAND), output: tail(failed.output, MAX_OUTPUT) };
    if (!setUp) return { outcome: "not_set_up", ...said, ...facts };
    // The old tests alone often miss a coverage threshold, since they do not reach the new code.
    const outcome = newlyFailing.every((it) => it.allHold) ? "unknown" : "broken";
    return { outcome, ...said, ...facts };
  }

  const isKnown = checks.length > 0 && checks.every((it) => it.passes || it.held.length > 0);
  return { outcome: isKnown && noResult.length === 0 ? "hold" : "unknown", ...facts };
}
