// Tests that pass on the base and are not run on the change.
import type { TestResult } from "../test-results/test-run.ts";
import type { ChangedFile } from "./change.ts";
import { isWholeFile, type Outcomes, testsOf } from "./outcomes.ts";
import { isTestFile, mayHoldInlineTests } from "./test-files.ts";

export interface TestEdits {
  files: Pick<ChangedFile, "path" | "before" | "onlyGrows">[];
  editsTestCommand: boolean;
}

export interface LostTests {
  /** A reviewer can see in the diff why these are gone, or others have taken their place. */
  explained: TestResult[];
  /** Nothing says why, as when the source exits before they are run. */
  vanished: TestResult[];
}

export function lostTests(base: Outcomes, head: Outcomes, edits: TestEdits): LostTests {
  const now = testsOf(head.runs.at(-1));
  const filesNow = new Set(now.map(({ file }) => file));
  const lost = base
    .always("passed")
    .filter((it) => !head.ran(it.id))
    .filter((it) => !(isWholeFile(it) && filesNow.has(it.file) && !head.has(it.id)));

  // A name may be made from the source, so a file that has as many tests as before has lost none.
  const newcomers = now.filter(
    (it) => it.status !== "skipped" && !base.has(it.id) && !isWholeFile(it),
  );
  const gains = countByFile(newcomers);
  const losses = countByFile(lost);
  const isRenamed = ({ id, file }: TestResult): boolean =>
    !head.has(id) && (gains.get(file) ?? 0) >= (losses.get(file) ?? 0);

  const isEdited = editedTests(base, head, edits);
  const isExplained = (test: TestResult): boolean => isEdited(test) || isRenamed(test);
  return { explained: lost.filter(isExplained), vanished: lost.filter((it) => !isExplained(it)) };
}

function editedTests(
  base: Outcomes,
  head: Outcomes,
  { files, editsTestCommand }: TestEdits,
): (test: TestResult) => boolean {
  const edited = new Map(files.filter(({ before }) => before).map((it) => [it.path, it]));
  const homes = new Set(testsOf(base.runs[0]).map(({ file }) => file));
  // A fixture, or a file whose tests the runner does not place, may stand behind any test.
  const unplaced = [...edited.values()].filter(
    ({ path }) => !homes.has(path) && (isTestFile(path) || mayHoldInlineTests(path)),
  );

  return ({ id, file = "" }) => {
    const own = edited.get(file);
    // Lines that are only added can mark a test as skipped, but they do not delete one.
    const suspects = own ? [own, ...unplaced] : unplaced;
    return editsTestCommand || suspects.some(({ onlyGrows }) => !onlyGrows || head.has(id));
  };
}

function countByFile(tests: TestResult[]): Map<string | undefined, number> {
  const counts = new Map<string | undefined, number>();
  for (const { file } of tests) counts.set(file, (counts.get(file) ?? 0) + 1);
  return counts;
}
