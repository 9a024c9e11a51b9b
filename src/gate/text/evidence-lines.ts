// One line for each thing that a reviewer would otherwise have to find out.
import { plural } from "../../config/units.ts";
import { code, inline } from "../../github/markdown.ts";
import type { GateEvidence, GateReport, OldTests } from "../../store/gate-report.ts";
import { describeBench } from "../bench.ts";
import { isRustSource } from "../test-files.ts";
import { checksIn, counted, howItEnded, listed, short } from "./phrases.ts";

export interface Line {
  /** A `proof` or a `warning` belongs in the first lines, and a `note` can be folded away. */
  kind: "proof" | "warning" | "note";
  /** Markdown. */
  text: string;
}

type Maybe = Line | false | undefined;
const proof = (text: string): Line => ({ kind: "proof", text });
const warning = (text: string): Line => ({ kind: "warning", text });
const note = (text: string): Line => ({ kind: "note", text });

/** For a report that passed. */
export function evidenceLines(report: GateReport): Line[] {
  const { evidence, bench, deviations } = report;
  const hasChecks = checksIn(report).length > 0;
  const all: Maybe[] = [
    ...(evidence && hasChecks ? beforeLines(evidence) : []),
    ...baseLines(report),
    ...(evidence?.oldTests ? oldTestLines(evidence.oldTests) : []),
    ...weakeningLines(report),
    bench && proof(`${code(bench.cmd)} on ${short(bench.commit)}: ${describeBench(bench)}.`),
    ...deviations.map((it) => warning(inline(it, 500))),
  ];
  return all.filter((line) => line !== false && line !== undefined);
}

function beforeLines({ testFiles, before }: GateEvidence): Maybe[] {
  const files = listed(testFiles);
  const noFiles = testFiles.count === 0 && warning("No test file was added or changed.");
  if (!before) {
    return [noFiles || warning(`The new or changed tests were not run against the base: ${files}`)];
  }

  const { outcome, failed, unloadable, passed, noResult } = before;
  const asserted = failed.items.filter(({ kind }) => kind === "assertion").length;
  const isAllAsserted = asserted === failed.count;
  const how = isAllAsserted ? "on an assertion" : asserted === 0 ? "not on an assertion" : "";
  const isInline = testFiles.items.some(isRustSource);
  const earlier = isInline ? "Before the change, but with its tests" : "Before the change";
  const tests = [
    failed.count > 0 &&
      proof(
        `${plural(failed.count, "test")} **${failed.count === 1 ? "fails before and passes after" : "fail before and pass after"}**${how && failed.count === failed.items.length ? ` (${how})` : ""}: ${listed(failed)}`,
      ),
    unloadable.count > 0 &&
      warning(
        unloadable.count === unloadable.items.filter(({ kind }) => kind === "load").length
          ? `${earlier}, ${listed(unloadable)} **could not be loaded**, so no test in ${unloadable.count === 1 ? "it" : "them"} was run.`
          : `${earlier}, there was **a failure outside any named test**: ${listed(unloadable)}`,
      ),
  ];
  const isNamed = failed.count + unloadable.count > 0;
  if (noFiles) return [...tests, noFiles];

  const cmd = before.cmd ? code(before.cmd) : "`verify`";
  const overlaid = isInline
    ? `With the change's tests in ${files}`
    : `With the change's test files (${files})`;
  const whole = {
    passes: warning(`${overlaid}, the test commands **also pass before** the change.`),
    fails: proof(
      `${overlaid}, ${cmd} **fails before and passes after**. Which test fails, and why, is not known.`,
    ),
    hangs: warning(
      `${overlaid}, ${cmd} **did not finish in time** before the change, and passes after.`,
    ),
    red_anyway: warning(
      `${overlaid}, no test is known to fail before the change and pass after it.`,
    ),
    not_set_up: warning(
      `${overlaid}, the base **could not be set up**: ${cmd} failed. No test was run there.`,
    ),
  };

  return [
    ...tests,
    !isNamed && whole[outcome],
    passed.count > 0 &&
      note(
        `${counted(passed.count, "new or renamed test also passes", "new or renamed tests also pass")} before the change: ${listed(passed)}`,
      ),
    noResult.count > 0 &&
      (isNamed ? note : warning)(
        `${counted(noResult.count, "new or renamed test was", "new or renamed tests were")} not seen to run before the change: ${listed(noResult)}`,
      ),
  ];
}

