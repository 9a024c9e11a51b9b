// Puts a run's work into the user's own clone. It comes from the mirror, so it need not be pushed.

import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { gateOf } from "../../api/operations/gate.ts";
import { findRun } from "../../api/operations/runs.ts";
import { UsageError } from "../../errors/errors.ts";
import type { Mirror } from "../../git/mirror.ts";
import { Mirrors } from "../../git/mirrors.ts";
import { pushedBy } from "../../runs/machine/pull-request.ts";
import { latestWorkOf, type Run } from "../../store/run.ts";
import { shellWord } from "../../text/shell-word.ts";
import type { Options } from "../lazy.ts";
import { Project } from "../project.ts";
import { printable, printJson } from "../terminal.ts";
import { UserClone } from "../user-clone.ts";
import { withoutMarkup } from "../without-markup.ts";

interface CheckoutOptions extends Options {
  into: string;
  branch?: string;
  switch: boolean;
}

export async function checkout(options: CheckoutOptions, name: string): Promise<void> {
  const { store, file } = new Project(options.config);
  const run = findRun(store, name);
  const mirror = new Mirrors(file.dataDir).of(run.repo);
  const commit = await workOf(run, mirror);

  const clone = await UserClone.around(resolve(options.into));
  const branch = options.branch ?? run.branch;
  if (!(await clone.isBranchName(branch))) {
    throw new UsageError(`"${branch}" cannot be the name of a branch. Give another with --branch.`);
  }
  if (!(await clone.hasAnyOf((await mirror.git("rev-list", commit)).split("\n")))) {
    throw new UsageError(
      `${clone.root} has no commit in common with this work. Go to a clone of ${run.repo}, ` +
        'or name one with --into. A shallow clone may need "git fetch --unshallow".',
    );
  }

  await clone.fetch(mirror.dir, commit);
  if (!(await clone.canAdvance(branch, commit))) {
    throw new Error(
      `Your branch ${branch} has commits that this work lacks, so it was left alone. ` +
        "Give another name with --branch.",
    );
  }

  const home = realpathSync(dirname(file.path));
  const config = existsSync(file.path) ? realpathSync(file.path) : join(home, basename(file.path));
  const ourFiles = [config, join(home, ".env"), realpathSync(file.dataDir)];
  const obstacle = await place(clone, { branch, commit, ourFiles, wanted: options.switch });

  const gate = gateOf(run);
  const verdict = gate.commit === commit ? gate.verdict : null;
  const isPublished = run.pullRequest?.shows?.head === commit;
  if (options.json) {
    const switched = obstacle === undefined;
    printJson({ run: run.id, branch, commit, switched, in_pull_request: isPublished, verdict });
    return;
  }

  const where = obstacle ? `The branch ${branch} is` : `Switched to ${branch},`;
  const lines = [
    `${where} at ${commit.slice(0, 7)}: the work of ${run.id} on ${run.repo}#${run.issue}.`,
    isPublished ? `It was pushed to ${run.pullRequest?.url}.` : "It is in no pull request.",
    verdict
      ? `The gate: ${withoutMarkup(gate.summary ?? "")}`
      : "The gate has not judged this commit.",
    obstacle && `${obstacle}\nWhen you are ready: git switch ${shellWord(branch)}`,
  ];
  console.log(printable(lines.filter(Boolean).join("\n")));
}

async function workOf(run: Run, mirror: Mirror): Promise<string> {
  const latest = latestWorkOf(run);
  const isInMirror = latest === run.lastWork && run.lastWork?.headIsInMirror && mirror.exists();
  const commit = (isInMirror && (await mirror.work(run.id))) || latest?.head;

  // A review or an answer in words leaves only the person's own commit.
  const isTheirs = run.externalPull && latest && !pushedBy(latest);
  if (!commit || commit === run.plan?.baseCommit || isTheirs) {
    throw new Error(`${run.id} has handed in no work. An agent does that at the end of each turn.`);
  }
  if (!mirror.exists() || !(await mirror.contains(commit, commit))) {
    const elsewhere = run.pullRequest ? ` See ${run.pullRequest.url}.` : "";
    throw new Error(`The commits of ${run.id} are no longer kept.${elsewhere}`);
  }
  return commit;
}

interface Placing {
  branch: string;
  commit: string;
  /** A running `serve` reloads these, so an agent's version of them must not appear unasked. */
  ourFiles: string[];
  wanted: boolean;
}

/** Puts the branch at the commit, and gives the reason if it did not switch to it. */
async function place(clone: UserClone, placing: Placing): Promise<string | undefined> {
  const { branch, commit } = placing;
  if ((await clone.currentBranch()) !== branch) {
    await clone.setBranch(branch, commit);
    return (await reasonToStay(clone, placing)) ?? refused(await clone.switchTo(branch));
  }
  if (await clone.isAt(commit)) return undefined;

  const reason = (await reasonToStay(clone, placing)) ?? refused(await clone.fastForward(commit));
  if (!reason) return undefined;
  throw new Error(`${reason}\nYou are on ${branch}, so it was not moved. Try another --branch.`);
}

async function reasonToStay(clone: UserClone, placing: Placing): Promise<string | undefined> {
  const { commit, ourFiles, wanted } = placing;
  const stays = "Your files were left as they are";
  if (!wanted) return `${stays}.`;
  if (await clone.hasUncommittedChanges()) return `${stays}, because you have uncommitted changes.`;
  if (!(await clone.wouldChange(commit, ourFiles))) return undefined;
  return `${stays}, because switching would change issuedock's own config or data.`;
}

function refused(words: string | undefined): string | undefined {
  return words && `git would not switch:\n${words}`;
}
