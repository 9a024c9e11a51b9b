// How a piece of work begins: anew, or from what an earlier try has left.

import type { StoredFeedback } from "../../store/feedback.ts";
import { planOf, type Run, type Slot } from "../../store/run.ts";
import type { Prompt, Turn, Work } from "../../store/work.ts";
import {
  type Change,
  type Context,
  event,
  feedbackIn,
  mark,
  moveTo,
  note,
  preceded,
  stateIn,
  unchanged,
} from "./change.ts";
import * as endings from "./endings.ts";
import type { Start } from "./outcome.ts";
import { authorOf, type Running, sendBack, startTurn, verifyAndPublish } from "./pipeline.ts";
import { pullOf } from "./pull-request.ts";
import { beginStopping } from "./stopping.ts";

export interface Beginning {
  run: Run;
  slot: Slot;
  start: Start;
  kept: Work | undefined;
}

/** A round starts from the branch as GitHub has it, with whatever people have pushed to it. */
export function beginRound(beginning: Beginning, context: Context): Change {
  const { run: before, slot, start, kept } = beginning;
  const { tip, hasBase } = start;
  const plan = planOf(before);
  if (!tip) return beginStopping(before, endings.branchGone(before.branch), context);

  const pending = feedbackIn(context, "pending");
  if (kept && answers(kept, pending, start)) {
    const work = { ...kept, branchTip: tip };
    return preceded(
      [mark(pending, "taken")],
      publishKept({ run: before, slot, work }, start, context),
    );
  }

  const stale = pending.filter(
    (it) => "commit" in it && (it.commit !== tip || (it.kind === "conflict" && hasBase)),
  );
  const items = pending.filter((it) => !stale.includes(it));
  if (items.length === 0) {
    const wasRetried = stateIn(before, "planning").resume.kind === "attempt";
    const said = wasRetried && !before.externalPull ? [note(before, BACK_IN_REVIEW)] : [];
    return moveTo(before, { phase: "review" }, forget(stale), ...said);
  }

  const { run, writes } = takeUp(before, items);
  const kinds = [...new Set(items.map(({ kind }) => kind))];
  const work = newWork({ kind: "round", base: tip }, start, items);
  work.step = authorOf(plan.steps);
  if (kinds.includes("conflict") && !work.merge) {
    work.merge = { of: "base", commit: plan.baseCommit, skipAgentIfClean: kinds.length === 1 };
  }

  return preceded(
    [forget(stale), ...writes],
    firstTurn({ run, slot, work }, "feedback", start, promptsFor(run, items), context),
  );
}

/** Counts a round that answers `items`. */
export function takeUp(run: Run, items: StoredFeedback[]): Change {
  const pull = pullOf(run);
  const round = pull.rounds + 1;
  const kinds = [...new Set(items.map(({ kind }) => kind))];

  return unchanged(
    { ...run, pullRequest: { ...pull, rounds: round } },
    mark(items, "taken"),
    event("feedback.started", { round, kinds, count: items.length }),
  );
}

export function promptsFor({ externalPull }: Run, items: StoredFeedback[]): Prompt[] {
  const kind = externalPull ? "requests" : "feedback";
  return items.length > 0 ? [{ kind, ids: items.map(({ id }) => id) }] : [];
}

const BACK_IN_REVIEW =
  "There is no feedback to answer yet. The agent answers reviews and failed checks here again.";

export function newWork(goal: Work["goal"], start: Start, taken: StoredFeedback[]): Work {
  const { head, branchTip, mustContain, merge } = start;

  return {
    goal,
    feedback: taken.map(({ id }) => id),
    head,
    changes: [],
    changeCount: 0,
    branchTip,
    mustContain,
    merge,
    step: 0,
    stepStart: head,
    prompts: [],
    repairs: 0,
    sendBacks: 0,
    corrections: 0,
    replies: {},
    leftOut: [],
    approved: [],
    rejected: [],
    isPublishable: false,
  };
}

/** Whether work that was kept is finished, and has answered all that waits. */
export function answers(kept: Work, pending: StoredFeedback[], { merge }: Start): boolean {
  const hasAnsweredAll = pending.every(({ id }) => kept.feedback.includes(id));
  return kept.isPublishable && merge?.of !== "branch" && hasAnsweredAll;
}

export function publishKept(running: Running, { head, merge }: Start, context: Context): Change {
  const work = { ...running.work, head, merge, needsBase: undefined };
  const next = { ...running, work };

  if (merge) return sendBack(next, "merge", [{ kind: "take_in" }], context);
  return verifyAndPublish(next);
}

export function firstTurn(
  running: Running,
  purpose: Turn["purpose"],
  start: Start,
  told: Prompt[],
  context: Context,
): Change {
  const prompts: Prompt[] = start.merge ? [...told, { kind: "take_in" }] : told;

  const { lastWork, sandbox } = running.run;
  if (!lastWork || lastWork.fate === "published" || start.isKeptWork) {
    return startTurn(running, purpose, prompts, context);
  }

  // The last work is gone, so its files must go too, and the agent's memory of having done it.
  const run = { ...running.run, sandbox: { ...sandbox, transcriptStep: undefined } };
  const change = startTurn({ ...running, run }, purpose, prompts, context);
  const state = stateIn(change.run, "preparing", "working");
  return moveTo(change.run, { ...state, turn: { ...state.turn, startsClean: true } });
}

export function forget(items: StoredFeedback[]): Change["writes"][number] {
  return { write: "forget_feedback", ids: items.map(({ id }) => id) };
}
