// A reviewer's findings: what it claims, and what the gate made of each claim.
import * as z from "zod";
import { failedTest } from "./gate-report.ts";

/** Both ends are included, and count from 1. */
const lines = z.object({ file: z.string(), line: z.number(), endLine: z.number() });
export type Lines = z.infer<typeof lines>;

/** What those lines are to become, with their line ends. */
const replacement = lines.extend({ text: z.string() });
export type Replacement = z.infer<typeof replacement>;

export const claim = lines.extend({
  title: z.string(),
  problem: z.string(),
  /** `code` is the whole of a new file, or is added at the end of one that exists. */
  test: z.object({ file: z.string(), code: z.string() }).optional(),
  fix: z.array(z.object({ file: z.string(), old: z.string(), new: z.string() })).optional(),
});
export type Claim = z.infer<typeof claim>;

const WHY_UNCONFIRMED = [
  "no_test",
  "misplaced_test",
  "not_set_up",
  "no_results",
  "not_run",
  "not_loaded",
  "no_assertion",
] as const;
export type WhyUnconfirmed = (typeof WHY_UNCONFIRMED)[number];

const confirmation = z.object({
  /** The tests that it added and that failed on an assertion, and the first of those failures. */
  testIds: z.array(z.string()),
  failure: failedTest,
  isNewFile: z.boolean(),
  onBase: z.enum(["passes", "fails", "unknown"]),
  /** Absent if it has no fix. `passes` also says that each test that passed without it still does. */
  withFix: z.enum(["passes", "fails", "breaks_others", "does_not_apply", "unknown"]).optional(),
  /** Only of a fix that passes. The suggestion is there if GitHub can take the whole fix as one. */
  patch: z.string().optional(),
  suggestion: replacement.optional(),
});
export type Confirmation = z.infer<typeof confirmation>;

/** A claim that was not disproved. It has either a `confirmation` or a `whyUnconfirmed`. */
export const finding = claim.extend({
  /** Counts over all reviews of one pull request. */
  id: z.number(),
  commit: z.string(),
  /** The text of its lines, by which it is known again after they have moved. */
  quoted: z.string(),
  /** GitHub takes an inline comment only on lines that the diff shows. */
  isInDiff: z.boolean(),
  confirmation: confirmation.optional(),
  whyUnconfirmed: z.enum(WHY_UNCONFIRMED).optional(),
  /** `applied`: `/agent fix` has pushed a fix. `fixed`: a later review saw its test pass. */
  status: z.enum(["open", "applied", "fixed"]),
});
export type Finding = z.infer<typeof finding>;

export interface FindingsProof {
  commit: string;
  findings: Finding[];
  /** How many claims were dropped, because their tests pass. */
  disproved: number;
  /** What the tests of earlier findings do now. */
  rechecked: { id: number; result: "passes" | "fails" | "unknown" }[];
}

/** Those that `/agent fix` would act on. */
export function isFixable({ confirmation, status }: Finding): boolean {
  return confirmation !== undefined && status === "open";
}

/** It was confirmed, and its test has not been seen to pass since. */
export function isStanding({ confirmation, status }: Finding): boolean {
  return confirmation !== undefined && status !== "fixed";
}
