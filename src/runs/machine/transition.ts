// The run's state machine: every change of a run is made here, with no I/O and no clock.
// `decide` picks the next effect, the effect says what happened, and this says what follows.
// docs/architecture.md draws the states.

import { activeWorkOf, type Run } from "../../store/run.ts";
import { stateEvent } from "../../store/run-events.ts";
import { type Change, type Context, unchanged } from "./change.ts";
import { onAsked, onExternalPullSeen, onWatch } from "./external-requests.ts";
import { reply } from "./external-work.ts";
import { onFailure } from "./failures.ts";
import { onFindingsProved } from "./findings.ts";
import { onSettingsRefused, onVerified } from "./gate.ts";
import { onMergeCancelled, onMergeDue, onMergeTried } from "./merging.ts";
import { onBlockersSeen, onPullSeen, onSubjectSeen } from "./observations.ts";
import type { Outcome } from "./outcome.ts";
import { onPlanned, onSlotTaken } from "./planning.ts";
import {
  onAnnounced,
  onApprovalsNeeded,
  onBranchAdvanced,
  onFoundationChanged,
  onPushed,
} from "./publishing.ts";
import { onDecision, onMessage, onRelabelled, onRetry } from "./requests.ts";
import { onFeedbackGathered, onTextUpdated, onUntestedLinesFound } from "./review.ts";
import {
  onDowntime,
  onSandboxGone,
  onSandboxParked,
  onSandboxPending,
  onSandboxStarted,
  onSetUp,
  onSetupFailed,
} from "./sandbox.ts";
import { beginStopping, onSandboxesRemoved, onStuck, onWoundDown } from "./stopping.ts";
import { onCapNear, onNotified, onSubIssuesOpened, onTurnBegun, onTurnEnded } from "./turn.ts";
import { onAnswered, onHostsNeeded, onUnanswered } from "./waiting.ts";

export function transition(before: Run, outcome: Outcome, context: Context): Change {
  const { run, writes } = react(before, outcome, context);
  // A merge may wait long for its turn at GitHub, and must not go ahead past what was said meanwhile.
  const isNews = ["message", "retry", "pull_seen"].includes(outcome.type) && run !== before;
  const hasNewState =
    run.state !== before.state || (isNews && Boolean(before.pullRequest?.merging));

  const isOverTrouble = outcome.type === "done" || (hasNewState && outcome.type !== "downtime");
  if (!hasNewState && !(isOverTrouble && run.trouble)) return { run, writes };

  const hasMoved = positionOf(run) !== positionOf(before);
  const after: Run = {
    ...run,
    version: run.version + Number(hasNewState),
    movedAt: hasMoved ? context.now : run.movedAt,
    trouble: isOverTrouble ? undefined : run.trouble,
  };
  return {
    run: after,
    writes: hasMoved ? [...writes, { write: "event", event: stateEvent(after) }] : writes,
  };
}

function react(run: Run, outcome: Outcome, context: Context): Change {
  switch (outcome.type) {
    case "stop":
      return beginStopping(run, outcome.ending, context, outcome.isCutShort);
    case "retry":
      return onRetry(run, outcome.hint, context);
    case "message":
      return onMessage(run, outcome.message, context);
    case "decision":
      return onDecision(run, outcome, context);
    case "relabelled":
      return onRelabelled(run, outcome.role);

    case "asked":
      return onAsked(run, outcome);
    case "watch":
      return onWatch(run, outcome.since);

    case "subject_seen":
      return onSubjectSeen(run, outcome, context);
    case "pull_seen":
      return run.externalPull ? onExternalPullSeen(run, outcome) : onPullSeen(run, outcome);
    case "blockers_seen":
      return onBlockersSeen(run, outcome.blockedBy);

    case "slot_taken":
      return onSlotTaken(run, context);
    case "planned":
      return onPlanned(run, outcome, context);
    case "hosts_needed":
      return onHostsNeeded(run, outcome.itemKey);

    case "sandbox_started":
      return onSandboxStarted(run, outcome.isClaimed);
    case "sandbox_pending":
      return onSandboxPending(run, outcome.reason);
    case "set_up":
      return onSetUp(run);
    case "setup_failed":
      return onSetupFailed(run, outcome, context);
    case "sandbox_parked":
      return onSandboxParked(run);
    case "sandbox_gone":
      return onSandboxGone(run, outcome, context);

    case "turn_begun":
      return onTurnBegun(run, outcome, context);
    case "cap_near":
      return onCapNear(run);
    case "notified":
      return onNotified(run, outcome);
    case "turn_ended":
      return onTurnEnded(run, outcome.report, context);
    case "sub_issues_opened":
      return onSubIssuesOpened(run, outcome.issues, context);
    case "verified":
      return onVerified(run, outcome.report, context);
    case "settings_refused":
      return onSettingsRefused(run, outcome.problem, context);

    case "findings_proved":
      return onFindingsProved(run, outcome, context);
    case "approvals_needed":
      return onApprovalsNeeded(run, outcome.approvals, context);
    case "branch_advanced":
      return onBranchAdvanced(run, outcome.tip, context);
    case "foundation_changed":
      return onFoundationChanged(run, outcome.cause, context);
    case "pushed":
      return onPushed(run);
    case "announced":
      return run.externalPull ? reply(run, undefined, context) : onAnnounced(run, outcome, context);
    case "suggested":
      return reply(run, outcome.suggestions, context);

    case "answered":
      return onAnswered(run, context);
    case "unanswered":
      return onUnanswered(run, context);
    case "feedback_gathered":
      return onFeedbackGathered(run, context);
    case "merge_due":
      return onMergeDue(run, outcome.review);
    case "merge_cancelled":
      return onMergeCancelled(run);
    case "merge_tried":
      return onMergeTried(run, outcome, context);

    case "untested_lines_found":
      return onUntestedLinesFound(run, outcome);
    case "text_updated":
      return onTextUpdated(run);

    case "wound_down":
      return onWoundDown(run, outcome, context);
    case "stuck":
      return onStuck(run, context);
    case "sandboxes_removed":
      return onSandboxesRemoved(run);

    case "failed":
      return onFailure(run, outcome, context);
    case "downtime":
      return onDowntime(run, outcome.ms);
    case "done":
      return unchanged(run);
  }
}

/** People are told each time that this changes. */
function positionOf(run: Run): string {
  const step = "slot" in run.state ? activeWorkOf(run)?.step : undefined;
  return `${run.state.phase} ${step} ${run.turns}`;
}
