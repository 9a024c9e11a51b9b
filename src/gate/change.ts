// What a change does to each file.
import { runGit } from "../git/git.ts";
import type { Mirror } from "../git/mirror.ts";
import type { Blob } from "./derived-commit.ts";

export interface ChangedFile {
  path: string;
  /** Absent for a file that is added. */
  before?: Blob;
  /** Absent for a file that is deleted. */
  after?: Blob;
  /** No line of it is changed or removed. */
  onlyGrows: boolean;
}

export interface Change {
  /** Where the change began: the last commit that it shares with the base branch. */
  base: string;
  head: string;
  files: ChangedFile[];
}

export async function readChange(mirror: Mirror, baseTip: string, head: string): Promise<Change> {
  const base = await mirror.read([baseTip, head], "merge-base", baseTip, head);
  const [raw, counts] = await Promise.all([
    mirror.read([base, head], "diff", "--raw", "--no-abbrev", "--no-renames", "-z", base, head),
    mirror.changes(base, head),
  ]);

  const grown = new Set(counts.filter((it) => it.added > 0 && !it.removed).map((it) => it.path));
  const blob = (mode = "", id = ""): Blob | undefined => (Number(mode) ? { mode, id } : undefined);
  const files = [...raw.matchAll(/:(\d+) (\d+) (\w+) (\w+) \w+\0([^\0]+)/g)].map(
    ([, oldMode, newMode, oldId, newId, path = ""]) => ({
      path,
      before: blob(oldMode, oldId),
      after: blob(newMode, newId),
      onlyGrows: grown.has(path),
    }),
  );
  return { base, head, files };
}

/** Latin-1 keeps every byte as it is. */
export async function readBlob(mirror: Mirror, { id }: Blob): Promise<string> {
  const { ok, stdout, stderr } = await runGit(mirror.dir, ["cat-file", "blob", id]);
  if (!ok) throw new Error(`git cat-file failed: ${stderr}`);
  return stdout.toString("latin1");
}
