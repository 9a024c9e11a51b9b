// Which lines differ between two versions of a file.
import type { Mirror } from "./mirror.ts";

/** Counted from 0, and without `end`. Where they are equal, it is the gap before that line. */
export interface LineRange {
  start: number;
  end: number;
}

export interface LineChange {
  before: LineRange;
  after: LineRange;
}

/** `context` is how many lines that stay the same are counted in on each side of a change. */
export async function lineChanges(
  mirror: Mirror,
  [oldBlob, newBlob]: [string, string],
  context = 0,
): Promise<LineChange[]> {
  const diff = await mirror.git("diff", `--unified=${context}`, oldBlob, newBlob);
  return [...diff.matchAll(/^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/gm)].map(
    ([, oldLine, oldCount, line, count]) => ({
      before: rangeOf(oldLine, oldCount),
      after: rangeOf(line, count),
    }),
  );
}

/** git names an empty range by the line before it. */
function rangeOf(line = "0", count = "1"): LineRange {
  const start = Number(line) - Number(count !== "0");
  return { start, end: start + Number(count) };
}

/** With their line ends. */
export function splitLines(text: string): string[] {
  return text.match(/[^\n]*\n|[^\n]+/g) ?? [];
}
