// Work that is in the repository, but not on the run's branch.
import { existsSync } from "node:fs";
import type { HandInProblem } from "../../protocol/jobs.ts";
import { git, gitLines, gitSucceeds, gitWith } from "../git.ts";
import type { Prepared } from "./memory.ts";
import { problems } from "./problems.ts";
import { type Change, changesBetween, entriesOf } from "./trees.ts";

export interface Stray {
  commit: string;
  /** Such as "the branch fix". */
  place: string;
}

const listStashes = (): Promise<string[]> => gitLines("stash", "list", "--format=%H");

export async function listTips(): Promise<string[]> {
  return [...(await listPlaces()).map(({ commit }) => commit), ...(await listStashes())];
}

/** The worktrees besides the checkout itself. */
export async function listWorktrees(): Promise<{ folder: string; commit: string }[]> {
  const listing = await git("worktree", "list", "--porcelain");
  const all = [...listing.matchAll(/^worktree (.*)\nHEAD (\w+)/gm)];
  return all.slice(1).map(([, folder = "", commit = ""]) => ({ folder, commit }));
}

async function listPlaces(): Promise<Stray[]> {
  const [branches, worktrees, reflog] = await Promise.all([
    gitLines("for-each-ref", "--format=%(objectname) %(refname:lstrip=2)", "refs/heads"),
    listWorktrees(),
    git("reflog", "--format=%gs").catch(() => ""),
  ]);
  // Only the reflog knows of commits that were made on a detached HEAD, once that has moved on.
  const left = [...reflog.matchAll(/^checkout: moving from ([0-9a-f]{40,64}) /gm)];
  return [
    ...branches
      .map((line) => line.split(" "))
      .map(([commit = "", name]) => ({ commit, place: `the branch ${name}` })),
    ...worktrees.map(({ folder, commit }) => ({ commit, place: `the worktree ${folder}` })),
    ...left.map(([, commit = ""]) => ({
      commit,
      place: `a detached HEAD (${commit.slice(0, 12)})`,
    })),
  ];
}

/** The places with commits of the agent's whose changes `head` lacks. */
export async function findStrayCommits(
  head: string,
  published: string[],
  prepared: Prepared,
): Promise<Stray[]> {
  const strays: Stray[] = [];
  for (const stray of await listPlaces()) {
    const isKnown = [head, ...prepared.tips, ...strays.map(({ commit }) => commit)].includes(
      stray.commit,
    );
    if (!isKnown && (await hasWorkBeyond(stray.commit, head, published, prepared)))
      strays.push(stray);
  }
  return strays;
}

/** A copy that was kept from before a rebase or a squash has none. */
export async function hasWorkBeyond(
  commit: string,
  head: string,
  published: string[],
  prepared: Prepared,
): Promise<boolean> {
  const own = await gitLines(
    "rev-list",
    "--ignore-missing",
    "--cherry-pick",
    "--right-only",
    `${head}...${commit}`,
    "--not",
    ...published,
    ...prepared.tips,
  ).catch(() => []);
  if (own.length === 0) return false;
  const base = await git("merge-base", head, commit).catch(() => head);
  return (await missingFrom(head, await changesBetween(base, commit), prepared)).length > 0;
}

export async function findUncommittedWork(prepared: Prepared): Promise<HandInProblem[]> {
  const found: HandInProblem[] = [];
  for (const [index, stash] of (await listStashes()).entries()) {
    if (prepared.tips.includes(stash)) continue;
    const changes = await changesBetween(`${stash}^1`, stash);
    // A stash keeps untracked files in a third parent.
    if (await gitSucceeds("rev-parse", "--verify", `${stash}^3`)) {
      for (const [path, after] of await entriesOf(`${stash}^3`))
        changes.push({ path, before: "", after });
    }
    const files = await missingFrom("HEAD", changes, prepared);
    if (files.length > 0) found.push(problems.stash(`stash@{${index}}`, files));
  }

  for (const { folder } of (await listWorktrees()).filter((it) => existsSync(it.folder))) {
    const status = await gitWith({ cwd: folder }, "status", "--porcelain").catch(() => "");
    if (status) found.push(problems.worktree(folder));
  }
  return found;
}

async function missingFrom(head: string, changes: Change[], prepared: Prepared): Promise<string[]> {
  const entries = await entriesOf(head);
  const bySetup = new Map(prepared.changes.map(({ path, after }) => [path, after]));
  return changes
    .filter(({ path, after }) => after !== (entries.get(path) ?? "") && after !== bySetup.get(path))
    .map(({ path }) => path);
}
