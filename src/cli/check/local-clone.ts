// Reads a clone's commits without running git in it, because its config could name any program.
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { readRepoName } from "../../config/repo-name.ts";
import { UsageError } from "../../errors/errors.ts";
import { runGit } from "../../git/git.ts";
import type { Mirror } from "../../git/mirror.ts";
import { isFile } from "../../vault/local-files.ts";

export interface LocalClone {
  /** The top of the work tree or, for a bare repository, the repository itself. */
  root: string;
  /** It has HEAD. A linked work tree shares all else through `commonDir`. */
  gitDir: string;
  commonDir: string;
}

const REFS = ["packed-refs", "refs/heads", "refs/tags", "shallow"];

/** The clone that holds this folder. */
export function findClone(path: string): LocalClone {
  for (let root = resolve(path); ; root = dirname(root)) {
    const gitDir = [linkedFrom(join(root, ".git")), root].find(isGitDir);
    if (gitDir) return { root, gitDir, commonDir: commonDirOf(gitDir) };
    if (root === dirname(root)) {
      throw new UsageError(
        `${resolve(path)} is not in a git repository. Name a clone, or OWNER/REPO.`,
      );
    }
  }
}

/** Makes a new mirror borrow the clone's objects, and gives the commit that is checked out. */
export async function borrowClone(clone: LocalClone, mirror: Mirror): Promise<string> {
  const { root, gitDir, commonDir } = clone;
  if (existsSync(join(commonDir, "reftable"))) {
    throw new UsageError(
      `${root} keeps its refs in a reftable, which cannot be read here. Check a clone that was made with --ref-format=files.`,
    );
  }

  mkdirSync(mirror.dir, { recursive: true });
  await mirror.git("init", "--quiet", "--bare");
  writeFileSync(join(mirror.dir, "objects/info/alternates"), `${join(commonDir, "objects")}\n`);
  for (const name of REFS.filter((it) => existsSync(join(commonDir, it)))) {
    cpSync(join(commonDir, name), join(mirror.dir, name), { recursive: true });
  }
  writeFileSync(join(mirror.dir, "HEAD"), readFileSync(join(gitDir, "HEAD")));

  const head = await runGit(mirror.dir, ["rev-parse", "--verify", "--quiet", "HEAD^{commit}"]);
  if (!head.ok) throw new UsageError(`${root} has no commit to check. Commit something first.`);
  if (await settingOf(clone, mirror, "^(remote\\..*\\.promisor|extensions\\.partialclone)$")) {
    throw new UsageError(
      `${root} is a partial clone, so it lacks some files of its history. Check a clone that was made without --filter.`,
    );
  }
  return head.stdout.toString().trim();
}

/** The repository that it was cloned from, as OWNER/REPO. */
export async function originOf(clone: LocalClone, mirror: Mirror): Promise<string | undefined> {
  return readRepoName((await settingOf(clone, mirror, "^remote\\.origin\\.url$")) ?? "");
}

/** The clone's config is only parsed, as any other file could be. */
async function settingOf(
  { commonDir }: LocalClone,
  mirror: Mirror,
  key: string,
): Promise<string | undefined> {
  const file = `--file=${join(commonDir, "config")}`;
  const { ok, stdout } = await runGit(mirror.dir, [
    "config",
    file,
    "--no-includes",
    "--get-regexp",
    key,
  ]);
  return ok ? /^\S+ (.*)/.exec(stdout.toString())?.[1] : undefined;
}

/** In a linked work tree or a submodule, .git is a file that says where the repository is. */
function linkedFrom(path: string): string {
  if (!isFile(path)) return path;
  const target = /^gitdir: (.+)/.exec(readFileSync(path, "utf8"))?.[1];
  return target ? resolve(dirname(path), target.trim()) : path;
}

function commonDirOf(gitDir: string): string {
  const file = join(gitDir, "commondir");
  return isFile(file) ? resolve(gitDir, readFileSync(file, "utf8").trim()) : gitDir;
}

function isGitDir(path: string): boolean {
  return isFile(join(path, "HEAD")) && existsSync(join(commonDirOf(path), "objects"));
}
