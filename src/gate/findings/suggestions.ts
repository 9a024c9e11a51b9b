// A change as GitHub's suggestions. Each replaces whole lines, within one hunk of the pull request's diff.

import { runGit } from "../../git/git.ts";
import { type LineChange, lineChanges, splitLines } from "../../git/line-changes.ts";
import type { Mirror } from "../../git/mirror.ts";
import type { Lines, Replacement } from "../../store/findings.ts";
import { type ChangedFile, readChange } from "../change.ts";

/** GitHub shows this many lines around each change, and takes comments on them too. */
const CONTEXT_LINES = 3;
const MAX_SUGGESTIONS = 30;
const MAX_SUGGESTION_LENGTH = 10_000;

export interface PullDiff {
  base: string;
  head: string;
}

export interface Suggestions {
  replacements: Replacement[];
  /** Together they make all of the change. */
  areWhole: boolean;
  patch: string;
}

/** `changed` is a commit on top of the pull request's head. With `asOne`, each file gets one suggestion. */
export async function suggestionsFor(
  mirror: Mirror,
  pull: PullDiff,
  changed: string,
  asOne = false,
): Promise<Suggestions> {
  const { files } = await readChange(mirror, pull.head, changed);
  const replacements: Replacement[] = [];
  let areWhole = true;

  for (const file of files) {
    const all = await replacementsIn(mirror, file, asOne);
    if (all.length === 0) areWhole = false;

    for (const it of all) {
      const fits = replacements.length < MAX_SUGGESTIONS && it.text.length <= MAX_SUGGESTION_LENGTH;
      if (fits && (await isInDiff(mirror, pull, it))) replacements.push(it);
      else areWhole = false;
    }
  }

  // The mirror's own reader trims white space, which a patch may end in.
  const args = ["diff", "--binary", "--no-renames", pull.head, changed];
  const { ok, stdout, stderr } = await runGit(mirror.dir, args);
  if (!ok) throw new Error(`git diff failed: ${stderr}`);
  return { replacements, areWhole, patch: String(stdout) };
}

export async function isInDiff(
  mirror: Mirror,
  { base, head }: PullDiff,
  { file, line, endLine }: Lines,
): Promise<boolean> {
  const range = `${base}...${head}`;
  const raw = await mirror.read([base, head], "diff", "--raw", "--no-abbrev", "-M", "-z", range);
  const entries = raw.matchAll(/:\d+ \d+ (\w+) (\w+) (?:R\d+\0[^\0]+|[AMT])\0([^\0]+)/g);
  const [, before, after] = [...entries].find(([, , , path]) => path === file) ?? [];
  if (!before || !after) return false;
  if (/^0+$/.test(before))
    return endLine <= splitLines(String(await mirror.readFile(head, file))).length;

  const hunks = await lineChanges(mirror, [before, after], CONTEXT_LINES);
  return hunks.some(({ after }) => after.start < line && endLine <= after.end);
}

/** Gives none for a file that is added, deleted, empty or not text, or whose mode changes. */
async function replacementsIn(
  mirror: Mirror,
  { path, before, after }: ChangedFile,
  asOne: boolean,
): Promise<Replacement[]> {
  if (!before || !after || before.mode !== after.mode || !after.mode.startsWith("100")) return [];

  const changes = await lineChanges(mirror, [before.id, after.id]);
  const { stdout } = await runGit(mirror.dir, ["cat-file", "blob", after.id]);
  const lines = splitLines(String(stdout));
  const last = changes.at(-1);
  if (!last || last.before.end + lines.length - last.after.end === 0) return [];

  return joined(changes.map(withAnchor), asOne).map((it) => ({
    ...{ file: path, line: it.before.start + 1, endLine: it.before.end },
    text: lines.slice(it.after.start, it.after.end).join(""),
  }));
}

/** A suggestion cannot stand between two lines, so an insertion takes in a neighbour. */
function withAnchor({ before, after }: LineChange): LineChange {
  if (before.end > before.start) return { before, after };
  const [up, down] = before.start > 0 ? [1, 0] : [0, 1];
  return {
    before: { start: before.start - up, end: before.end + down },
    after: { start: after.start - up, end: after.end + down },
  };
}

function joined(changes: LineChange[], joinsAll: boolean): LineChange[] {
  const result: LineChange[] = [];
  for (const { before, after } of changes) {
    const last = result.at(-1);
    if (last && (joinsAll || before.start < last.before.end)) {
      last.before.end = before.end;
      last.after.end = after.end;
    } else result.push({ before: { ...before }, after: { ...after } });
  }
  return result;
}
