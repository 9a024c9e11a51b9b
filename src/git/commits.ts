// Commits that the orchestrator writes itself. The same input always gives the same commit.
import { runGit } from "./git.ts";
import type { Mirror } from "./mirror.ts";

/** The commit object, as text. */
export async function readCommit({ dir }: Mirror, commit: string): Promise<string> {
  const { ok, stdout, stderr } = await runGit(dir, ["cat-file", "commit", commit]);
  if (!ok) throw new Error(`git cat-file failed: ${stderr}`);
  return stdout.toString();
}

export async function writeCommit({ dir }: Mirror, text: string): Promise<string> {
  const args = ["hash-object", "-t", "commit", "-w", "--stdin"];
  const { ok, stdout, stderr } = await runGit(dir, args, { input: text });
  if (!ok) throw new Error(`git hash-object failed: ${stderr}`);
  return stdout.toString().trim();
}

/** A commit with the files and message of `commit`, or its one parent if that has those files. */
export async function withParents(
  mirror: Mirror,
  commit: string,
  parents: string[],
): Promise<string> {
  const text = await readCommit(mirror, commit);
  const [treeLine = ""] = text.split("\n");

  const [only] = parents;
  if (only && parents.length === 1 && (await readCommit(mirror, only)).startsWith(treeLine))
    return only;

  const lines = parents.map((parent) => `parent ${parent}\n`).join("");
  return writeCommit(mirror, text.replace(/^(tree \w+\n)(?:parent \w+\n)*/, `$1${lines}`));
}
