import { execFileSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative } from "node:path";
import { codeOf } from "../../errors/errors.ts";

/** Paths and their contents. Null deletes a file. */
export type Files = Record<string, string | Buffer | null>;

export const GIT_ENV = {
  PATH: process.env.PATH,
  GIT_CONFIG_GLOBAL: "/dev/null",
  GIT_CONFIG_NOSYSTEM: "1",
  GIT_AUTHOR_NAME: "maintainer",
  GIT_AUTHOR_EMAIL: "maintainer@example.com",
  GIT_COMMITTER_NAME: "maintainer",
  GIT_COMMITTER_EMAIL: "maintainer@example.com",
};

function git(cwd: string, args: string[]): string {
  const options = { cwd, env: GIT_ENV, stdio: "pipe", maxBuffer: Infinity } as const;
  return String(execFileSync("git", args, options)).replace(/\r?\n$/, "");
}

/** The real git repository behind a stand-in repository. */
export class BareRepo {
  readonly dir: string;
  readonly #conflicts = new Map<string, boolean>();

  constructor(dir: string, defaultBranch: string) {
    this.dir = dir;
    mkdirSync(join(dir, "hooks"), { recursive: true });
    this.git("init", "--quiet", "--bare", "--template=", `--initial-branch=${defaultBranch}`);
    writeFileSync(join(dir, "hooks/update"), '#!/bin/sh\neval "$PUSH_RULES"\n', { mode: 0o755 });
  }

  git(...args: string[]): string {
    return git(this.dir, args);
  }

  tip(branch: string): string | undefined {
    return this.branches().get(branch);
  }

  /**
   * A fork's branch is here only as its pull request's ref, such as "pull/3/head". Each poll asks
   * for these, so they are read from their files, unless git has packed some.
   */
  branches(): Map<string, string> {
    const refs = existsSync(join(this.dir, "packed-refs")) ? this.#listRefs() : this.#readRefs();
    const branches = refs.filter(([name]) => /^refs\/(heads|pull)\//.test(name)).sort();
    return new Map(
      branches.map(([name, commit]) => [name.replace(/^refs\/(heads\/)?/, ""), commit]),
    );
  }

  #listRefs(): [name: string, commit: string][] {
    const lines = this.git("for-each-ref", "--format=%(refname) %(objectname)").split("\n");
    return lines.map((line) => line.split(" ") as [string, string]);
  }

  #readRefs(): [name: string, commit: string][] {
    try {
      return readdirSync(join(this.dir, "refs"), { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile() && !entry.name.endsWith(".lock"))
        .map((entry) => join(entry.parentPath, entry.name))
        .map((file) => [relative(this.dir, file), readFileSync(file, "utf8").trim()]);
    } catch (error) {
      // A push may delete a branch at any moment.
      if (codeOf(error) !== "ENOENT") throw error;
      return this.#listRefs();
    }
  }

  /** A person's commit. A new branch starts from the default one. */
  commit(branch: string, files: Files, message = "Change some files"): string {
    return this.#change(branch, (clone) => {
      for (const [path, content] of Object.entries(files)) {
        const file = join(clone, path);
        mkdirSync(dirname(file), { recursive: true });
        if (content === null) rmSync(file, { force: true });
        else
          writeFileSync(file, content, { mode: String(content).startsWith("#!") ? 0o755 : 0o644 });
      }
      git(clone, ["add", "--all"]);
      git(clone, ["commit", "--quiet", "--allow-empty", "--message", message]);
    });
  }

  /** Whether two commits change the same lines. */
  conflicts(ours: string, theirs: string): boolean {
    const known = this.#conflicts.get(ours + theirs);
    if (known !== undefined) return known;

    const merged = this.git("merge-tree", this.git("merge-base", ours, theirs), ours, theirs);
    const conflicts = /^\+<{7} /m.test(merged);
    this.#conflicts.set(ours + theirs, conflicts);
    return conflicts;
  }

  /** Throws on a conflict. */
  merge(base: string, head: string, message: string): string {
    return this.#change(base, (clone) =>
      git(clone, ["merge", "--no-ff", "--message", message, `origin/${head}`]),
    );
  }

  squash(base: string, head: string, message: string): string {
    return this.#change(base, (clone) => {
      git(clone, ["merge", "--squash", `origin/${head}`]);
      git(clone, ["commit", "--quiet", "--message", message]);
    });
  }

  #change(branch: string, work: (clone: string) => unknown): string {
    const clone = mkdtempSync(`${this.dir}-clone-`);
    try {
      git(clone, [
        "clone",
        "--quiet",
        "--template=",
        ...(this.tip(branch) ? ["--branch", branch] : []),
        this.dir,
        ".",
      ]);
      work(clone);
      git(clone, ["push", "--quiet", "origin", `HEAD:refs/heads/${branch}`]);
      return git(clone, ["rev-parse", "HEAD"]);
    } finally {
      rmSync(clone, { recursive: true, force: true });
    }
  }
}
