// How work ends without being published. A failure ends only the round, once a pull request is open.

import { activeWorkOf, type Ending, type Run } from "../../store/run.ts";
import type { Work } from "../../store/work.ts";
import { sandboxName } from "../names.ts";
import {
  type Change,
  type Context,
  comment,
  event,
  feedbackIn,
  isFromPerson,
  mark,
  moveTo,
  stateIn,
  unchanged,
  withdrawal,
} from "./change.ts";
import * as endings from "./endings.ts";
import type { WoundDown } from "./outcome.ts";
import type { Running } from "./pipeline.ts";
import { withPublished } from "./pull-request.ts";

const STATUS = { done: "DONE", failed: "FAILED", cancelled: "KILLED" } as const;

/** The first reason to stop stands, and a run that has ended stays ended. */
export function beginStopping(
  run: Run,
  ending: Ending,
  { now }: Context,
  isCutShort = false,
): Change {
  const { state } = run;
  if (state.phase === "ended") return unchanged(run);

  if (state.phase === "stopping") {
    // A person's stop must not be lost behind the failure of a round, nor a merge behind anything.
    const outranks =
      (endsOnlyTheRound(run, state.ending) && ending.state !== "failed") ||
      (ending.reason === endings.merged.reason && state.ending.reason !== ending.reason);
    return outranks ? moveTo(run, { ...state, ending }) : unchanged(run);
  }

  return moveTo(
    run,
    {
      phase: "stopping",
      slot: { startedAt: now, sandboxesLost: 0 },
      ending,
      work: activeWorkOf(run),
      isMidTurn: state.phase === "working" && state.turn.hasBegun && !state.turn.accepted,
      isCutShort,
    },
    ...(state.phase === "waiting" ? withdrawal(state.question, "dismissed") : []),
  );
}

/** Stops because of what the work came to. No agent is running by then. */
export function stopWith({ run, work }: Running, ending: Ending, { now }: Context): Change {
  const slot = { startedAt: now, sandboxesLost: 0 };
  return moveTo(run, {
    phase: "stopping",
    slot,
    ending,
    work,
    isMidTurn: false,
    isCutShort: false,
  });
}

export function endsOnlyTheRound({ pullRequest }: Run, ending: Ending): boolean {
  return ending.state === "failed" && pullRequest?.state === "open";
}

/** It is on its way out, and has not ended yet. */
export function isEnding(run: Run | undefined): boolean {
  return run?.state.phase === "stopping" && !endsOnlyTheRound(run, run.state.ending);
}

export function onWoundDown(before: Run, report: WoundDown, context: Context): Change {
  const { ending, work } = stateIn(before, "stopping");
  const run = { ...before, lastWork: work ? leftOf(before, work, report) : before.lastWork };
  if (endsOnlyTheRound(run, ending)) return giveUpRound(run, ending, context);

  const lingerMs = report.lingers ? context.settings.timeouts.linger : 0;
  const { kept, deniedHosts, pull } = report;
  const opened =
    pull && work && !run.pullRequest
      ? { ...run, pullRequest: withPublished(run, work, pull) }
      : run;

  // What the work had taken is answered by its being done, and otherwise waits for a retry.
  const isAnswered = ending.state === "done" && ending.reason !== endings.merged.reason;
  const taken = feedbackIn(context, "taken");
  const items = feedbackIn(context, "pending", ...(isAnswered ? [] : (["taken"] as const))).filter(
    isFromPerson,
  );

  return moveTo(
    opened,
    { phase: "ended", ending, sandboxesRemoved: false },
    mark(taken, isAnswered ? "done" : "pending"),
    comment(run, `end:${run.attempt}`, { about: "ending", ending, kept, lingerMs, deniedHosts }),
    ...(items.length > 0
      ? [comment(run, `unanswered:${run.attempt}`, { about: "unanswered", items, ending })]
      : []),
    event("status", { status: STATUS[ending.state], detail: ending.reason }),
  );
}

/** Winding down hangs or keeps failing, so the run is ended without it. */
export function onStuck(run: Run, context: Context): Change {
  const state = stateIn(run, "stopping");
  const ending = state.ending.state === "failed" ? endings.stuck(state.ending) : state.ending;

  // Nothing has held the present step's commits against the rules, so no retry goes on from them.
  const { work } = state;
  const head = work?.isPublishable ? work.head : work?.stepStart;
  const report: WoundDown = { type: "wound_down", head, lingers: false, deniedHosts: [] };
  return onWoundDown({ ...run, state: { ...state, ending } }, report, context);
}

export function onSandboxesRemoved(run: Run): Change {
  const state = stateIn(run, "ended");
  const removed = run.plan ? [event("sandbox.removed", { name: sandboxName(run) })] : [];
  return moveTo(run, { ...state, sandboxesRemoved: true }, ...removed);
}

/** The pull request is as good as it was, so the run goes back to waiting for its review. */
function giveUpRound(run: Run, ending: Ending, context: Context): Change {
  const { work } = stateIn(run, "stopping");
  // There is no telling what state the sandbox is in, so the next round gets a new one.
  const sandbox = { ...run.sandbox, generation: run.sandbox.generation + 1, isSetUp: false };

  // If no round had begun, the same feedback would meet the same failure at once.
  const failed = feedbackIn(context, work ? "taken" : "pending");

  return moveTo(
    { ...run, sandbox },
    { phase: "review" },
    mark(failed, "failed"),
    comment(run, `round-failed:${run.version}`, { about: "failed_round", ending }),
    event("feedback.failed", { round: run.pullRequest?.rounds ?? 0, reason: ending.reason }),
  );
}

function leftOf(run: Run, work: Work, { head = work.head, kept }: WoundDown): Run["lastWork"] {
  const { ending, isCutShort } = stateIn(run, "stopping");
  const isPublishable = work.isPublishable && head === work.head;

  // What a round did before it failed is not to turn up in the next one.
  const isSuspect = endsOnlyTheRound(run, ending) && !isCutShort && !isPublishable;
  const fate = ending.state === "done" || isSuspect ? "dropped" : "kept";

  return {
    ...work,
    head,
    branchTip: kept?.pushed ? kept.commit : work.branchTip,
    isPublishable,
    fate,
  };
}
