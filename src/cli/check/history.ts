// The commits to replay.
import { UsageError } from "../../errors/errors.ts";
import { isSourceFile, isTestFile } from "../../gate/test-files.ts";
import { runGit } from "../../git/git.ts";
import type { Mirror } from "../../git/mirror.ts";

const PAGE = 200;
const MAX_SEARCHED = 5000;

export interface PastCommit {
  commit: string;
  parent: string;
  subject: string;
}

/** Newest first. Merges are left out, since the commits that they bring are there. */
export async function latestFixes(
  mirror: Mirror,
  from: string,
  count: number,
): Promise<PastCommit[]> {
  const found: PastCommit[] = [];
  for (let skip = 0; found.length < count && skip < MAX_SEARCHED; skip += PAGE) {
    const page = [`--skip=${skip}`, `--max-count=${PAGE}`, "--no-merges", "--min-parents=1"];
    const log = await mirror.git(
      "log",
      ...page,
      "--format=%x01%H",
      "--name-only",
      "--no-renames",
      "-z",
      from,
    );
    if (!log) break;

    for (const entry of log.split("\x01").slice(1)) {
      const [commit = "", ...paths] = entry.split(/\0\n?/);
      const isFix = paths.some(isTestFile) && paths.some(isSourceFile);
      if (isFix && found.length < count) found.push(await namedCommit(mirror, commit));
    }
  }
  return found;
}

export async function namedCommit(mirror: Mirror, name: string): Promise<PastCommit> {
  const args = ["log", "-1", "--format=%H%n%P%n%s", "--end-of-options", `${name}^{commit}`, "--"];
  const { ok, stdout } = await runGit(mirror.dir, args);
  const [commit, parents = "", subject = ""] = stdout.toString().split("\n");
  if (!ok || !commit) throw new UsageError(`There is no commit "${name}".`);

  const [parent] = parents.split(" ");
  if (!parent) {
    throw new UsageError(
      `${name} has no parent to compare it with. In a shallow clone, fetch more history.`,
    );
  }
  return { commit, parent, subject };
}
