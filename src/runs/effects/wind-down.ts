// Cuts a stopping run's sandbox off, and saves what can be saved of its work.
import { messageOf } from "../../errors/errors.ts";
import { planOf, type Run } from "../../store/run.ts";
import type { Work } from "../../store/work.ts";
import { stateIn } from "../machine/change.ts";
import type { KeptWork, WoundDown } from "../machine/outcome.ts";
import { endsOnlyTheRound } from "../machine/stopping.ts";
import { lostFoundation, missingFrom, onTopOfBranch } from "./history.ts";
import type { Ports } from "./ports.ts";

export async function windDown(
  run: Run,
  ports: Omit<Ports, "planner" | "gate">,
): Promise<WoundDown> {
  const { sandbox, github, records } = ports;
  const { ending, work } = stateIn(run, "stopping");
  const hasFailed = ending.state === "failed";

  sandbox.disconnect();
  const head = work && ending.state !== "done" ? await salvage(run, work, ports) : undefined;
  const report = { type: "wound_down", head, deniedHosts: records.deniedHosts() } as const;

  if (endsOnlyTheRound(run, ending)) {
    await sandbox.removeAll();
    return { ...report, lingers: false };
  }

  // Any other end is followed at once by the removal of all its sandboxes.
  if (hasFailed) await sandbox.removeOthers();

  const wasAnnouncing = work?.isPublishable && work.head === work.branchTip && !run.pullRequest;
  const opened = wasAnnouncing ? await github.openPullOnBranch() : undefined;
  const isOurs = run.subject === "issue";
  if (isOurs && run.pullRequest?.state === "merged")
    await github.deleteMergedBranch(run.pullRequest.number);

  return {
    ...report,
    pull: opened?.isOurs ? opened : undefined,
    kept:
      isOurs && hasFailed && work && head ? await keepOnBranch(run, work, head, ports) : undefined,
    lingers: hasFailed && (await sandbox.status()).state !== "absent",
  };
}

/** The latest commit that broke no rule, so that no retry can go on from one that did. */
async function salvage(
  run: Run,
  work: Work,
  { git, guards }: Pick<Ports, "git" | "guards">,
): Promise<string> {
  const { isMidTurn } = stateIn(run, "stopping");
  if (work.isPublishable) return work.head;

  const latest = (isMidTurn && (await git.handedIn())) || work.head;
  if (latest === work.stepStart) return latest;

  // A merge that was cut short may have its conflict markers committed.
  let head = work.stepStart;
  if (!work.merge && (await missingFrom(latest, work.mustContain, git)).length === 0) {
    const own = await git.asOwnCommits(latest, work);
    const onBranch = await onTopOfBranch(own, work, planOf(run).baseCommit, git);
    if (!(await guards.roleBreach(work, onBranch))) head = onBranch;
  }

  // The reference keeps the commit from git's garbage collection.
  await git.setHandedIn(head);
  return head;
}

/** Pushes unfinished work past the same guards as finished work. A retry needs no such push. */
async function keepOnBranch(
  run: Run,
  work: Work,
  commit: string,
  ports: Pick<Ports, "git" | "guards" | "github">,
): Promise<KeptWork | undefined> {
  const { git } = ports;
  if (await git.contains(planOf(run).baseCommit, commit)) return undefined;

  try {
    await git.fetch();
    const tip = await git.branch(run.branch);
    if (tip === commit) return { commit, pushed: true };

    const heldBack = await reasonToHoldBack(run, { ...work, head: commit }, tip, ports);
    return { commit, heldBack, pushed: !heldBack && (await git.push(commit, tip)) };
  } catch (error) {
    return { commit, pushed: false, heldBack: `of this error: ${messageOf(error)}` };
  }
}

async function reasonToHoldBack(
  run: Run,
  work: Work,
  tip: string | undefined,
  { git, guards, github }: Pick<Ports, "git" | "guards" | "github">,
): Promise<string | undefined> {
  const { steps, base } = planOf(run);

  const { objection, approvals } = await guards.beforePush(work.head);
  if (objection)
    return objection.problem.replace(/^./, (it) => it.toLowerCase()).replace(/(, so .*)?\.$/, "");

  const unapproved = approvals.find(({ id }) => !work.approved.includes(id));
  if (unapproved?.for === "secret")
    return `there may be a secret in ${unapproved.paths.join(", ")}`;
  if (unapproved) return `nobody has approved its change to ${unapproved.paths.join(", ")}`;

  const awaitsApproval = steps.slice(work.step).some(({ kind }) => kind === "approval");
  if (awaitsApproval && !work.isPublishable) return "it has not passed the pipeline's approval";

  const hasMoved =
    (tip && !(await git.contains(work.head, tip))) ||
    (await lostFoundation(work, { tip, base: await git.branch(base) }, git));
  if (hasMoved) return "people have changed what it was built on";

  // A pull request must show nothing that the gate did not pass.
  const pull = await github.openPullOnBranch();
  return pull && `pull request #${pull.number} is open from that branch`;
}
