// Reads and builds git's trees without touching the agent's index or files.
import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { git, gitList, gitWith } from "../git.ts";
import { paths } from "../paths.ts";

/** Each side is an entry such as "100644 e69de29…", or is empty where there is no such file. */
export const change = z.object({ path: z.string(), before: z.string(), after: z.string() });
export type Change = z.infer<typeof change>;

export const SUBMODULE_MODE = "160000";
export const modeOf = (entry: string): string => entry.slice(0, 6);
export const objectOf = (entry: string): string => entry.slice(7);

/** git, with an index other than the agent's. */
export type IndexedGit = (args: string[], input?: string) => Promise<string>;

export const withOwnIndex: IndexedGit = (args, input) => gitWith({ input }, ...args);

export async function withScratchIndex<T>(
  use: (run: IndexedGit, index: string) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  const index = join(paths.root, `index-${randomUUID()}`);
  const env = { GIT_INDEX_FILE: index };
  try {
    return await use((args, input) => gitWith({ env, input, signal }, ...args), index);
  } finally {
    for (const file of [index, `${index}.lock`]) rmSync(file, { force: true });
  }
}

export async function changesBetween(from: string, to: string): Promise<Change[]> {
  const records = await git(
    "diff-tree",
    "-r",
    "-z",
    "--no-renames",
    "--ignore-submodules=none",
    from,
    to,
  );
  const entry = (mode = "", object = ""): string => (Number(mode) === 0 ? "" : `${mode} ${object}`);
  return [...records.matchAll(/:(\d+) (\d+) (\w+) (\w+) \w+\0([^\0]+)/g)].map(
    ([, oldMode, newMode, oldObject, newObject, path = ""]) => ({
      path,
      before: entry(oldMode, oldObject),
      after: entry(newMode, newObject),
    }),
  );
}

/** Every entry of a commit, by path. */
export async function entriesOf(commit: string): Promise<Map<string, string>> {
  const lines = await gitList("ls-tree", "-r", "-z", commit);
  return new Map(
    lines.map((line) => {
      const [mode, , object] = line.split(/\s/, 3);
      return [line.slice(line.indexOf("\t") + 1), `${mode} ${object}`];
    }),
  );
}

/** An empty entry takes its path out of the index. */
export async function setEntries(
  run: IndexedGit,
  entries: [path: string, entry: string][],
): Promise<void> {
  if (entries.length === 0) return;
  const removed = entries.filter(([, entry]) => !entry).map(([path]) => `${path}\0`);
  const added = entries.filter(([, entry]) => entry).map(([path, entry]) => `${entry}\t${path}\0`);
  await run(["update-index", "-z", "--force-remove", "--stdin"], removed.join(""));
  await run(["update-index", "-z", "--index-info"], added.join(""));
}

export function treeWith(
  commit: string,
  entries: [path: string, entry: string][],
): Promise<string> {
  return withScratchIndex(async (run) => {
    await run(["read-tree", commit]);
    await setEntries(run, entries);
    return run(["write-tree"]);
  });
}

/** Writes these entries to the checkout's files. Submodules stay as they are. */
export async function writeFiles(entries: [path: string, entry: string][]): Promise<void> {
  const files = entries.filter(([, entry]) => modeOf(entry) !== SUBMODULE_MODE);
  for (const [path, entry] of files) {
    if (!entry) rmSync(join(paths.checkout, path), { force: true, recursive: true });
  }
  if (!files.some(([, entry]) => entry)) return;

  await withScratchIndex(async (run) => {
    await setEntries(run, files);
    await run(["checkout-index", "--all", "--force"]);
  });
}
