// Each time that a run on a person's pull request takes a slot: finds what is asked, and on which commit.

import type { StoredFeedback } from "../../store/feedback.ts";
import { type Finding, isFixable } from "../../store/findings.ts";
import type { Plan } from "../../store/plan.ts";
import { externalPullOf, type Run } from "../../store/run.ts";
import { stateIn } from "../machine/change.ts";
import { taskKindOf } from "../machine/external-requests.ts";
import type { Outcome, PullTask, Start } from "../machine/outcome.ts";
import { pullOf } from "../machine/pull-request.ts";
import { findStart } from "./plan.ts";
import type { Git, Ports } from "./ports.ts";

export async function planOnExternalPull(
  run: Run,
  { github, planner, git, records }: Pick<Ports, "github" | "planner" | "git" | "records">,
): Promise<Outcome> {
  const { number } = pullOf(run);
  const { isFork, askedAt } = externalPullOf(run);
  const isUnderWay = stateIn(run, "planning").resume.kind === "answer";

  const { overrides, text, labels } = await github.issue(!isUnderWay);
  const pull = { number, ...(await github.pull(number)) };
  if (pull.state !== "open") {
    const { attempt, isLabelled } = run;
    return { type: "subject_seen", attempt, isLabelled, issue: "closed", pull };
  }

  const earlier = isUnderWay ? run.plan : undefined;
  const planned = await planner.plan({ overrides, text, labels, base: pull.base, earlier });
  if ("itemKey" in planned) return { type: "hosts_needed", ...planned };

  if (isFork) await git.fetchFromFork(askedAt, planned.plan);
  const tip = isFork ? askedAt : await git.branch(run.branch);

  const pending = records.feedback().filter(({ status }) => status === "pending");
  const kind = pending[0] && taskKindOf(pending[0]);
  const items = pending.filter((it) => taskKindOf(it) === kind);

  // Unfinished work goes on only for the request that it was begun for.
  const isSameRequest = items.some(({ id }) => run.lastWork?.feedback.includes(id));
  const isKept = kind === "answer" && isSameRequest && run.lastWork?.fate === "kept";
  const lastWork = isKept ? run.lastWork : undefined;
  const start = await findStart({ tip, lastWork, hasOpenPull: true }, planned.plan, git);

  const task =
    tip && kind && !isUnderWay
      ? await prepare(kind, { run, plan: planned.plan, start, items }, git)
      : undefined;
  return { type: "planned", ...planned, overrides, text, pullState: "open", start, task };
}

async function prepare(
  kind: PullTask["kind"],
  { run, plan, start, items }: { run: Run; plan: Plan; start: Start; items: StoredFeedback[] },
  git: Pick<Git, "hasNewsSince" | "applyFixes" | "asOwnCommits" | "setHandedIn">,
): Promise<PullTask> {
  const { reviewed, reviewedAgainst, findings } = externalPullOf(run);
  const since = reviewedAgainst === plan.base ? reviewed : undefined;
  if (kind === "answer") return { kind };
  if (kind === "review")
    return { kind, since, hasNews: !since || (await git.hasNewsSince(since, start.head, plan)) };

  const isWanted = ({ id }: Finding): boolean =>
    items.some((it) => it.kind === "fix_request" && (it.finding ?? id) === id);
  const wanted = findings.filter(isFixable).filter(isWanted);

  const fixes = await git.applyFixes(start.head, wanted, plan);
  const head = await git.asOwnCommits(fixes.head, start, plan);
  // The reference keeps the commits from git's garbage collection.
  await git.setHandedIn(head);

  const idsOf = (all: { id: number }[]): number[] => all.map(({ id }) => id);
  return { kind, requests: idsOf(items), wanted: idsOf(wanted), applied: fixes.applied, head };
}