function baseLines(report: GateReport): Maybe[] {
  const { base, alreadyRed, flaky } = report;
  const name = base ? `The base (${short(base.commit)})` : "The base";
  const excused = checksIn(report).filter(({ outcome }) => outcome === "excused");
  const retried = report.commands.filter((command) => command.flaky);

  return [
    base?.state === "green" && note(`${name} was green.`),
    alreadyRed.count > 0
      ? warning(`**${name} was already red.** Failing there and here: ${listed(alreadyRed)}`)
      : base?.state === "red" && warning(`**${name} was already red**, before this change.`),
    ...excused.map((command) =>
      warning(
        `${code(command.cmd)} ${howItEnded(command)}${command.failsOnBase ? ", and fails on the base too" : ""}. ` +
          (command.tests?.complete === false
            ? "It may have ended before all of its tests were run."
            : command.tests
              ? "If it checks more than its tests, the result of that is not known."
              : "Whether this change adds to what it finds is not known."),
      ),
    ),
    flaky.count > 0 &&
      warning(`**Flaky**, having both passed and failed on one commit: ${listed(flaky)}`),
    ...(flaky.count > 0 ? [] : retried).map(({ cmd }) =>
      warning(
        `${code(cmd)} is **flaky**: it was run twice on this commit, with different results.`,
      ),
    ),
  ];
}

function oldTestLines({ files, outcome, cmd = "", held, broken, noResult }: OldTests): Maybe[] {
  const part = files.items.some(isRustSource) ? "the tests in " : "";
  const restored = `with ${part}${listed(files, 3)} as on the base`;
  const whole = {
    hold: proof(
      `**The old tests still hold**: ${restored}, ${held > 0 ? counted(held, "test that passed there still passes", "tests that passed there still pass") : "the test commands pass"}.`,
    ),
    broken: warning(
      broken.count > 0
        ? `**${counted(broken.count, "old expectation no longer holds", "old expectations no longer hold")}**, ${restored}: ${listed(broken)}`
        : `**The old tests no longer hold**: ${restored}, ${code(cmd)} fails.`,
    ),
    not_set_up: warning(
      `The old tests could not be run on the new code: ${restored}, ${code(cmd)} fails.`,
    ),
    unknown: warning(
      cmd
        ? `${code(cmd)} fails ${restored}, although **none of the old tests that it names fails**. A coverage threshold can do that.`
        : `Whether all of the old tests still hold, ${restored}, is not known.`,
    ),
  };
  return [
    whole[outcome],
    noResult.count > 0 &&
      note(
        `${counted(noResult.count, "old test was", "old tests were")} not seen to run on the new code: ${listed(noResult)}`,
      ),
  ];
}

function weakeningLines({ evidence, noLongerRun }: GateReport): Maybe[] {
  const { count } = noLongerRun;
  const lost =
    count > 0 &&
    warning(
      `${counted(count, "test that passed on the base is", "tests that passed on the base are")} **no longer seen to run**, or not under that name: ${listed(noLongerRun)}`,
    );
  if (!evidence) return [lost];

  const { deleted, skipped } = evidence;
  return [
    lost,
    // Where the runner has already named them, the diff's word adds little.
    deleted.count > 0 &&
      (count >= deleted.count ? note : warning)(
        `**Tests were deleted** or renamed: ${listed(deleted)}`,
      ),
    skipped.count > 0 && warning(`**Lines that can skip tests were added:** ${listed(skipped)}`),
    deleted.count + skipped.count + count === 0 &&
      note("No deleted or skipped test was found in the diff."),
  ];
}
