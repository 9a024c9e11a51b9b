// A submodule's files are another repository's. Only a move to a commit that it has published can
// be part of a pull request.
import { createHash } from "node:crypto";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { gitWith, splitList } from "../git.ts";
import { paths } from "../paths.ts";
import { SOURCE } from "./ignored-sources.ts";
import { declaredSubmodules, statOf } from "./staging.ts";

function inside(folder: string, ...args: string[]): Promise<string> {
  return gitWith({ cwd: join(paths.checkout, folder) }, ...args).catch(() => "");
}

/** Gives nothing for a submodule with no change of its own. A build's output does not count. */
export async function fingerprintSubmodules(): Promise<Record<string, string>> {
  const fingerprints: Record<string, string> = {};
  for (const folder of existsSync(join(paths.checkout, ".gitmodules"))
    ? await declaredSubmodules()
    : []) {
    const changes = await changesIn(folder);
    if (changes) fingerprints[folder] = createHash("sha256").update(changes).digest("hex");
  }
  return fingerprints;
}

async function changesIn(folder: string): Promise<string> {
  const path = join(paths.checkout, folder);
  // git sees no file in the folder of a submodule that is not checked out.
  if (!existsSync(join(path, ".git")))
    return statOf(folder)?.isDirectory() ? readdirSync(path).join() : "";

  const edits = await inside(folder, "diff", "--no-ext-diff", "--submodule=diff", "HEAD");
  const untracked = splitList(
    await inside(folder, "ls-files", "--others", "--exclude-standard", "-z"),
  );
  const commits = await inside(
    folder,
    "rev-list",
    "--branches",
    "--glob=refs/stas[h]",
    "--not",
    "HEAD",
    "--remotes",
    "--tags",
  );
  return edits + untracked.filter((it) => SOURCE.test(it)).join() + commits;
}

/** Whether others could fetch this commit of a submodule, as far as the sandbox can tell. */
export async function isPublished(folder: string, commit: string): Promise<boolean> {
  // Without a checkout, the agent can only have named a commit that it knows from elsewhere.
  if (!existsSync(join(paths.checkout, folder, ".git"))) return true;
  const made = await inside(folder, "reflog", "--all", "--format=%H %gs");
  return !new RegExp(`^${commit} (commit|cherry-pick|revert|rebase|am|merge.*made by)`, "m").test(
    made,
  );
}
