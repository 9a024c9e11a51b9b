// A run whose pull request is open, and whose agent is not at work.

import { isLive, type PullRequest, type Run } from "../../store/run.ts";
import {
  type Change,
  type Context,
  comment,
  event,
  isFromPerson,
  moveTo,
  preceded,
  stateIn,
  unchanged,
} from "./change.ts";
import * as endings from "./endings.ts";
import type { Outcome } from "./outcome.ts";
import { pullOf } from "./pull-request.ts";
import { beginStopping } from "./stopping.ts";
import { askForRounds } from "./waiting.ts";

export function onFeedbackGathered(run: Run, { settings }: Context): Change {
  stateIn(run, "review");
  const { rounds, roundsGranted } = pullOf(run);

  return rounds - roundsGranted >= settings.feedback.rounds
    ? askForRounds(run, rounds)
    : moveTo(run, { phase: "queued", resume: { kind: "round" }, blockedBy: [] });
}

/** The approval to merge on, if there is one and nothing that a person said is unanswered. */
export function usableApproval(
  { approval, spentApproval }: PullRequest,
  { settings, feedback }: Pick<Context, "settings" | "feedback">,
): PullRequest["approval"] {
  const isOwed = feedback.some((it) => it.status !== "failed" || isFromPerson(it));
  if (settings.auto_merge === "off" || isOwed) return undefined;
  return approval?.isMergeable && approval.review > (spentApproval ?? 0) ? approval : undefined;
}

/** An approval is of the change as it stood before the feedback that comes with or after it. */
export function withApprovalSpent(run: Run): Run {
  const pull = run.pullRequest;
  if (!pull?.approval) return run;
  return { ...run, pullRequest: { ...pull, spentApproval: pull.approval.review } };
}

export function onMergeTried(
  before: Run,
  { review, refusal }: Extract<Outcome, { type: "merge_tried" }>,
  context: Context,
): Change {
  const pull = { ...pullOf(before), spentApproval: review };
  const run = { ...before, pullRequest: pull, trouble: undefined };
  if (refusal) {
    return unchanged(
      run,
      comment(run, `merge:${review}`, { about: "merge_refused", reason: refusal }),
    );
  }

  return preceded(
    [event("pr.merged", { url: pull.url, method: context.settings.auto_merge })],
    beginStopping({ ...run, pullRequest: { ...pull, state: "merged" } }, endings.merged, context),
  );
}

export function onUntestedLinesFound(
  run: Run,
  { commit, result }: Extract<Outcome, { type: "untested_lines_found" }>,
): Change {
  const pull = run.pullRequest;
  if (!isLive(run) || pull?.shows.head !== commit) return unchanged(run);

  const untested = { is: result ? "found" : "done", result } as const;
  const said = result ? [event("gate.untested_lines", result)] : [];
  return unchanged({ ...run, pullRequest: { ...pull, untested } }, ...said);
}

export function onTextUpdated(run: Run): Change {
  const pull = pullOf(run);
  const untested = { ...pull.untested, is: "done" } as const;
  return unchanged({ ...run, pullRequest: { ...pull, untested }, trouble: undefined });
}
