// What no test holds: undoes a change's hunks one at a time, to see whether a test would notice.
import type { BuiltEnvironment } from "../environment/built.ts";
import { PermanentError } from "../errors/errors.ts";
import { baseResultsId } from "../provisioning/base-results.ts";
import { openSession } from "../provisioning/measure.ts";
import type { MeasuringParts, Requester } from "../provisioning/requester.ts";
import { type GateReport, sample, type UntestedLines } from "../store/gate-report.ts";
import { checksOf, failedSetup, type Measurement } from "../store/measurement.ts";
import { readChange } from "./change.ts";
import { measureVariant } from "./evidence.ts";
import { type Hunk, sourceHunks } from "./hunks.ts";
import { shortId, testsOf } from "./outcomes.ts";

type Finding = "noticed" | "unnoticed" | "notSetUp" | "unclear";

/**
 * For a report that passed. It ends at `untested_lines_timeout` or at an abort, and gives what it
 * has by then. It gives nothing if it is turned off, has no test or no source to try, or is
 * stopped before it has counted the hunks.
 */
export async function findUntestedLines(
  { built, report }: { built: BuiltEnvironment; report: GateReport },
  requester: Requester,
  parts: MeasuringParts,
): Promise<UntestedLines | undefined> {
  const { caller, progress } = requester;
  const limitMs = caller.settings().untested_lines_timeout;
  const hasTests = report.commands.some(({ purpose }) => purpose === "test");
  if (limitMs === 0 || !hasTests || !report.passed || !report.base) return undefined;

  const timeUp = AbortSignal.timeout(limitMs);
  const signal = AbortSignal.any([requester.signal, timeUp]);
  const mirror = parts.mirrors.of(caller.repo);
  const hunks = await sourceHunks(
    mirror,
    await readChange(mirror, report.base.commit, report.commit),
    signal,
  );
  if (hunks.length === 0) return undefined;

  const session = await openSession("hunks", built, { ...requester, signal }, parts);
  const learnFrom = parts.store.baseResults.nearest(
    baseResultsId(built, caller, report.base.commit, parts),
  );
  const tried: { hunk: Hunk; finding: Finding }[] = [];
  const needed = report.commands.filter(({ purpose }) => purpose !== "lint");
  const isTooSlow = needed.reduce((sum, { durationMs }) => sum + durationMs, 0) > limitMs;
  for (const hunk of isTooSlow ? [] : hunks) {
    if (signal.aborted) break;
    progress(`Undoing hunk ${tried.length + 1} of ${hunks.length}`);
    try {
      const measured = await measureVariant(session, report.commit, [await hunk.undo()], {
        learnFrom,
      });
      tried.push({ hunk, finding: findingOf(measured, report) });
    } catch (error) {
      if (signal.aborted) break;
      // Without one of its hunks, a program may well use up its sandbox's memory.
      if (!(error instanceof PermanentError)) throw error;
      tried.push({ hunk, finding: "unclear" });
    }
  }

  const found = (wanted: Finding): Hunk[] =>
    tried.filter(({ finding }) => finding === wanted).map(({ hunk }) => hunk);
  const cause = requester.signal.aborted ? "interrupted" : "time";
  return {
    commit: report.commit,
    hunks: hunks.length,
    tried: tried.length,
    noticed: found("noticed").length,
    notSetUp: found("notSetUp").length,
    unnoticed: sample(found("unnoticed").map(({ path, line, lines }) => ({ path, line, lines }))),
    cutShort: tried.length < hunks.length ? cause : undefined,
  };
}

/** Holds a measurement of the change less one hunk against the gate's own of the whole change. */
function findingOf(measured: Measurement, report: GateReport): Finding {
  if (failedSetup(measured)) return "notSetUp";
  const whole = report.commands.filter(
    ({ name, purpose }) => name === "verify" && purpose === "test",
  );
  const known = new Set([...report.alreadyRed.items, ...report.flaky.items]);
  const knowsAll = known.size >= report.alreadyRed.count + report.flaky.count;

  const findings = checksOf(measured).map((run, at): Finding => {
    const then = whole[at];
    const failed = testsOf(run).filter(({ status }) => status === "failed");
    const passed = testsOf(run).filter(({ status }) => status === "passed");

    if (!then) return "unclear";
    if (failed.some((test) => !known.has(shortId(test)))) return knowsAll ? "noticed" : "unclear";
    if (run.exitCode !== then.exitCode) {
      return then.exitCode === 0 && failed.length === 0 && !then.flaky ? "noticed" : "unclear";
    }
    // With fewer tests, the hunk was itself a test.
    const isSame = then.tests ? passed.length >= then.tests.passed : run.exitCode === 0;
    return isSame ? "unnoticed" : "unclear";
  });
  if (findings.includes("noticed")) return "noticed";
  return findings.includes("unclear") ? "unclear" : "unnoticed";
}
