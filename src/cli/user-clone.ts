// The user's own clone, as `issuedock checkout` may touch it.
import { statSync } from "node:fs";
import { isAbsolute, relative } from "node:path";
import { execa } from "execa";
import { UsageError } from "../errors/errors.ts";

/** A hook or a file monitor is often a script in the work tree, which the agent may have written. */
const SETTINGS = ["core.hooksPath=/dev/null", "core.fsmonitor=false", "submodule.recurse=false"];

function runGit(folder: string, args: string[], input = "") {
  const settings = SETTINGS.flatMap((setting) => ["-c", setting]);
  return execa("git", [...settings, "--literal-pathspecs", ...args], {
    cwd: folder,
    input,
    reject: false,
  });
}

export class UserClone {
  readonly root: string;

  private constructor(root: string) {
    this.root = root;
  }

  static async around(folder: string): Promise<UserClone> {
    const isFolder = statSync(folder, { throwIfNoEntry: false })?.isDirectory();
    const found = isFolder && (await runGit(folder, ["rev-parse", "--show-toplevel"]));
    if (found && !found.failed) return new UserClone(found.stdout);
    throw new UsageError(`${folder} is not in a git clone. Go to yours, or name it with --into.`);
  }

  async hasAnyOf(commits: string[]): Promise<boolean> {
    const { stdout } = await runGit(this.root, ["cat-file", "--batch-check"], commits.join("\n"));
    return / commit \d+$/m.test(stdout);
  }

  /** It moves no ref, and takes no tag. */
  async fetch(gitDir: string, commit: string): Promise<void> {
    const only = ["--no-tags", "--no-recurse-submodules", "--no-write-fetch-head"];
    await this.#git("-c", "protocol.version=2", "fetch", "--quiet", ...only, "--", gitDir, commit);
  }

  async isBranchName(name: string): Promise<boolean> {
    const { failed, stdout } = await runGit(this.root, ["check-ref-format", "--branch", name]);
    // git would take "@{-1}" for the branch that the user was on before.
    return !failed && stdout === name;
  }

  /** Whether moving the branch to `commit`, or making it there, would lose nothing. */
  async canAdvance(branch: string, commit: string): Promise<boolean> {
    const ref = `refs/heads/${branch}`;
    if (!(await this.#succeeds("show-ref", "--verify", "--quiet", ref))) return true;
    return this.#succeeds("merge-base", "--is-ancestor", ref, commit);
  }

  currentBranch(): Promise<string> {
    return this.#git("branch", "--show-current");
  }

  isAt(commit: string): Promise<boolean> {
    return runGit(this.root, ["rev-parse", "HEAD"]).then(({ stdout }) => stdout === commit);
  }

  /** Untracked files do not count. git refuses to overwrite one. */
  async hasUncommittedChanges(): Promise<boolean> {
    return (await this.#git("status", "--porcelain", "--untracked-files=no")) !== "";
  }

  /** Whether checking `commit` out would change anything at or below these absolute paths. */
  async wouldChange(commit: string, paths: string[]): Promise<boolean> {
    const inside = paths
      .map((path) => relative(this.root, path))
      .filter((path) => path && !path.startsWith("../") && path !== ".." && !isAbsolute(path));
    return (
      inside.length > 0 &&
      !(await this.#succeeds("diff", "--quiet", "HEAD", commit, "--", ...inside))
    );
  }

  async setBranch(branch: string, commit: string): Promise<void> {
    await this.#git("branch", "--force", "--no-track", "--", branch, commit);
  }

  /** These two give git's reason if it refuses. Left to itself, it overwrites ignored files. */
  switchTo(branch: string): Promise<string | undefined> {
    return this.#refusal("switch", "--quiet", "--no-overwrite-ignore", "--", branch);
  }

  fastForward(commit: string): Promise<string | undefined> {
    const safely = ["--ff-only", "--no-overwrite-ignore", "--no-autostash", "--no-squash"];
    return this.#refusal("merge", "--quiet", ...safely, commit);
  }

  async #refusal(...args: string[]): Promise<string | undefined> {
    const { failed, stderr, shortMessage } = await runGit(this.root, args);
    return failed ? stderr || shortMessage : undefined;
  }

  async #succeeds(...args: string[]): Promise<boolean> {
    return !(await runGit(this.root, args)).failed;
  }

  async #git(...args: string[]): Promise<string> {
    const { failed, stdout, stderr, shortMessage } = await runGit(this.root, args);
    if (failed) throw new Error(`git failed in ${this.root}: ${stderr || shortMessage}`);
    return stdout;
  }
}
