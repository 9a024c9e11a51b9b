// `auto_merge`: from an approval to the merge, by us or by GitHub's own auto-merge or queue.
import type { PullRequest, Run } from "../../store/run.ts";
import {
  type Change,
  type Context,
  comment,
  event,
  isFromPerson,
  note,
  preceded,
  unchanged,
} from "./change.ts";
import * as endings from "./endings.ts";
import type { Outcome } from "./outcome.ts";
import { pullOf } from "./pull-request.ts";
import { beginStopping } from "./stopping.ts";

/** The approval to merge on, if there is one and nothing that a person said is unanswered. */
export function usableApproval(
  { approval, spentApproval, messagedAt = 0 }: PullRequest,
  { settings, feedback }: Pick<Context, "settings" | "feedback">,
): PullRequest["approval"] {
  const isOwed = feedback.some((it) => it.status !== "failed" || isFromPerson(it));
  const isOlder = (approval?.at ?? Infinity) < messagedAt;
  if (settings.auto_merge === "off" || isOwed || isOlder) return undefined;
  return approval?.isMergeable && approval.review > (spentApproval ?? 0) ? approval : undefined;
}

/** An approval is of the change as it stood before the feedback that comes with or after it. */
export function withApprovalSpent(run: Run): Run {
  const pull = run.pullRequest;
  if (!pull?.approval) return run;
  return { ...run, pullRequest: { ...pull, spentApproval: pull.approval.review } };
}

export function withMessageAt(run: Run, messagedAt: number): Run {
  const pull = run.pullRequest;
  return pull ? withApprovalSpent({ ...run, pullRequest: { ...pull, messagedAt } }) : run;
}

/** Whether GitHub may have been asked for a merge that is no longer wanted. */
export function mustCancelMerge(
  { pullRequest: pull, state }: Run,
  context: Pick<Context, "settings" | "feedback">,
): boolean {
  if (!pull?.merging || pull.state !== "open" || state.phase === "ended") return false;
  return state.phase !== "review" || usableApproval(pull, context)?.review !== pull.merging.review;
}

export function onMergeDue(run: Run, review: number): Change {
  return unchanged({ ...run, pullRequest: { ...pullOf(run), merging: { review, is: "due" } } });
}

export function onMergeTried(
  before: Run,
  { review, result }: Extract<Outcome, { type: "merge_tried" }>,
  context: Context,
): Change {
  const pull = pullOf(before);
  const withPull = (changes: Partial<PullRequest>): Run => ({
    ...before,
    pullRequest: { ...pull, ...changes },
    trouble: undefined,
  });
  const told = comment(before, `merge:${review}:${result.is}`, { about: "merge", result });

  switch (result.is) {
    case "merged":
      return preceded(
        [event("pr.merged", { url: pull.url, method: context.settings.auto_merge })],
        beginStopping(withPull({ state: "merged" }), endings.merged, context),
      );
    case "refused":
      return unchanged(withPull({ spentApproval: review }), told);
    case "blocked": {
      const approval = pull.approval && { ...pull.approval, isBlocked: true };
      return unchanged(withPull({ approval, merging: { review, is: "blocked" } }), told);
    }
    default:
      return unchanged(withPull({ merging: { review, is: "with_github" } }), told);
  }
}

const CALLED_OFF =
  "The merge is called off, because the approval no longer covers how things stand.";

export function onMergeCancelled(run: Run): Change {
  const { merging, ...pullRequest } = pullOf(run);
  const said = merging?.is === "with_github" ? [note(run, CALLED_OFF)] : [];
  return unchanged({ ...run, pullRequest, trouble: undefined }, ...said);
}
