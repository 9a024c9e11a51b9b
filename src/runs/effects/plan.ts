// Each time that a run takes a slot: reads the issue and the repository as they are now.
import type { Plan } from "../../store/plan.ts";
import type { Run } from "../../store/run.ts";
import { stateIn } from "../machine/change.ts";
import type { Outcome, Start } from "../machine/outcome.ts";
import { lostFoundation, missingFrom } from "./history.ts";
import type { Git, Ports } from "./ports.ts";

export async function plan(
  run: Run,
  { github, planner, git }: Pick<Ports, "github" | "planner" | "git">,
): Promise<Outcome> {
  const isAttempt = stateIn(run, "planning").resume.kind === "attempt";
  const number = run.pullRequest?.number;

  const [issue, blockedBy] = await Promise.all([
    github.issue(isAttempt && run.attempt > 1),
    isAttempt && !number ? github.openBlockers() : [],
  ]);
  // After the issue, so that an issue closed by a merge is never seen without that merge.
  const pull = number ? { number, ...(await github.pull(number)) } : undefined;

  if (issue.state !== "open") {
    const { attempt, isLabelled } = run;
    return { type: "subject_seen", attempt, isLabelled, issue: issue.state, pull };
  }
  if (blockedBy.length > 0) return { type: "blockers_seen", blockedBy };

  const { overrides, text, labels } = issue;
  const isOpen = pull?.state === "open";
  const planned = await planner.plan({
    overrides,
    text,
    labels,
    base: isOpen ? pull.base : undefined,
    earlier: isAttempt ? undefined : run.plan,
  });
  if ("itemKey" in planned) return { type: "hosts_needed", ...planned };

  const tip = await git.branch(planned.branch);
  const start = await findStart(
    { tip, lastWork: run.lastWork, hasOpenPull: isOpen },
    planned.plan,
    git,
  );
  return { type: "planned", ...planned, overrides, text, pullState: pull?.state, start };
}

/** New work goes on from what is already there, so that a push never needs force. */
export async function findStart(
  { tip, lastWork, hasOpenPull }: Pick<Run, "lastWork"> & { tip?: string; hasOpenPull: boolean },
  plan: Plan,
  git: Pick<Git, "contains" | "handedIn" | "asOwnCommits">,
): Promise<Start> {
  const { baseCommit } = plan;
  const hasBase = tip !== undefined && (await git.contains(tip, baseCommit));

  let kept = lastWork?.fate === "kept" ? lastWork : undefined;
  if (kept?.headIsInMirror) kept = { ...kept, head: (await git.handedIn()) ?? kept.head };

  if (kept && !(await lostFoundation(kept, { tip, base: baseCommit }, git))) {
    const { head, mustContain, branchTip } = kept;
    const fromKept = { head, mustContain, tip, branchTip: tip, hasBase, isKeptWork: true };

    if (!tip || tip === head || tip === branchTip) {
      const lacksBase = kept.needsBase && !(await git.contains(head, baseCommit));
      const merge = { of: "base", commit: baseCommit, skipAgentIfClean: true } as const;
      if (lacksBase) return { ...fromKept, merge };

      // Its push may have been refused for an author or a signature, which the config now mends.
      return kept.isPublishable
        ? { ...fromKept, head: await git.asOwnCommits(head, kept, plan) }
        : fromKept;
    }
    if (await git.contains(head, tip)) return { ...fromKept, mustContain: [...mustContain, tip] };
    if (!(await git.contains(tip, head))) {
      return {
        ...fromKept,
        branchTip,
        merge: { of: "branch", commit: tip, skipAgentIfClean: false },
      };
    }
  }

  const fresh = { tip, branchTip: tip, hasBase, isKeptWork: false };
  if (!tip || (!hasOpenPull && (await git.contains(baseCommit, tip)))) {
    return { ...fresh, head: baseCommit, mustContain: [baseCommit] };
  }

  // Where the branch is as we left it, the agent may still rewrite what it wrote itself.
  if (tip !== lastWork?.branchTip) return { ...fresh, head: tip, mustContain: [tip] };

  const unpushed = await missingFrom(tip, lastWork.mustContain, git);
  return {
    ...fresh,
    head: tip,
    mustContain: lastWork.mustContain.filter((it) => !unpushed.includes(it)),
  };
}
