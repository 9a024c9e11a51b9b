// Pushes the very commit that the gate saw, and then opens or updates the pull request.
import { PermanentError } from "../../errors/errors.ts";
import { planOf, type Run } from "../../store/run.ts";
import { stateIn } from "../machine/change.ts";
import type { Outcome } from "../machine/outcome.ts";
import { pullOf, pushedBy } from "../machine/pull-request.ts";
import { lostFoundation } from "./history.ts";
import type { Ports } from "./ports.ts";

export async function push(
  run: Run,
  { git, github, guards }: Pick<Ports, "git" | "github" | "guards">,
): Promise<Outcome> {
  const { work } = stateIn(run, "publishing");
  const { head } = work;
  const plan = planOf(run);
  if (!pushedBy(work)) return { type: "pushed" };

  await git.fetch();
  const tip = await git.branch(run.branch);

  // The last poll may be older than a merge.
  const number = run.pullRequest?.number;
  const pull = number ? { number, ...(await github.pull(number)) } : undefined;
  if (pull && pull.state !== "open") {
    const { attempt, isLabelled } = run;
    return { type: "subject_seen", attempt, isLabelled, issue: "open", pull };
  }

  // A crash came after the push.
  if (tip && (await git.contains(tip, head))) return { type: "pushed" };

  const cause =
    pull && pull.base !== plan.base
      ? "retargeted"
      : await lostFoundation(work, { tip, base: await git.branch(plan.base) }, git);
  if (cause) return { type: "foundation_changed", cause };
  if (tip && !(await git.contains(head, tip))) return { type: "branch_advanced", tip };

  const { objection, approvals: all } = await guards.beforePush(head);
  if (objection) throw new PermanentError(objection.problem, "Add a hint in a comment.");

  const approvals = all.filter(({ id }) => !work.approved.includes(id));
  if (approvals.length > 0) return { type: "approvals_needed", approvals };

  // If someone has pushed just now, the next try deals with that.
  return (await git.push(head, tip)) ? { type: "pushed" } : { type: "done" };
}

export async function announce(
  run: Run,
  { git, github }: Pick<Ports, "git" | "github">,
): Promise<Outcome> {
  const { work } = stateIn(run, "publishing");
  const { baseCommit } = planOf(run);

  const [changes, commits] = await Promise.all([
    git.changes(baseCommit, work.head),
    git.countCommits(baseCommit, work.head),
  ]);
  const { number, url } =
    run.pullRequest && !pushedBy(work) ? run.pullRequest : await github.publishPull(work, changes);
  return { type: "announced", pull: { number, url }, changes, commits };
}

/** Adds to the pull request's text what was found out after it was opened. */
export async function updateText(
  run: Run,
  { git, github }: Pick<Ports, "git" | "github">,
): Promise<Outcome> {
  const { shows } = pullOf(run);

  try {
    await github.publishPull(shows, await git.changes(planOf(run).baseCommit, shows.head));
  } catch (error) {
    // The API and the dashboard have it all the same, and nothing must wait for this.
    if (!(error instanceof PermanentError)) throw error;
  }
  return { type: "text_updated" };
}
