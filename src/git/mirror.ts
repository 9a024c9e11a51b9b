import { existsSync } from "node:fs";
import { mkdir, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { LRUCache } from "lru-cache";
import { PermanentError, TransientError } from "../errors/errors.ts";
import { type GitResult, type Remote, runGit } from "./git.ts";
import { changedAt, removeLeftovers } from "./leftovers.ts";
import { explainDenial } from "./push-errors.ts";
import { pushRef, withRemote } from "./remote.ts";

export interface FileChange {
  path: string;
  added: number;
  removed: number;
}

const reads = new LRUCache<string, GitResult>({
  maxSize: 8 * 1024 * 1024,
  sizeCalculation: ({ stdout }) => stdout.length + 500,
});

/** A bare copy of one repository. */
export class Mirror {
  readonly dir: string;
  #lastWrite: Promise<unknown> = Promise.resolve();
  /** Branches move only by a fetch, so the last one says where they are. */
  #fetched: { record: string; branches: Map<string, string> } | undefined;

  constructor(dir: string) {
    this.dir = dir;
  }

  /** A crash can leave a folder that `git init` had not finished. */
  exists(): boolean {
    return ["HEAD", "objects", "refs"].every((name) => existsSync(join(this.dir, name)));
  }

  /** Fetches what is new. */
  update(remote: Remote): Promise<void> {
    return this.#alone(async () => {
      if (!this.exists()) {
        await mkdir(this.dir, { recursive: true });
        await removeLeftovers(this.dir);
        await this.git("init", "--quiet", "--bare");
      }
      const refs = ["+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*"];
      const args = ["fetch", "--quiet", "--no-auto-gc", "--prune", "--", remote.url, ...refs];
      const { ok, stderr } = await withRemote(this.dir, remote, args);
      if (ok) return this.#noteBranches();
      this.#fetched = undefined;
      if (stderr.includes(".lock")) await removeLeftovers(this.dir);

      throw (
        explainDenial(stderr, "fetch the repository", "Contents: read") ??
        new TransientError(stderr)
      );
    });
  }

  /** Fetches one commit of a fork's pull request. No branch leads to it, so no other run sees it. */
  fetchForkCommit(remote: Remote, runId: string, commit: string): Promise<void> {
    return this.#alone(async () => {
      const quietly = ["--quiet", "--no-auto-gc", "--no-tags", "--no-write-fetch-head"];
      const source = [remote.url, `+${commit}:${workRef(runId)}-fork`];
      const args = ["-c", "fetch.fsckObjects=true", "fetch", ...quietly, "--", ...source];
      const { ok, stderr } = await withRemote(this.dir, remote, args);
      if (ok) return;

      if (!/not our ref|unadvertised object|fsck/.test(stderr)) throw new TransientError(stderr);
      throw new PermanentError(
        `The fork's commit ${commit.slice(0, 7)} cannot be fetched.`,
        "Read what the pull request holds now, and ask again.",
        stderr,
      );
    });
  }

  /** Takes an agent's commits from a bundle. They can land nowhere but on that run's own ref. */
  receive(runId: string, bundle: string): Promise<void> {
    return this.#alone(async () => {
      // git would also follow a "gitdir:" file to any other repository on this machine.
      await this.git("bundle", "verify", "--quiet", bundle);
      await this.git(
        "-c",
        "fetch.fsckObjects=true",
        "fetch",
        "--quiet",
        "--no-auto-gc",
        "--no-tags",
        "--",
        bundle,
        `+HEAD:${workRef(runId)}`,
      );
    });
  }

  /** Moves a run's work to a commit that the orchestrator chose. */
  async setWork(runId: string, commit: string): Promise<void> {
    await this.#alone(() => this.git("update-ref", workRef(runId), commit));
  }

  /** Drops what crashes left, and each ref below refs/issuedock/ that is not `needed`. */
  tidy(needed: (ref: string) => boolean): Promise<void> {
    return this.#alone(async () => {
      await removeLeftovers(this.dir);
      if (!this.exists()) return;

      const refs = await this.git("for-each-ref", "--format=%(refname)", "refs/issuedock");
      for (const ref of refs.split("\n").filter((it) => it && !needed(it))) {
        await this.git("update-ref", "-d", ref);
      }
      // Here and not after each fetch, where a run would wait for it.
      await this.git("gc", "--auto", "--quiet");
    });
  }

  /** Deletes the mirror if nothing was fetched into it since then, and says whether it did. */
  removeIfUnusedSince(time: number): Promise<boolean> {
    return this.#alone(async () => {
      const usedAt = (await changedAt(join(this.dir, "FETCH_HEAD"))) ?? (await changedAt(this.dir));
      if (usedAt === undefined || usedAt >= time) return false;

      this.#fetched = undefined;
      await rm(this.dir, { recursive: true, force: true });
      return true;
    });
  }

  /**
   * Moves the branch forward from `expected`, so it can neither overwrite anyone's commits nor bring
   * back some that were just taken off. Gives false if the branch is no longer there.
   */
  async push(
    remote: Remote,
    { commit, branch, expected }: { commit: string; branch: string; expected: string | undefined },
    signal?: AbortSignal,
  ): Promise<boolean> {
    if (expected && !(await this.contains(commit, expected))) {
      throw new Error(`${commit} does not descend from ${branch}, and a push is never forced.`);
    }

    return pushRef(this.dir, remote, { commit, branch, expected }, signal);
  }

  async branch(name: string): Promise<string | undefined> {
    return this.#fetched ? this.#fetched.branches.get(name) : this.#resolve(`refs/heads/${name}`);
  }

  /** The names of all that the last fetch found. */
  async branches(): Promise<string[]> {
    if (!this.#fetched) await this.#noteBranches();
    return [...(this.#fetched?.branches.keys() ?? [])];
  }

  /** The last commit that a run's sandbox handed in. */
  work(runId: string): Promise<string | undefined> {
    return this.#resolve(workRef(runId));
  }

  async contains(commit: string, ancestor: string): Promise<boolean> {
    return (await runGit(this.dir, ["merge-base", "--is-ancestor", ancestor, commit])).ok;
  }

  async mergeBase(one: string, other: string): Promise<string | undefined> {
    const { ok, stdout } = await this.#remembered([one, other], ["merge-base", one, other]);
    return ok ? String(stdout).trim() : undefined;
  }

  async readFile(commit: string, path: string): Promise<Buffer | undefined> {
    // Most of the files that a run looks for are not there, and this finds that out without git.
    const folder = path.slice(0, path.lastIndexOf("/") + 1);
    if (!(await this.list(commit, folder)).includes(path)) return undefined;

    const { ok, stdout } = await this.#remembered(
      [commit],
      ["cat-file", "blob", `${commit}:${path}`],
    );
    return ok ? stdout : undefined;
  }

  /** The paths of what is directly in `folder`, which is empty or ends in a slash. */
  async list(commit: string, folder = ""): Promise<string[]> {
    const parent = folder.replace(/[^/]*\/$/, "");
    if (folder && !(await this.list(commit, parent)).includes(folder.slice(0, -1))) return [];

    const names = await this.read(
      [commit],
      "ls-tree",
      "-z",
      "--name-only",
      commit,
      "--",
      folder || ".",
    );
    return names.split("\0").filter(Boolean);
  }

  /** What a pull request from `head` into `base` would show. */
  async changes(base: string, head: string): Promise<FileChange[]> {
    const records = await this.read(
      [base, head],
      "diff",
      "--numstat",
      "--no-renames",
      "-z",
      `${base}...${head}`,
    );
    return [...records.matchAll(/([\d-]+)\t([\d-]+)\t([^\0]+)/g)].map(
      ([, added, removed, path = ""]) => ({
        path,
        added: Number(added) || 0,
        removed: Number(removed) || 0,
      }),
    );
  }

  async git(...args: string[]): Promise<string> {
    return outputOf(args, await runGit(this.dir, args));
  }

  /** As `git`, for a command whose output depends on these commits alone. */
  async read(commits: string[], ...args: string[]): Promise<string> {
    return outputOf(args, await this.#remembered(commits, args));
  }

  async #noteBranches(): Promise<void> {
    const record = await readFile(join(this.dir, "FETCH_HEAD"), "utf8");
    if (record === this.#fetched?.record) return;

    this.#fetched = undefined;
    const lines = await this.git(
      "for-each-ref",
      "--format=%(refname:lstrip=2) %(objectname)",
      "refs/heads",
    );
    const branches = new Map(lines.split("\n").map((line) => line.split(" ") as [string, string]));
    this.#fetched = { record, branches };
  }

  /** What a commit holds never changes, so it is read once. */
  async #remembered(commits: string[], args: string[]): Promise<GitResult> {
    const key = [this.dir, ...args].join("\0");
    const result = reads.get(key) ?? (await runGit(this.dir, args));
    if (result.ok && commits.every((it) => /^[0-9a-f]{40,64}$/.test(it))) reads.set(key, result);
    return result;
  }

  async #resolve(ref: string): Promise<string | undefined> {
    const { ok, stdout } = await runGit(this.dir, [
      "rev-parse",
      "--verify",
      "--quiet",
      `${ref}^{commit}`,
    ]);
    return ok ? stdout.toString().trim() : undefined;
  }

  /** Two fetches at once would trip over each other's ref locks. */
  #alone<T>(write: () => Promise<T>): Promise<T> {
    const result = this.#lastWrite.then(write, write);
    this.#lastWrite = result;
    return result;
  }
}

function outputOf([command]: string[], { ok, stdout, stderr }: GitResult): string {
  if (!ok) throw new Error(`git ${command} failed: ${stderr}`);
  return stdout.toString().trimEnd();
}

function workRef(runId: string): string {
  return `refs/issuedock/${runId}`;
}
