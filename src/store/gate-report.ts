// All that the gate found out about a commit. Each list and text is bounded, because runs store it.
import * as z from "zod";
import { commandResult } from "../protocol/jobs.ts";
import { countTests } from "../test-results/counts.ts";
import { measuredCommand } from "./measurement.ts";

const MAX_ITEMS = 50;

/** The first items of a list, and how many it had. */
export interface Sample<T> {
  count: number;
  items: T[];
}

export function sample<T>(all: T[]): Sample<T> {
  return { count: all.length, items: all.slice(0, MAX_ITEMS) };
}

function sampleOf<T extends z.ZodType>(item: T) {
  return z.object({ count: z.number(), items: z.array(item) });
}

const names = sampleOf(z.string());

export const failedTest = z.object({
  id: z.string(),
  kind: z.enum(["assertion", "error", "timeout", "load"]),
  message: z.string(),
});
export type FailedTest = z.infer<typeof failedTest>;

export const reportedCommand = measuredCommand
  .omit({ id: true, testRun: true, lastOutputMs: true })
  .extend({
    /** `excused`: it did not exit with 0, but nothing in that is held against the change. */
    outcome: z.enum(["passed", "excused", "failed"]),
    /** It was run twice, and only one of the runs would have passed. */
    flaky: z.boolean().optional(),
    /** The same command also failed on the base. */
    failsOnBase: z.boolean().optional(),
    /** From each test's own result. Without `complete`, the runner may have left some out. */
    tests: z
      .object({
        passed: z.number(),
        failed: z.number(),
        skipped: z.number(),
        complete: z.boolean(),
      })
      .optional(),
  });
export type ReportedCommand = z.infer<typeof reportedCommand>;

/** The base with the change's test files or, if it has none, the base as it is. */
const before = z.object({
  /** Of whole commands. `fails` and `hangs` are said only of one that passes without the files. */
  outcome: z.enum(["passes", "fails", "hangs", "red_anyway", "not_set_up"]),
  cmd: z.string().optional(),
  /** They ran and failed there, and pass on the change. */
  failed: sampleOf(failedTest),
  /** Files or suites that failed as a whole there, most often to load, and do not on the change. */
  unloadable: sampleOf(failedTest),
  /** New tests that pass there too, and new tests that have no result there. */
  passed: names,
  noResult: names,
});
export type Before = z.infer<typeof before>;

/** The base's own tests, run against the new code. */
const oldTests = z.object({
  /** The files that were put back as the base has them. */
  files: names,
  outcome: z.enum(["hold", "broken", "not_set_up", "unknown"]),
  /** The command that failed, and the end of its output, where no test can be named. */
  cmd: z.string().optional(),
  output: z.string().optional(),
  /** Of the tests that pass on the base: how many still do, which fail, and which have no result. */
  held: z.number(),
  broken: sampleOf(failedTest),
  noResult: names,
});
export type OldTests = z.infer<typeof oldTests>;

const evidence = z.object({
  /** The new or changed test files, and the Rust source files whose own tests are. */
  testFiles: names,
  before: before.optional(),
  oldTests: oldTests.optional(),
  /** As the text of the diff shows them. */
  deleted: names,
  skipped: names,
});
export type GateEvidence = z.infer<typeof evidence>;

export const benchResult = z.object({
  commit: z.string(),
  cmd: z.string(),
  unit: z.string(),
  head: z.number(),
  base: z.number().optional(),
});
export type BenchResult = z.infer<typeof benchResult>;

export const gateReport = z.object({
  commit: z.string(),
  passed: z.boolean(),
  /** False under `runtime: process`. */
  inContainer: z.boolean(),
  commands: z.array(reportedCommand),
  /** Where the change began. `state` is absent if `verify` was not run there. */
  base: z.object({ commit: z.string(), state: z.enum(["green", "red"]).optional() }).optional(),
  /** These two fail the gate. A vanished test passes on the base, and no edit explains its loss. */
  failing: sampleOf(
    failedTest.extend({ onBase: z.enum(["passed", "flaky", "failed"]).optional() }),
  ),
  vanished: names,
  /** They fail here, and failed in each run on the base. */
  alreadyRed: names,
  /** They both passed and failed on one commit. */
  flaky: names,
  /** They pass on the base, and are skipped or have no result here. The change explains it. */
  noLongerRun: names,
  /** Only a change that passed has any. */
  evidence: evidence.optional(),
  bench: benchResult.optional(),
  deniedHosts: z.array(z.string()),
  /** Where the environment is not as the repository asks. */
  deviations: z.array(z.string()),
});
export type GateReport = z.infer<typeof gateReport>;

/** What version 0.1 stored of a gate. It stored only one that had passed. */
export const releasedGate = z.object({
  commit: z.string(),
  commands: z.array(commandResult),
  evidence: z
    .object({
      baseCommit: z.string(),
      base: z.enum(["green", "red"]).optional(),
      tests: z.array(z.string()),
      before: z.enum(["pass", "fail"]).optional(),
      deleted: z.array(z.string()),
      skipped: z.array(z.string()),
    })
    .optional(),
});
export type ReleasedGate = z.infer<typeof releasedGate>;

export function fromReleasedGate(gate: ReleasedGate, bench?: BenchResult): GateReport {
  const none = sample<never>([]);
  const old = gate.evidence;
  // Only on a base that is known to be green does a failure say anything of the new tests.
  const failure = old?.base === "green" ? "fails" : old?.base && "red_anyway";
  const outcome = old?.before === "pass" ? "passes" : old?.before && failure;

  return {
    commit: gate.commit,
    passed: true,
    inContainer: true,
    commands: gate.commands.map(({ name, cmd, exitCode, output, durationMs, reused }) => ({
      ...{ cmd, exitCode, output, durationMs, reused, folder: "" },
      name: name === "setup" ? "setup" : "verify",
      purpose: name === "setup" ? "install" : "test",
      outcome: "passed",
    })),
    base: old && { commit: old.baseCommit, state: old.base },
    ...{ failing: none, vanished: none, alreadyRed: none, flaky: none, noLongerRun: none },
    evidence: old && {
      testFiles: sample(old.tests),
      before: outcome && { outcome, failed: none, unloadable: none, passed: none, noResult: none },
      deleted: sample(old.deleted),
      skipped: sample(old.skipped),
    },
    bench,
    deniedHosts: [],
    deviations: [],
  };
}

/** Each test's own result is counted where there is one, and else what the output says. */
export function testCountsOf({
  name,
  tests,
  output,
}: ReportedCommand): { passed: number; total: number } | undefined {
  if (tests) return { passed: tests.passed, total: tests.passed + tests.failed };
  return name === "verify" ? countTests(output) : undefined;
}

/** The changed lines that were undone, one hunk at a time, to see whether a test would notice. */
export const untestedLines = z.object({
  commit: z.string(),
  /** How many hunks of source the change has, not counting those that are only comments. */
  hunks: z.number(),
  tried: z.number(),
  /** Of those tried: a test command did worse without it, or setup failed without it. */
  noticed: z.number(),
  notSetUp: z.number(),
  /** The tests did the same without these. `lines` is 0 where the hunk only deletes, after `line`. */
  unnoticed: sampleOf(z.object({ path: z.string(), line: z.number(), lines: z.number() })),
  /** Why not all were tried. */
  cutShort: z.enum(["time", "interrupted"]).optional(),
});
export type UntestedLines = z.infer<typeof untestedLines>;
