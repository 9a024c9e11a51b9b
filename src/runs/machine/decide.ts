// What to do next for a run. It is pure: the driver takes the snapshot, and performs the action.

import type { Settings } from "../../config/settings.ts";
import { jobStatus, type LinkStatus } from "../../jobs/job-status.ts";
import { DESCRIPTORS } from "../../protocol/agents.ts";
import type { JobResult } from "../../protocol/jobs.ts";
import type { SandboxStatus } from "../../sandbox/runtime.ts";
import type { StoredFeedback } from "../../store/feedback.ts";
import type { InboxItem } from "../../store/inbox.ts";
import { type Ending, type Run, type StateIn, stepOf } from "../../store/run.ts";
import { feedbackIn, hasRequest, questionOf, steeringMessages } from "./change.ts";
import * as endings from "./endings.ts";
import { mustCancelMerge, usableApproval } from "./merging.ts";
import type { Outcome } from "./outcome.ts";
import { pullOf } from "./pull-request.ts";

/** How long an interrupted agent has to hand in its work. */
const HAND_IN_MS = 20_000;
/** How long a run may take to stop, as when the engine hangs, before its slot is freed anyway. */
const STUCK_MS = 4 * 60_000;

/** Past this share of its budget or its time, an agent is told to wrap up. */
const NEAR_CAP = 0.8;

export interface Snapshot {
  run: Run;
  settings: Settings;
  now: number;
  /** Whether this run is next in the queue, and a slot is free. */
  hasSlot: boolean;
  /** The agent's. */
  sandbox: SandboxStatus;
  link?: LinkStatus;
  /** The run's feedback that is not done, oldest first. */
  feedback: StoredFeedback[];
  /** One that the agent sent, and that has not reached people yet. */
  notification?: { seq: number; message: string };
  /** How much of its budget the agent at work has used, from 0 to 1. */
  budgetUsed?: number;
  /** The inbox item that it waits on. */
  item?: InboxItem;
}

export type Effect =
  | { do: "plan" | "verify" | "push" | "announce" | "update_text" | "open_sub_issues" }
  | { do: "cancel_merge" | "prove_findings" }
  | { do: "start_sandbox" | "connect" | "disconnect" | "submit" | "interrupt" }
  | { do: "begin_turn"; isNearCap: boolean }
  | { do: "park" | "abandon_sandbox" | "wind_down" | "remove_sandboxes" }
  | { do: "inspect_turn"; result: JobResult }
  | { do: "merge"; review: number; commit: string };

export type Action = Effect | { do: "wait" } | { do: "record"; outcome: Outcome };

const wait: Action = { do: "wait" };
const record = (outcome: Outcome): Action => ({ do: "record", outcome });
const stop = (ending: Ending): Action => record({ type: "stop", ending });

export function decide(snapshot: Snapshot): Action {
  const { run, now, hasSlot, notification } = snapshot;
  const { state } = run;

  if (notification) return record({ type: "notified", ...notification });

  const late = overdue(snapshot);
  if (late) return record(late);
  if (run.trouble && now < run.trouble.retryAt) return wait;
  if (mustCancelMerge(run, snapshot)) return { do: "cancel_merge" };

  switch (state.phase) {
    case "queued":
      return hasSlot ? record({ type: "slot_taken" }) : wait;
    case "planning":
      return { do: "plan" };
    case "preparing":
      return duringJob(state, snapshot, afterSetup);
    case "working":
      return whileWorking(state, snapshot);
    case "verifying":
      return { do: state.work.unproved ? "prove_findings" : "verify" };
    case "publishing":
      return { do: state.isPushed ? "announce" : "push" };
    case "review":
      return inReview(snapshot);
    case "waiting":
      return whileWaiting(snapshot);
    case "stopping":
      return whileStopping(state, snapshot);
    case "ended":
      return afterTheEnd(state, snapshot);
  }
}

/** A limit that the run has passed. This is also asked while an effect is under way. */
export function overdue({
  run,
  settings,
  now,
  sandbox,
}: Pick<Snapshot, "run" | "settings" | "now"> & Partial<Pick<Snapshot, "sandbox">>):
  | Outcome
  | undefined {
  const { state } = run;
  if (!("slot" in state)) return undefined;

  const elapsedMs = now - state.slot.startedAt;
  if (state.phase === "stopping") return elapsedMs > STUCK_MS ? { type: "stuck" } : undefined;
  if (elapsedMs <= settings.timeouts.run) return undefined;

  const silentEngine =
    sandbox?.state === "unknown" ? "The container engine does not answer." : undefined;
  const obstacle = run.trouble?.error ?? state.slot.pending ?? silentEngine;
  return { type: "stop", ending: endings.timedOut(settings, state.phase, obstacle) };
}

