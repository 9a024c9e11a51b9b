// Removes what agents have left in a checkout, and keeps what setup made.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { git, gitLines, gitSucceeds, inGitFolder } from "../git.ts";
import { paths } from "../paths.ts";
import { noteLeftovers } from "./ignored-sources.ts";
import { type Prepared, recall, remember } from "./memory.ts";
import { statOf } from "./staging.ts";
import { listWorktrees } from "./stray-work.ts";
import { fingerprintSubmodules } from "./submodule-work.ts";
import { OPERATION_FILES } from "./unfinished.ts";

/** Call it before a forced checkout, which sees to the tracked files. */
export async function discardFiles(prepared: Prepared): Promise<void> {
  for (const name of OPERATION_FILES) rmSync(inGitFolder(name), { recursive: true, force: true });
  await noteLeftovers(prepared);

  for (const [folder, fingerprint] of Object.entries(await fingerprintSubmodules())) {
    if (fingerprint === prepared.submodules[folder] || !statOf(`${folder}/.git`)) continue;
    await gitSucceeds("-C", folder, "reset", "--quiet", "--hard");
    await gitSucceeds("-C", folder, "clean", "--quiet", "-ffd");
  }
  // A file that is staged and then taken out of the index becomes untracked.
  await git("read-tree", "--reset", "HEAD");
  const kept = prepared.unignorable.map((path) => `:(exclude,literal)${path}`);
  await git("clean", "--quiet", "-ffd", "--", ".", ...kept);
}

/** Call it after the checkout, for a clean start. */
export async function discardSideWork(): Promise<void> {
  for (const path of recall().leftovers) {
    if (await gitSucceeds("check-ignore", "--quiet", "--", path))
      rmSync(join(paths.checkout, path), { force: true });
  }
  remember({ leftovers: [], reported: [] });

  for (const { folder } of await listWorktrees())
    await gitSucceeds("worktree", "remove", "--force", "--force", folder);
  await git("stash", "clear");
  // Setup may have made a branch, such as one for the base, but has committed nothing on it.
  for (const branch of await gitLines("for-each-ref", "--format=%(refname)", "refs/heads")) {
    if (await git("rev-list", "--max-count=1", branch, "--not", "HEAD", "--remotes"))
      await git("update-ref", "-d", branch);
  }
}
