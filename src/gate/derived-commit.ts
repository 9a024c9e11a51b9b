// Commits that are made on the host, such as the base with a change's tests laid over it.
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { execa } from "execa";
import { gitEnvironment } from "../git/git.ts";
import type { Mirror } from "../git/mirror.ts";

export interface Blob {
  mode: string;
  id: string;
}

/** What a path is to hold: a blob that the mirror has, new content, or nothing. */
export interface Edit {
  path: string;
  to: Blob | { mode: string; content: Buffer } | undefined;
}

/**
 * No ref leads to it, and git's own cleaning removes it in time. Only one that has a `message` is
 * meant for people to see.
 */
export async function deriveCommit(
  mirror: Mirror,
  parent: string,
  edits: Edit[],
  message?: string,
): Promise<string> {
  const scratch = await mkdtemp(join(tmpdir(), "issuedock-index-"));
  // With its parent's date, the same edits give the same commit.
  const date = message
    ? new Date().toISOString()
    : await mirror.read([parent], "show", "--no-patch", "--format=%cI", parent);
  const author = { NAME: "issuedock", EMAIL: "issuedock@issuedock.invalid", DATE: date };
  const identity = Object.entries(author).flatMap(([key, value]) => [
    [`GIT_AUTHOR_${key}`, value],
    [`GIT_COMMITTER_${key}`, value],
  ]);
  const env = {
    ...gitEnvironment(),
    ...Object.fromEntries(identity),
    GIT_DIR: mirror.dir,
    GIT_INDEX_FILE: join(scratch, "index"),
  };
  const git = async (args: string[], input: string | Buffer = ""): Promise<string> =>
    (await execa("git", args, { env, extendEnv: false, input })).stdout;

  try {
    // A file must go before a folder can take its name.
    const removals = edits.filter(({ to }) => !to);
    const lines = removals.map(({ path }) => `0 ${"0".repeat(parent.length)}\t${path}\0`);
    for (const { path, to } of edits) {
      if (!to) continue;
      const id = "id" in to ? to.id : await git(["hash-object", "-w", "--stdin"], to.content);
      lines.push(`${to.mode} ${id}\t${path}\0`);
    }

    await git(["read-tree", parent]);
    await git(["update-index", "-z", "--index-info"], lines.join(""));
    const tree = await git(["write-tree"]);
    return await git(
      ["commit-tree", "-p", parent, tree],
      `${message ?? "test: measure a variant"}\n`,
    );
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