function whileWorking(state: StateIn<"working">, snapshot: Snapshot): Action {
  const { link, sandbox } = snapshot;
  if (state.turn.accepted) return { do: "open_sub_issues" };

  const { run, settings, now, budgetUsed = 0 } = snapshot;
  const timeUsed = (now - state.slot.startedAt) / settings.timeouts.run;
  const isNearCap = Math.max(budgetUsed, timeUsed) >= NEAR_CAP;
  if (!state.turn.hasBegun)
    return sandbox.state === "unknown" ? wait : { do: "begin_turn", isNearCap };

  const step = stepOf(run);
  // An agent that cannot go on with its conversation would only begin again.
  const { isFollowed } = DESCRIPTORS[(step?.kind === "agent" && step.agent) || settings.agent];
  if (isNearCap && isFollowed && !state.turn.nearCap && link?.job === "running")
    return record({ type: "cap_near" });

  // A person's message cuts the turn short. The next one begins with it.
  const isSteered =
    steeringMessages(state.work, snapshot).length > 0 || state.turn.nearCap === "new";
  if (isSteered && link?.job === "running") return { do: "interrupt" };

  return duringJob(state, snapshot, (result) =>
    result.error && !result.interrupted
      ? stop(endings.agentFailed(result.error))
      : { do: "inspect_turn", result },
  );
}

function duringJob(
  { phase, slot }: StateIn<"preparing" | "working">,
  { settings, now, sandbox, link }: Snapshot,
  then: (result: JobResult) => Action,
): Action {
  const status = jobStatus(sandbox, link, now - settings.timeouts.heartbeat);
  if (status.is === "finished") return then(status.result);
  if (status.is === "unknown") return wait;

  const reason = status.is === "pending" ? status.reason : undefined;
  if (reason !== slot.pending) return record({ type: "sandbox_pending", reason });

  switch (status.is) {
    case "pending":
      // A link would count the wait as silence.
      return link ? { do: "disconnect" } : wait;
    case "lost":
      return { do: "abandon_sandbox" };
    case "crashed":
      return stop(endings.crashed(status.sandbox));
    case "absent":
      return link || phase === "working" ? stop(endings.removed) : { do: "start_sandbox" };
    case "unconnected":
      return { do: "connect" };
    case "unsent":
      return { do: "submit" };
    case "silent":
      return stop(endings.silent(settings));
    case "running": {
      const isIdle =
        phase === "working" && now - (link?.lastActiveAt ?? now) > settings.timeouts.idle;
      return isIdle ? stop(endings.idle(settings)) : wait;
    }
  }
}

function afterSetup(result: JobResult): Action {
  const ending = endings.ofSetup(result);
  const isCheckedOut = !result.error;
  return record(ending ? { type: "setup_failed", ending, isCheckedOut } : { type: "set_up" });
}

function inReview(snapshot: Snapshot): Action {
  const { run, settings, now } = snapshot;

  // People often send several comments in a row, and one round answers them all.
  const newest = feedbackIn(snapshot, "pending").at(-1);
  if (newest) {
    const isQuiet = now - newest.at >= settings.feedback.quiet;
    return isQuiet ? record({ type: "feedback_gathered" }) : rest(snapshot);
  }

  const approval = usableApproval(pullOf(run), snapshot);
  if (approval) {
    const { review, commit, isBlocked } = approval;
    const stage = pullOf(run).merging?.is;
    if (!stage) return record({ type: "merge_due", review });
    if (stage === "due" || (stage === "blocked" && !isBlocked))
      return { do: "merge", review, commit };
  }

  if (pullOf(run).untested.is === "found") return { do: "update_text" };

  const isForgotten = now - run.movedAt > settings.timeouts.review;
  return isForgotten ? stop(endings.unreviewed(settings)) : rest(snapshot);
}

function whileWaiting(snapshot: Snapshot): Action {
  const { run, settings, now, item } = snapshot;
  if (item?.status === "answered") return record({ type: "answered" });

  // On a person's pull request, the cap on rounds holds back only what nobody has asked for.
  const isAtCap = run.externalPull && questionOf(run)?.for === "rounds";
  if (isAtCap && hasRequest(snapshot)) return record({ type: "feedback_gathered" });

  const isOver = item?.status !== "open" || now - run.movedAt > settings.timeouts.answer;
  return isOver ? record({ type: "unanswered" }) : rest(snapshot);
}

/** There is nothing to do, and so no need for a running sandbox. */
function rest({ run, sandbox }: Snapshot): Action {
  if (sandbox.state === "running" || sandbox.state === "lost") return { do: "park" };
  // An effect that reported an error may have worked all the same.
  return run.trouble ? record({ type: "done" }) : wait;
}

function whileStopping(
  { isMidTurn, slot }: StateIn<"stopping">,
  { settings, now, sandbox, link }: Snapshot,
): Action {
  const mayHandIn = isMidTurn && sandbox.state === "running" && now - slot.startedAt <= HAND_IN_MS;
  if (!mayHandIn) return { do: "wind_down" };
  if (!link) return { do: "connect" };

  const isSilent = now - link.lastHeardAt > settings.timeouts.heartbeat;
  if (isSilent || typeof link.job === "object") return { do: "wind_down" };
  return link.job === "interrupted" ? wait : { do: "interrupt" };
}

function afterTheEnd(state: StateIn<"ended">, { run, settings, now }: Snapshot): Action {
  const lingers = state.ending.state === "failed" && now - run.movedAt < settings.timeouts.linger;
  return state.sandboxesRemoved || lingers ? wait : { do: "remove_sandboxes" };
}
