// The rules for a branch's history: what people put on it stays, and what they took off stays off.
import type { Work } from "../../store/work.ts";
import type { Git } from "./ports.ts";

type Ancestry = Pick<Git, "contains">;

/** Those of `commits` that `head` does not descend from. */
export async function missingFrom(
  head: string,
  commits: string[],
  git: Ancestry,
): Promise<string[]> {
  const missing: string[] = [];
  for (const commit of commits) {
    if (commit !== head && !(await git.contains(head, commit))) missing.push(commit);
  }
  return missing;
}

/** Which branch no longer has a commit that the work was built on, if either. */
export async function lostFoundation(
  { branchTip, mustContain }: Work,
  { tip, base }: { tip: string | undefined; base: string | undefined },
  git: Ancestry,
): Promise<"branch" | "base" | undefined> {
  const builtOn = branchTip ? [branchTip, ...mustContain] : mustContain;
  const notOnBase = base ? await missingFrom(base, builtOn, git) : builtOn;
  const [lost] = tip ? await missingFrom(tip, notOnBase, git) : notOnBase;

  if (!lost) return undefined;
  return lost === branchTip ? "branch" : "base";
}

/**
 * An agent that amends or rebases its own pushed commits means its files, and a push cannot be
 * forced. So those files become one new commit on top of what was pushed.
 */
export async function onTopOfBranch(
  head: string,
  work: Work,
  baseCommit: string,
  git: Pick<Git, "contains" | "mergeBase" | "withParents" | "asOwnCommits">,
): Promise<string> {
  const { branchTip, mustContain, merge } = work;
  if (!branchTip || head === branchTip || (await git.contains(head, branchTip))) return head;

  // Without these as parents, what the agent took in from others would look like its own change.
  const forkPoint = await git.mergeBase(head, baseCommit);
  const takenIn = [...mustContain, merge?.commit ?? [], forkPoint ?? []].flat();
  const others = await missingFrom(branchTip, [...new Set(takenIn)], git);
  return git.asOwnCommits(await git.withParents(head, [branchTip, ...others]), work);
}
