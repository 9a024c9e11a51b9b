// The hunks of a change's source, and how to undo each one alone.
import { lineChanges, splitLines } from "../git/line-changes.ts";
import type { Mirror } from "../git/mirror.ts";
import { type Change, type ChangedFile, readBlob } from "./change.ts";
import type { Blob, Edit } from "./derived-commit.ts";
import { parseRust, textOf } from "./rust-tests.ts";
import { isRustSource, isSourceFile } from "./test-files.ts";

const HASH_COMMENTS = /\.(py|pyx|rb|sh|bash|pl|exs?)$/;

export interface Hunk {
  path: string;
  /** In the change's version. With no lines, it only deletes, after `line`. */
  line: number;
  lines: number;
  undo(): Promise<Edit>;
}

/** Each file's first hunk comes before any file's second, so that a short time reaches them all. */
export async function sourceHunks(
  mirror: Mirror,
  { files }: Change,
  signal: AbortSignal,
): Promise<Hunk[]> {
  const ranked: { hunk: Hunk; rank: number }[] = [];
  for (const file of files.filter(isSource)) {
    if (signal.aborted) return [];
    for (const [rank, hunk] of (await hunksOf(mirror, file)).entries()) ranked.push({ hunk, rank });
  }
  return ranked.sort((a, b) => a.rank - b.rank).map(({ hunk }) => hunk);
}

function isSource({ path, before, after }: ChangedFile): boolean {
  const isPlainFile = after && [before ?? after, after].every(({ mode }) => mode.startsWith("100"));
  return Boolean(isPlainFile) && isSourceFile(path);
}

async function hunksOf(mirror: Mirror, { path, before, after }: ChangedFile): Promise<Hunk[]> {
  if (!after) return [];
  const now = await linesOf(mirror, after);
  if (!before) {
    const undo = async (): Promise<Edit> => ({ path, to: undefined });
    return isOnlyComments(path, now) ? [] : [{ path, line: 1, lines: now.length, undo }];
  }

  const old = await linesOf(mirror, before);
  const code = codeOf(path, () => now.join(""));
  const changes = await lineChanges(mirror, [before.id, after.id]);

  return changes.flatMap((change) => {
    const { start, end } = change.after;
    const removed = old.slice(change.before.start, change.before.end);
    if (isOnlyComments(path, [...removed, ...now.slice(start, end)])) return [];

    const undone = (): string => [now.slice(0, start), removed, now.slice(end)].flat().join("");
    // No test can be expected to hold a hunk of the tests themselves.
    if (code !== undefined && code === codeOf(path, undone)) return [];

    const undo = async (): Promise<Edit> => ({
      path,
      to: { mode: after.mode, content: Buffer.from(undone(), "latin1") },
    });
    return { path, line: end > start ? start + 1 : start, lines: end - start, undo };
  });
}

/** With their line ends. */
async function linesOf(mirror: Mirror, blob: Blob): Promise<string[]> {
  return splitLines(await readBlob(mirror, blob));
}

/** What a Rust file holds besides its tests, if that can be told. */
function codeOf(path: string, source: () => string): string | undefined {
  const file = isRustSource(path) ? parseRust(source()) : undefined;
  return file && textOf(file, "code");
}

function isOnlyComments(path: string, lines: string[]): boolean {
  const comment = HASH_COMMENTS.test(path) ? /^(#|$)/ : /^(\/\/|\/\*(?!.*\*\/.)|\*( |\/$|$)|$)/;
  return lines.every((line) => comment.test(line.trim()));
}
