// A rebase, a cherry-pick or a merge that an agent left half done.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { HandInProblem } from "../../protocol/jobs.ts";
import { git, gitList, gitSucceeds, inGitFolder } from "../git.ts";
import { paths } from "../paths.ts";
import { problems } from "./problems.ts";
import { type Staging, stageAll, statOf, treeOfFiles } from "./staging.ts";
import { withOwnIndex } from "./trees.ts";

/** What is in .git while each is under way. A rebase may be in the middle of any of the others. */
const OPERATIONS = {
  "rebase-apply/applying": "am",
  "rebase-apply": "rebase",
  "rebase-merge": "rebase",
  REVERT_HEAD: "revert",
  CHERRY_PICK_HEAD: "cherry-pick",
  sequencer: "cherry-pick",
  MERGE_HEAD: "merge",
};
export const OPERATION_FILES = [...Object.keys(OPERATIONS), "BISECT_START", "BISECT_LOG"];

export function unfinishedOperation(): string | undefined {
  return Object.entries(OPERATIONS).find(([name]) => existsSync(inGitFolder(name)))?.[1];
}

/**
 * Finishes it if its conflicts are resolved, and else goes back to before it. `save` keeps a commit
 * on a branch, and gives the branch's name.
 */
export async function concludeOperation(
  staging: Staging,
  save: (commit: string) => Promise<string>,
): Promise<HandInProblem[]> {
  if (existsSync(inGitFolder("BISECT_START"))) await gitSucceeds("bisect", "reset", "HEAD");
  const operation = unfinishedOperation();
  const marked = await filesWithMarkers();

  if (!operation || operation === "merge") {
    // A merge needs its commit even when the way it was resolved changes no file.
    if (operation) {
      await stageAll(withOwnIndex, staging);
      await git("commit", "--quiet", "--no-edit", "--cleanup=strip");
    }
    return marked.length > 0 ? [problems.conflictMarkers(marked)] : [];
  }

  const commit = await git(
    "commit-tree",
    "-p",
    "HEAD",
    "-m",
    `Unfinished ${operation}`,
    await treeOfFiles(staging),
  );
  if (marked.length === 0) {
    await stageAll(withOwnIndex, { ...staging, force: [] });
    if ((await gitSucceeds(operation, "--continue")) && !unfinishedOperation()) return [];
  }
  if (!(await gitSucceeds(operation, "--abort"))) await gitSucceeds(operation, "--quit");
  return [problems.unfinished(operation, await save(commit))];
}

/** Staging a file does not resolve it, so those that are only staged are looked at too. */
async function filesWithMarkers(): Promise<string[]> {
  const resolved = await gitList("ls-files", "--unmerged", "--resolve-undo", "-z");
  const files = new Set(resolved.map((line) => line.slice(line.indexOf("\t") + 1)));
  return [...files].filter(
    (path) =>
      statOf(path)?.isFile() &&
      /^<{7} .*^>{7} /ms.test(readFileSync(join(paths.checkout, path), "latin1")),
  );
}
