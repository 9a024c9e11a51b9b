// `git add --all`, but for what that would fail on, or would hide.
import { chmodSync, cpSync, existsSync, lstatSync, type Stats } from "node:fs";
import { join } from "node:path";
import { git, gitSucceeds, gitWith, inGitFolder, splitList } from "../git.ts";
import { paths } from "../paths.ts";
import { type IndexedGit, SUBMODULE_MODE, setEntries, withScratchIndex } from "./trees.ts";

export interface Staging {
  /** A new file of this size or more is left out. */
  maxBytes: number;
  leaveOut: string[];
  /** Files to take although git ignores them. */
  force: string[];
}

export interface Staged {
  large: { path: string; bytes: number }[];
  /** Folders with a .git of their own: those whose files were taken, and those left out. */
  scaffolds: string[];
  clones: string[];
}

/** GitHub takes no larger file, so a larger one cannot be one of the repository's, moved. */
const MAX_TRACKED_BYTES = 100 * 2 ** 20;
const OWNER_READS = 0o400;

export async function stageAll(
  run: IndexedGit,
  { maxBytes, leaveOut, force }: Staging,
): Promise<Staged> {
  const staged: Staged = { large: [], scaffolds: [], clones: [] };
  const skipped = [...leaveOut];
  const list = async (...args: string[]): Promise<string[]> =>
    splitList(await run(["ls-files", "-z", ...args]));
  await revealHidden(run, await list("-v"));
  await setEntries(
    run,
    (await danglingLinks(await list("--stage"))).map((path) => [path, ""]),
  );

  // Each pass may uncover a repository inside the one that it opened.
  let visible: string[];
  let untracked: string[];
  let opened: number;
  do {
    opened = staged.scaffolds.length;
    visible = await list("--others", "--exclude-standard");
    untracked = visible.filter((path) => !isInside(path, skipped));
    for (const folder of untracked.filter(
      (path) => path.endsWith("/") && !staged.scaffolds.includes(path),
    )) {
      const kind = await kindOfRepository(folder);
      if (kind === "scaffold") await openFolder(run, folder);
      else skipped.push(folder);
      if (kind !== "worktree") staged[`${kind}s`].push(folder);
    }
  } while (staged.scaffolds.length > opened);

  for (const path of [...untracked, ...force, ...(await list("--modified"))]) makeReadable(path);
  for (const path of new Set([...untracked, ...force])) {
    const bytes = statOf(path)?.size ?? 0;
    if (bytes >= maxBytes && !(await isKnownFile(path, bytes))) staged.large.push({ path, bytes });
  }

  // git fails if it is told to leave out a path that it ignores anyway.
  const large = staged.large.map(({ path }) => path);
  const excluded = [...skipped, ...large].filter((place) =>
    visible.some((path) => isInside(path, [place])),
  );
  const pathspecs = [".", ...excluded.map((path) => `:(exclude,literal)${path}`)];
  await run(
    ["add", "--all", "--pathspec-from-file=-", "--pathspec-file-nul"],
    pathspecs.join("\0"),
  );

  const forced = force.filter(
    (path) => !large.includes(path) && statOf(path)?.isDirectory() === false,
  );
  if (forced.length > 0)
    await run(["update-index", "--add", "--replace", "-z", "--stdin"], `${forced.join("\0")}\0`);
  return staged;
}

/** The tree that a commit of everything would have now. The agent's git never meets our lock. */
export function treeOfFiles(staging: Staging, signal?: AbortSignal): Promise<string> {
  return withScratchIndex(async (run, index) => {
    // git goes by an index's own time to know which of its entries it can trust.
    if (existsSync(inGitFolder("index")))
      cpSync(inGitFolder("index"), index, { preserveTimestamps: true });
    await stageAll(run, staging);
    return run(["write-tree"]);
  }, signal);
}

/** Each of `places` is a file, or a folder that ends in a slash. */
export function isInside(path: string, places: string[]): boolean {
  return places.some((place) =>
    place.endsWith("/") ? `${path}/`.startsWith(place) : path === place,
  );
}

export function statOf(path: string): Stats | undefined {
  try {
    return lstatSync(join(paths.checkout, path));
  } catch {
    return undefined; // It is gone, or a file has taken the place of its folder.
  }
}

/** A test of permissions may leave such a file, and git keeps no permission but to execute. */
function makeReadable(path: string): void {
  const stats = statOf(path);
  if (stats?.isFile() && !(stats.mode & OWNER_READS))
    chmodSync(join(paths.checkout, path), stats.mode | OWNER_READS);
}

/** git does not look at a file that is marked assume-unchanged or skip-worktree. */
async function revealHidden(run: IndexedGit, tagged: string[]): Promise<void> {
  const hidden = tagged.filter(
    (line) => /^[a-zS]/.test(line) && (line.startsWith("h") || statOf(line.slice(2))),
  );
  if (hidden.length === 0) return;
  const input = hidden.map((line) => `${line.slice(2)}\0`).join("");
  for (const flag of ["--no-assume-unchanged", "--no-skip-worktree"]) {
    await run(["update-index", flag, "-z", "--stdin"], input);
  }
}

/** `git add` makes a submodule's entry of a folder with its own .git, but names no source for it. */
async function danglingLinks(entries: string[]): Promise<string[]> {
  const links = entries
    .filter((it) => it.startsWith(SUBMODULE_MODE))
    .map((it) => it.slice(it.indexOf("\t") + 1));
  if (links.length === 0) return [];
  const declared = await declaredSubmodules();
  return links.filter((path) => !declared.includes(path) && statOf(`${path}/.git`));
}

export async function declaredSubmodules(): Promise<string[]> {
  const listing = await git(
    "config",
    "--file=.gitmodules",
    "--null",
    "--get-regexp",
    "\\.path$",
  ).catch(() => "");
  return splitList(listing).map((entry) =>
    entry.slice(entry.indexOf("\n") + 1).replace(/\/+$/, ""),
  );
}

async function kindOfRepository(folder: string): Promise<"worktree" | "clone" | "scaffold"> {
  const inside = (...args: string[]): Promise<string> =>
    gitWith({ cwd: join(paths.checkout, folder) }, ...args).catch(() => "");
  if (/\/\.git\/worktrees\/[^/]+$/.test(await inside("rev-parse", "--absolute-git-dir")))
    return "worktree";
  return (await inside("for-each-ref", "--count=1", "refs/remotes")) ||
    (await inside("rev-parse", "--is-shallow-repository")) === "true"
    ? "clone"
    : "scaffold";
}

/** git takes a folder for an ordinary one once the index has any path in it. `add` drops this one. */
async function openFolder(run: IndexedGit, folder: string): Promise<void> {
  const empty = await run(["hash-object", "-w", "--stdin"], "");
  await setEntries(run, [[`${folder}.issuedock-placeholder`, `100644 ${empty}`]]);
}

async function isKnownFile(path: string, bytes: number): Promise<boolean> {
  return (
    bytes <= MAX_TRACKED_BYTES &&
    gitSucceeds("cat-file", "-e", await git("hash-object", "--", path))
  );
}
