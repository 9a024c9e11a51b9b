// Makes a checkout's .git usable again, whatever an agent did to it.
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { HandInProblem } from "../../protocol/jobs.ts";
import { git, gitSucceeds, inGitFolder } from "../git.ts";
import { paths } from "../paths.ts";
import { recall } from "./memory.ts";
import { EXCLUDES } from "./prepared.ts";
import { problems } from "./problems.ts";
import { declaredSubmodules, statOf } from "./staging.ts";

/** Gives whether the repository still has `start`, and can be worked with. */
export async function repairInPlace(start: string): Promise<boolean> {
  mkdirSync(paths.checkout, { recursive: true });
  if (!statOf(".git/refs")?.isDirectory()) return false;

  // Every process of the agent is gone by now, so a lock is a leftover.
  const names = [
    ...readdirSync(inGitFolder("")),
    ...readdirSync(inGitFolder("refs"), { recursive: true }).map((it) => `refs/${it}`),
  ];
  for (const name of names.filter((it) => it.endsWith(".lock")))
    rmSync(inGitFolder(name), { force: true });

  if (!(await gitSucceeds("merge-base", start, "HEAD"))) return false;
  if (existsSync(inGitFolder("index")) && (await gitSucceeds("ls-files", "--", ".gitignore")))
    return true;
  rmSync(inGitFolder("index"), { force: true });
  return gitSucceeds("reset", "--quiet");
}

/** Makes a new .git around the files as they are. `fetch` creates it, and brings `start`. */
export async function rebuildRepository(
  start: string,
  branch: string,
  fetch: () => Promise<void>,
): Promise<HandInProblem> {
  const broken = join(paths.root, "broken-git");
  rmSync(broken, { recursive: true, force: true });
  if (statOf(".git")) renameSync(inGitFolder(""), broken);
  const isEmpty = readdirSync(paths.checkout).length === 0;

  await fetch();
  mkdirSync(inGitFolder("info"), { recursive: true });
  writeFileSync(inGitFolder("info/exclude"), recall().exclude);
  await git("config", "core.excludesFile", EXCLUDES);
  await git("update-ref", branch, start);
  await git("symbolic-ref", "HEAD", branch);

  // A submodule keeps its own history there, and git stops at one that has lost it.
  if (existsSync(join(broken, "modules")))
    renameSync(join(broken, "modules"), inGitFolder("modules"));
  const lost: string[] = [];
  for (const folder of await declaredSubmodules()) {
    if (!statOf(`${folder}/.git`) || (await gitSucceeds("-C", folder, "rev-parse", "HEAD")))
      continue;
    rmSync(join(paths.checkout, folder, ".git"), { recursive: true });
    lost.push(folder);
  }
  await git("reset", "--quiet", isEmpty ? "--hard" : "--mixed");
  return isEmpty ? problems.lostCheckout() : problems.lostHistory(lost);
}
