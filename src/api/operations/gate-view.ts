// The shape in which the API gives a gate's report.
import * as z from "zod";

function sampleOf<Item extends z.ZodType>(item: Item) {
  return z.object({ count: z.number(), items: z.array(item).describe("The first 50") });
}

const names = sampleOf(z.string());

const failedTest = z.object({
  id: z.string(),
  kind: z.enum(["assertion", "error", "timeout", "load"]).describe("`load`: it could not load"),
  message: z.string(),
});

const command = z.object({
  name: z.string(),
  cmd: z.string(),
  folder: z.string(),
  exit_code: z.number(),
  duration_ms: z.number(),
  output: z.string(),
  outcome: z
    .enum(["passed", "excused", "failed"])
    .describe("`excused`: it did not exit with 0, but that is not held against the change"),
  ending: z.string().nullable().describe('Unless it passed, such as "exited with code 1"'),
  reused: z.boolean().describe("It passed earlier on the base, and was not run again"),
  flaky: z.boolean(),
  tests: z.object({ passed: z.number(), total: z.number() }).nullable(),
});

const before = z.object({
  outcome: z.enum(["passes", "fails", "hangs", "red_anyway", "not_set_up"]),
  cmd: z.string().nullable(),
  failed: sampleOf(failedTest).describe("They fail before the change and pass after it"),
  unloadable: sampleOf(failedTest).describe("Files or suites that failed as a whole before it"),
  passed: names,
  no_result: names,
});

const oldTests = z.object({
  outcome: z.enum(["hold", "broken", "not_set_up", "unknown"]),
  files: names,
  cmd: z.string().nullable(),
  output: z.string().nullable(),
  held: z.number(),
  broken: sampleOf(failedTest),
  no_result: names,
});

const untestedLines = z.object({
  summary: z.string().describe("Markdown"),
  hunks: z.number(),
  tried: z.number(),
  noticed: z.number(),
  not_set_up: z.number(),
  cut_short: z.enum(["time", "interrupted"]).nullable(),
  unnoticed: sampleOf(
    z.object({
      path: z.string(),
      line: z.number(),
      lines: z.number().describe("0 where the hunk only deletes, after `line`"),
      label: z.string(),
      url: z.string().nullable(),
    }),
  ),
});

export const gateView = z.object({
  commit: z.string().nullable(),
  verdict: z.enum(["verified", "verified_against_base", "not_verified", "failed"]).nullable(),
  summary: z.string().nullable().describe("One sentence of Markdown"),
  findings: z
    .array(z.object({ kind: z.enum(["proof", "warning", "note"]), text: z.string() }))
    .describe("The pull request's lines of evidence, in Markdown"),
  is_outdated: z.boolean().describe("The run's work has moved on from `commit`"),
  in_container: z.boolean().nullable(),
  base: z.object({ commit: z.string(), state: z.enum(["green", "red"]).nullable() }).nullable(),
  commands: z.array(command),
  failing: sampleOf(
    failedTest.extend({ on_base: z.enum(["passed", "flaky", "failed"]).nullable() }),
  ),
  already_red: names.describe("They fail here, and on the base"),
  flaky: names.describe("They both passed and failed on one commit"),
  vanished: names.describe("They pass on the base, and no edit explains their loss"),
  no_longer_run: names.describe("They pass on the base, and the change explains their loss"),
  evidence: z
    .object({
      test_files: names,
      before: before.nullable().describe("The base, with the change's test files"),
      old_tests: oldTests.nullable().describe("The base's tests, run against the new code"),
      deleted: names,
      skipped: names,
    })
    .nullable(),
  bench: z
    .object({
      commit: z.string(),
      cmd: z.string(),
      unit: z.string(),
      head: z.number(),
      base: z.number().nullable(),
    })
    .nullable(),
  deviations: z.array(z.string()).describe("Where the environment is not as the repository asks"),
  denied_hosts: z.array(z.string()),
  untested_lines: untestedLines.nullable().describe("Changed lines that no test holds"),
});
export type GateView = z.infer<typeof gateView>;
