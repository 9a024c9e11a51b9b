// git commands that talk to GitHub.
import { setTimeout as sleep } from "node:timers/promises";
import { PermanentError } from "../errors/errors.ts";
import { type GitResult, type Remote, runGit } from "./git.ts";
import { explainPush, isBadLogin } from "./push-errors.ts";

export async function withRemote(
  gitDir: string,
  remote: Remote,
  args: string[],
  signal?: AbortSignal,
): Promise<GitResult> {
  for (let isRenewed = false; ; ) {
    const token = await remote.token();
    const wasNew = remote.isNew?.(token);
    signal?.throwIfAborted();

    const result = await runGit(gitDir, args, { token, signal });
    if (result.ok || !isBadLogin(result.stderr)) return result;

    if (wasNew) {
      await sleep(1000, undefined, { signal });
      continue;
    }
    // An App's token can be revoked before it expires, and git may be the first to find out.
    if (isRenewed || (await remote.token(token)) === token) return result;
    isRenewed = true;
  }
}

/** With no `commit`, it deletes the branch. Gives false if the branch is no longer at `expected`. */
export async function pushRef(
  gitDir: string,
  remote: Remote,
  { commit = "", branch, expected = "" }: { commit?: string; branch: string; expected?: string },
  signal?: AbortSignal,
): Promise<boolean> {
  const ref = `refs/heads/${branch}`;
  const lease = `--force-with-lease=${ref}:${expected}`;
  const args = ["push", "--porcelain", lease, "--", remote.url, `${commit}:${ref}`];

  const { ok, stdout, stderr } = await withRemote(gitDir, remote, args, signal);
  if (ok || String(stdout).includes("(stale info)")) return ok;
  throw explainPush(`${stdout}\n${stderr}`);
}

/** Throws what a push would, as far as the login decides it. Nothing is sent. */
export async function checkPushAccess(gitDir: string, remote: Remote): Promise<void> {
  const args = [
    "push",
    "--dry-run",
    "--",
    remote.url,
    "refs/issuedock-none/*:refs/issuedock-none/*",
  ];
  const { ok, stderr } = await withRemote(gitDir, remote, args);

  const error = ok ? undefined : explainPush(stderr);
  if (error instanceof PermanentError) throw error;
}
