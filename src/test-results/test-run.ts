// What became of each test of one command, whatever its runner.
import * as z from "zod";

export const testResult = z.object({
  /** The same for the same test on another commit and in another sandbox. People can read it. */
  id: z.string(),
  /** From the repository's root, where the runner says. For a whole Go package it is a folder. */
  file: z.string().optional(),
  status: z.enum(["passed", "failed", "skipped"]),
  failure: z
    .object({
      /** `load`: its file or package could not be compiled or imported, so it never ran. */
      kind: z.enum(["assertion", "error", "timeout", "load"]),
      message: z.string(),
    })
    .optional(),
});
export type TestResult = z.infer<typeof testResult>;

export const testRun = z.object({
  /** Such as "pytest". */
  runners: z.array(z.string()),
  tests: z.array(testResult),
  /** False if a runner crashed or gave up early, so that tests may be missing from the list. */
  complete: z.boolean(),
});
export type TestRun = z.infer<typeof testRun>;
