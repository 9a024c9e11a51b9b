// Brings all that an agent meant to hand in onto the run's branch, and names what it left out.
import type { HandInProblem } from "../../protocol/jobs.ts";
import { git, gitLines, gitSucceeds } from "../git.ts";
import { findIgnoredWork, noteLeftovers } from "./ignored-sources.ts";
import { recall } from "./memory.ts";
import { keepOwnWork, MAX_FILE_BYTES, type OwnWork, type Scope } from "./own-work.ts";
import { restorePrepared, stagingOf } from "./prepared.ts";
import { problems } from "./problems.ts";
import { stageAll } from "./staging.ts";
import { findStrayCommits, findUncommittedWork, hasWorkBeyond } from "./stray-work.ts";
import { fingerprintSubmodules } from "./submodule-work.ts";
import { withOwnIndex } from "./trees.ts";
import { concludeOperation } from "./unfinished.ts";

export interface Turn extends Scope {
  /** The run's branch, as a full ref. */
  branch: string;
}

export async function commitWork(message: string, turn: Turn): Promise<HandInProblem[]> {
  const { prepared, published, branch } = turn;
  const staging = stagingOf(prepared, MAX_FILE_BYTES);
  const found = await concludeOperation(staging, (commit) => saveOnBranch(commit, turn));

  const { large, scaffolds, clones } = await stageAll(withOwnIndex, staging);
  const before = await git("rev-parse", "HEAD");
  if (
    !(await gitSucceeds("diff-index", "--cached", "--quiet", "--ignore-submodules=none", "HEAD"))
  ) {
    await git("commit", "--quiet", "--allow-empty", "--message", message);
  }
  const tip = await git("rev-parse", "HEAD");
  let work = await keepOwnWork(tip, turn, tip === before ? undefined : tip);

  const elsewhere = await findBetterHead(work, before, turn);
  if (elsewhere) {
    found.push(...elsewhere.problems);
    work = await keepOwnWork(elsewhere.commit, turn);
  }
  await git("update-ref", branch, elsewhere?.commit ?? work.head);
  await git("symbolic-ref", "HEAD", branch);
  if (elsewhere) {
    await git("reset", "--quiet", "--hard");
    await restorePrepared(prepared);
  }
  await git("reset", "--quiet", work.head, "--");

  // Other branches may still point at these commits as they were before they were rewritten.
  prepared.tips.push(...(elsewhere ? [elsewhere.commit] : [before, tip]));
  const strays = await findStrayCommits(work.head, published, prepared);
  const fingerprints = Object.entries(await fingerprintSubmodules());
  const edited = fingerprints
    .filter(([path, it]) => it !== prepared.submodules[path])
    .map(([path]) => path);
  const tooLarge = [...new Map([...large, ...work.large].map((it) => [it.path, it])).values()];

  return [
    ...found,
    ...(tooLarge.length > 0 ? [problems.largeFiles(tooLarge)] : []),
    ...clones.map(problems.clone),
    ...[...new Set([...edited, ...work.submodules])].map(problems.submodule),
    ...strays.map(({ place }) => problems.strayCommits(place)),
    ...(await findUncommittedWork(prepared)),
    ...(await findIgnoredWork(await noteLeftovers(prepared), turn.start)),
    ...scaffolds.map(problems.scaffold),
    ...work.notes,
  ];
}

/** HEAD is what an agent means, unless it only went to look at something and stayed there. */
async function findBetterHead(
  { head }: OwnWork,
  committed: string,
  turn: Turn,
): Promise<{ commit: string; problems: HandInProblem[] } | undefined> {
  const { start, branch, published, prepared } = turn;
  const hasNewCommits = async (tip: string): Promise<boolean> =>
    (await gitLines("rev-list", "--ignore-missing", "--max-count=1", tip, "--not", ...published))
      .length > 0;
  const contains = (tip: string, commit: string): Promise<boolean> =>
    gitSucceeds("merge-base", "--is-ancestor", commit, tip);

  if ((await git("symbolic-ref", "--quiet", "HEAD").catch(() => "")) !== branch) {
    const commit = await git("rev-parse", "--verify", branch).catch(() => start);
    if (!(await hasNewCommits(head))) {
      if (head !== commit) return { commit, problems: [] };
    } else {
      const replacesBranch =
        (await hasNewCommits(committed)) &&
        !(await hasWorkBeyond(commit, head, published, prepared));
      if (replacesBranch || (await contains(committed, commit))) return undefined;
      prepared.tips.push(committed, await git("rev-parse", "HEAD"));
      const place = `the branch ${await saveOnBranch(head, turn)}`;
      return { commit, problems: [problems.strayCommits(place)] };
    }
  }
  if (head !== start) return undefined;

  // An agent that was told of these commits, and left them, does not want them.
  const [stray, ...others] = await findStrayCommits(head, published, prepared);
  if (!stray || others.length > 0 || !(await contains(stray.commit, start))) return undefined;
  if (recall().reported.includes(problems.strayCommits(stray.place).message)) return undefined;
  return { commit: stray.commit, problems: [problems.tookCommits(stray.place)] };
}

/** Gives the branch's name. Whoever saves it also reports it, so it is never reported as a stray. */
async function saveOnBranch(commit: string, { prepared }: Scope): Promise<string> {
  const name = `saved-${commit.slice(0, 8)}`;
  await git("update-ref", `refs/heads/${name}`, commit);
  prepared.tips.push(commit);
  return name;
}
