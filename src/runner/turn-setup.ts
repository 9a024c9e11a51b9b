// Brings the checkout and the agent's files to where the orchestrator wants a turn to begin.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { AgentJob } from "../protocol/jobs.ts";
import { acrossRestarts, git, gitList } from "./git.ts";
import { discardSideWork } from "./hand-in/discard.ts";
import { type Prepared, recall, remember } from "./hand-in/memory.ts";
import { notePrepared } from "./hand-in/prepared.ts";
import { changesBetween, entriesOf, writeFiles } from "./hand-in/trees.ts";
import { unfinishedOperation } from "./hand-in/unfinished.ts";
import type { Workspace } from "./workspace.ts";

/** Where Claude Code looks. Other agents are told in their briefing. */
export const SKILLS_DIR = join(homedir(), ".claude/skills");

/** Gives the files that a merge left in conflict. */
export async function alignCheckout(
  { commit, branch, merge, clean }: NonNullable<AgentJob["start"]>,
  workspace: Workspace,
): Promise<string[]> {
  const hadAgent = recall().prepared !== undefined;
  if (hadAgent) await workspace.repair(commit, branch);

  const isThere =
    (await git("rev-parse", "HEAD")) === commit || (!clean && (await workspace.moveToTwin(commit)));
  if (!isThere || (clean && hadAgent)) {
    // Setup does not run again before this turn, and the note carries its changes over.
    await notePrepared();
    await workspace.checkOut({ commit, branch });
  }
  if (clean) await discardSideWork();
  return merge ? mergeIntoCheckout(merge) : [];
}

async function mergeIntoCheckout({
  commit,
  message,
}: {
  commit: string;
  message: string;
}): Promise<string[]> {
  const listConflicts = (): Promise<string[]> =>
    gitList("diff", "--name-only", "-z", "--diff-filter=U");
  const prepared = await notePrepared();
  // This turn was begun before, and cut off.
  if (unfinishedOperation() === "merge") return listConflicts();

  const refs = ["+refs/heads/*:refs/remotes/origin/*", commit];
  await acrossRestarts(() => git("fetch", "--quiet", "--no-recurse-submodules", "origin", ...refs));
  await giveWayTo(commit, prepared);
  try {
    await git("merge", "--message", message, commit);
    return [];
  } catch (error) {
    const conflicts = await listConflicts();
    if (conflicts.length === 0) throw error;
    return conflicts;
  }
}

/** git refuses a merge that touches a dirty file, so setup's changes to those files are undone. */
async function giveWayTo(commit: string, prepared: Prepared): Promise<void> {
  if (prepared.changes.length === 0) return;
  const incoming = await changesBetween(await git("merge-base", "HEAD", commit), commit);
  const touched = new Set(incoming.map(({ path }) => path));
  const entries = await entriesOf("HEAD");

  const inTheWay = prepared.changes.filter(({ path }) => touched.has(path));
  await writeFiles(inTheWay.map(({ path }) => [path, entries.get(path) ?? ""]));
  await git("reset", "--quiet");
  remember({
    prepared: { ...prepared, changes: prepared.changes.filter((it) => !inTheWay.includes(it)) },
  });
}

/** Takes away those of the role before. */
export function placeSkills(skills: Record<string, string>): void {
  rmSync(SKILLS_DIR, { recursive: true, force: true });
  for (const [name, text] of Object.entries(skills)) {
    mkdirSync(join(SKILLS_DIR, name), { recursive: true });
    writeFileSync(join(SKILLS_DIR, name, "SKILL.md"), text);
  }
}
