import type { ReportedCommand } from "../store/gate-report.ts";
import { type MeasuredCommand, type Measurement, runsOf } from "../store/measurement.ts";
import { clip, tail } from "../text/text.ts";
import { Outcomes } from "./outcomes.ts";

const MAX_COMMAND = 2000;
const MAX_OUTPUT = { failed: 12_000, excused: 3000, passed: 3000 };
const MAX_TOTAL_OUTPUT = 40_000;

interface Judged extends Pick<ReportedCommand, "outcome" | "flaky"> {
  run: MeasuredCommand;
}

/** Commands as a report keeps them: with counts in place of tests, and the end of their output. */
export function reportCommands(judged: Judged[], base: Measurement[]): ReportedCommand[] {
  const wanted = judged.reduce((sum, { outcome }) => sum + MAX_OUTPUT[outcome], 0);
  const share = Math.min(1, MAX_TOTAL_OUTPUT / wanted);

  return judged.map(({ run, outcome, flaky }) => {
    const { id, testRun, lastOutputMs: _, ...kept } = run;
    const count = (status: string): number =>
      testRun?.tests.filter((test) => test.status === status).length ?? 0;
    const failsOnBase = new Outcomes(runsOf(id, base)).every(({ exitCode }) => exitCode !== 0);

    return {
      ...kept,
      cmd: clip(run.cmd, MAX_COMMAND),
      partOf: run.partOf && clip(run.partOf, MAX_COMMAND),
      output: tail(run.output, Math.ceil(MAX_OUTPUT[outcome] * share)),
      outcome,
      flaky: flaky || undefined,
      failsOnBase: (run.exitCode !== 0 && failsOnBase) || undefined,
      tests: testRun && {
        passed: count("passed"),
        failed: count("failed"),
        skipped: count("skipped"),
        complete: testRun.complete,
      },
    };
  });
}
