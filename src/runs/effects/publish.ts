// Pushes the very commit that the gate saw, and then opens or updates the pull request.

import { PermanentError } from "../../errors/errors.ts";
import { WorkflowRefusal } from "../../git/push-errors.ts";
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

  const other = tip && !pull ? await github.openPullOnBranch() : undefined;
  if (other && !other.isOurs) return { type: "foundation_changed", cause: "taken" };

  // A crash came after the push.
  if (tip && (await git.contains(tip, head))) return { type: "pushed" };

  const cause =
    pull && pull.base !== plan.base
      ? "retargeted"
      : await lostFoundation(work, { tip, base: await git.branch(plan.base) }, git);
  if (cause) return { type: "foundation_changed", cause };
  if (tip && !(await git.contains(head, tip))) return { type: "branch_advanced", tip };

  const { objection, approvals: all } = await guards.beforePush(head);
  if (objection)
    throw new PermanentError(objection.problem, objection.fix ?? "Add a hint in a comment.");

  const approvals = all.filter(({ id }) => !work.approved.includes(id));
  if (approvals.length > 0) return { type: "approvals_needed", approvals };

  try {
    // If someone has pushed just now, the next try deals with that.
    return (await git.push(head, tip)) ? { type: "pushed" } : { type: "done" };
  } catch (error) {
    if (error instanceof WorkflowRefusal && (await lacksNewerWorkflows(head, plan.base, git)))
      return { type: "foundation_changed", cause: "workflows" };
    throw error;
  }
}

/** Where nothing may be pushed. No workflow runs on a suggestion, so protected paths need no approval. */
export async function suggest(
  run: Run,
  { git, guards }: Pick<Ports, "git" | "guards">,
): Promise<Outcome> {
  const { work } = stateIn(run, "publishing");
  if (!pushedBy(work) || !work.branchTip) return { type: "pushed" };

  const { objection, approvals: all } = await guards.beforePush(work.head);
  if (objection) throw new PermanentError(objection.problem, "Add a hint in a comment.");
  const approvals = all.filter((it) => it.for === "secret" && !work.approved.includes(it.id));
  if (approvals.length > 0) return { type: "approvals_needed", approvals };

  return { type: "suggested", suggestions: await git.suggestions(work.branchTip, work.head) };
}

/** GitHub compares workflows with the base as it is at the push, so old ones look like a change. */
async function lacksNewerWorkflows(
  head: string,
  base: string,
  git: Ports["git"],
): Promise<boolean> {
  await git.fetch();
  const tip = await git.branch(base);
  const news = tip ? await git.changes(head, tip) : [];
  return news.some(({ path }) => path.startsWith(".github/workflows/"));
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
  const known = run.pullRequest;
  // The title and the text of a person's pull request are theirs.
  if (known && (run.externalPull || !pushedBy(work))) {
    // A round may change nothing but the title.
    if (work.title && known.shows && !run.externalPull)
      await github.publishPull({ ...known.shows, title: work.title }, changes);
    return { type: "announced", pull: { number: known.number, url: known.url }, changes, commits };
  }

  const { number, url, problems } = await github.publishPull(work, changes);
  return { type: "announced", pull: { number, url }, changes, commits, problems };
}

/** Adds to the pull request's text what was found out after it was opened. */
export async function updateText(
  run: Run,
  { git, github }: Pick<Ports, "git" | "github">,
): Promise<Outcome> {
  const { shows } = pullOf(run);
  if (!shows) return { type: "text_updated" };

  try {
    const changes = await git.changes(planOf(run).baseCommit, shows.head);
    await github.publishPull({ ...shows, title: undefined }, changes);
  } catch (error) {
    // The API and the dashboard have it all the same, and nothing must wait for this.
    if (!(error instanceof PermanentError)) throw error;
  }
  return { type: "text_updated" };
}
