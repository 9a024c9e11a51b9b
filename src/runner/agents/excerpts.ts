// What events keep of a command's output and of an edit. Lines are kept whole or not at all,
// because the orchestrator could not recognise half of a secret in order to mask it.
import { spawnSync } from "node:child_process";
import { structuredPatch } from "diff";
import * as z from "zod";
import type { Payload } from "../../protocol/events.ts";

const MAX_OUTPUT = 6000;
const MAX_DIFF = 12_000;
const MAX_LINE = 2000;
const DIFF_TIMEOUT_MS = 1000;

export const hunk = z.object({
  oldStart: z.number(),
  oldLines: z.number(),
  newStart: z.number(),
  newLines: z.number(),
  lines: z.array(z.string()),
});

export function endOfOutput(output: string): string {
  const lines = output.trimEnd().split("\n").reverse();
  const kept = firstLines(lines, MAX_OUTPUT);
  return [...(kept.length < lines.length ? ["…"] : []), ...kept.reverse()].join("\n");
}

/** The fields of `file_edit` that hold its diff. There are none if no line has changed. */
export function diffOfHunks(hunks: z.infer<typeof hunk>[]): Payload {
  return diffOfLines(
    hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
      `@@ -${oldStart},${oldLines} +${newStart},${newLines} @@`,
      ...lines,
    ]),
  );
}

export function diffOfTexts(before: string, after: string): Payload {
  const options = { context: 3, timeout: DIFF_TIMEOUT_MS };
  return diffOfHunks(structuredPatch("", "", before, after, "", "", options)?.hunks ?? []);
}

/** For an agent that names the file and not the change. It waits, to keep the events in order. */
export function diffSinceCommit(cwd: string, path: string): Payload {
  const git = (...args: string[]) =>
    spawnSync("git", ["--literal-pathspecs", "--no-optional-locks", ...args], {
      cwd,
      encoding: "utf8",
      timeout: 5 * DIFF_TIMEOUT_MS,
    });

  const isCommitted = git("cat-file", "-e", `HEAD:./${path}`).status === 0;
  const sides = isCommitted ? ["HEAD", "--", path] : ["--no-index", "--", "/dev/null", path];
  const { stdout, error } = git("diff", "--no-color", "--no-ext-diff", "--no-textconv", ...sides);

  const start = error ? -1 : stdout.search(/^@@ /m);
  if (start < 0) return {};
  return { ...diffOfLines(stdout.slice(start).replace(/\n$/, "").split("\n")), diff_base: "HEAD" };
}

function diffOfLines(lines: string[]): Payload {
  if (lines.length === 0) return {};
  // The text after a hunk's range is cut short by git, and may be part of a secret.
  const plain = lines.map((line) => /^@@ .*? @@/.exec(line)?.[0] ?? line);
  const kept = firstLines(plain, MAX_DIFF, 1);
  return { diff: kept.join("\n"), ...(kept.length < lines.length && { diff_cut: true }) };
}

/** Of a line that is too long, only its first `prefix` characters stay. */
function firstLines(lines: string[], max: number, prefix = 0): string[] {
  const kept: string[] = [];
  let room = max;
  for (const line of lines) {
    const omitted = `${line.slice(0, prefix)}[a line of ${line.length - prefix} characters]`;
    const shown = line.length > MAX_LINE ? omitted : line;
    room -= shown.length + 1;
    if (room < 0) break;
    kept.push(shown);
  }
  return kept;
}
