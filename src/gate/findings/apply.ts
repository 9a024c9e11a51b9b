// `/agent fix`: commits the fixes that the gate has verified, each with its test. No model is needed.

import type { Mirror } from "../../git/mirror.ts";
import type { Finding } from "../../store/findings.ts";
import { deriveCommit } from "../derived-commit.ts";
import { editsBetween, readFiles, withFix, withTest } from "./edits.ts";

export interface AppliedFixes {
  head: string;
  /** The ids of the findings whose fixes `head` has. */
  applied: number[];
}

/** Leaves out a finding with no verified fix, and one whose fix no longer fits the code. */
export async function applyFixes(
  mirror: Mirror,
  start: string,
  findings: Finding[],
  messageOf: (finding: Finding) => string,
): Promise<AppliedFixes> {
  let head = start;
  const applied: number[] = [];

  for (const finding of findings) {
    const { id, test, confirmation } = finding;
    if (!test || confirmation?.withFix !== "passes") continue;

    const files = await readFiles(mirror, head, [finding]);
    const fixed = withFix(files, finding);
    // A person, or another finding, may have made a file of that name since.
    const isTaken =
      confirmation.isNewFile && files.has(test.file) && withTest(files, finding) !== files;
    if (typeof fixed === "string" || isTaken) continue;

    const edits = editsBetween(files, withTest(fixed, finding));
    head = await deriveCommit(mirror, head, edits, messageOf(finding));
    applied.push(id);
  }
  return { head, applied };
}
