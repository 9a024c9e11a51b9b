// What a run does with its slot, once it has read the repository.

import { skillCalled, unknownSkill } from "../../briefing/skills.ts";
import type { StoredFeedback } from "../../store/feedback.ts";
import type { Plan } from "../../store/plan.ts";
import { type PullRequest, planOf, type Question, type Run, type Slot } from "../../store/run.ts";
import type { Prompt, Turn, Work } from "../../store/work.ts";
import {
  type Change,
  type Context,
  comment,
  event,
  feedbackIn,
  mark,
  moveTo,
  note,
  pendingMessages,
  preceded,
  stateIn,
} from "./change.ts";
import * as endings from "./endings.ts";
import type { Planned, Start } from "./outcome.ts";
import {
  askForStep,
  authorOf,
  type Running,
  sendBack,
  startTurn,
  verifyAndPublish,
} from "./pipeline.ts";
import { needsOtherSandbox, underNewPlan } from "./plan-changes.ts";
import { newSandbox } from "./sandbox.ts";
import { beginStopping } from "./stopping.ts";

export function onSlotTaken(run: Run, { now }: Context): Change {
  const { resume } = stateIn(run, "queued");
  return moveTo(run, { phase: "planning", resume, slot: { startedAt: now, sandboxesLost: 0 } });
}

export function onPlanned(before: Run, planned: Planned, context: Context): Change {
  const { slot, resume } = stateIn(before, "planning");
  const { plan, branch, overrides, text, pullState = "open", start } = planned;

  let run: Run = { ...before, plan, branch, overrides, text };
  if (run.sandbox.isSetUp && needsOtherSandbox(planOf(before), plan)) run = newSandbox(run);

  if (run.pullRequest && pullState === "closed" && resume.kind === "attempt") {
    run = { ...run, pullRequest: undefined };
  } else if (run.pullRequest) {
    run = { ...run, pullRequest: { ...run.pullRequest, state: pullState } };
    if (pullState !== "open") return beginStopping(run, endings.ofPull(pullState), context);
  }

  const unknown = pendingMessages(context).flatMap((item) => {
    const problem = problemWithSkill(item, plan);
    return problem ? [{ item, problem }] : [];
  });
  const refusals = unknown.flatMap(({ item, problem }) => [
    mark([item], "done"),
    comment(run, `skill:${item.id}`, { about: "note", text: problem }),
  ]);

  // The skill is all that such a run was started for.
  if (unknown[0] && run.trigger.kind === "comment" && run.turns === 0) {
    return beginStopping(run, endings.noSuchSkill(unknown[0].problem), context);
  }

  const feedback = context.feedback.filter((it) => !unknown.some(({ item }) => item === it));
  const rest = { ...context, feedback };

  if (resume.kind === "answer") {
    const running = { run, slot, work: underNewPlan(resume.work, before.plan, plan) };
    return preceded(refusals, actOnAnswer(running, resume.question, rest));
  }

  const kept =
    start.isKeptWork && run.lastWork ? underNewPlan(run.lastWork, before.plan, plan) : undefined;

  return preceded(
    refusals,
    run.pullRequest
      ? beginRound({ run, slot, start, kept }, run.pullRequest, rest)
      : beginIssue({ run, slot, start, kept }, rest),
  );
}

interface Beginning {
  run: Run;
  slot: Slot;
  start: Start;
  kept: Work | undefined;
}

function beginIssue({ run, slot, start, kept }: Beginning, context: Context): Change {
  const pending = feedbackIn(context, "pending");

  // When only the push or the pull request failed, the agent need not be paid again.
  if (kept?.goal.kind === "issue" && answers(kept, pending, start)) {
    const work = { ...kept, branchTip: start.branchTip };
    return preceded([mark(pending, "taken")], publishKept({ run, slot, work }, start, context));
  }

  // Reviews are left over when the pull request that they were about has been closed.
  const { checks, reviews } = sortOut(pending);
  const work = newWork({ kind: "issue" }, start, reviews);
  return preceded(
    [forget(checks), mark(reviews, "taken")],
    firstTurn({ run, slot, work }, "task", start, reviews, context),
  );
}

/** A round starts from the branch as GitHub has it, with whatever people have pushed to it. */
function beginRound(beginning: Beginning, pull: PullRequest, context: Context): Change {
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
    const said = wasRetried ? [note(before, BACK_IN_REVIEW)] : [];
    return moveTo(before, { phase: "review" }, forget(stale), ...said);
  }

  const run = { ...before, pullRequest: { ...pull, rounds: pull.rounds + 1 } };
  const kinds = [...new Set(items.map(({ kind }) => kind))];
  const work = newWork({ kind: "round", base: tip }, start, items);
  work.step = authorOf(plan.steps);
  if (kinds.includes("conflict") && !work.merge) {
    work.merge = { of: "base", commit: plan.baseCommit, skipAgentIfClean: kinds.length === 1 };
  }

  return preceded(
    [
      forget(stale),
      mark(items, "taken"),
      event("feedback.started", { round: pull.rounds + 1, kinds, count: items.length }),
    ],
    firstTurn({ run, slot, work }, "feedback", start, items, context),
  );
}

const BACK_IN_REVIEW =
  "There is no feedback to answer yet. The agent answers reviews and failed checks here again.";

/** Goes on from where the run began to wait. */
function actOnAnswer(running: Running, question: Question, context: Context): Change {
  const { work } = running;
  const { item } = context;
  const content = question.content ?? "";

  // A message to the agent has taken the place of the answer.
  if (item?.status !== "answered") return sendBack(running, "send_back", [], context);

  const by = item.decided_by ?? "";
  const reasons = item.note ?? "";

  if (question.for === "question") {
    const answer = `${item.answer}\n\n${reasons}`;
    const prompt: Prompt = { kind: "answer", question: item.detail, by, answer };
    // The turn that asked may not have dealt with the rest of what it was told.
    const earlier = work.prompts.filter(({ kind }) => kind === "feedback");
    return startTurn(
      running,
      work.goal.kind === "round" ? "feedback" : "task",
      [...earlier, prompt],
      context,
    );
  }

  if (item.answer === "approve") {
    const approved = { ...running, work: { ...work, approved: [...work.approved, content] } };
    if (question.for === "step") return askForStep(approved, context);
    return pendingMessages(context).length > 0
      ? sendBack(approved, "send_back", [], context)
      : verifyAndPublish(approved);
  }

  const paths = [item.data.paths ?? []].flat().map(String);
  const prompt: Prompt =
    question.for === "step"
      ? { kind: "send_back", by, reasons }
      : {
          kind: question.for === "secret" ? "secret_rejected" : "paths_rejected",
          by,
          reasons,
          paths,
        };
  const rejected = { ...running, work: { ...work, rejected: [...work.rejected, content] } };
  return sendBack(rejected, "send_back", [prompt], context);
}

function newWork(goal: Work["goal"], start: Start, taken: StoredFeedback[]): Work {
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
function answers(kept: Work, pending: StoredFeedback[], { merge }: Start): boolean {
  const hasAnsweredAll = pending.every(({ id }) => kept.feedback.includes(id));
  return kept.isPublishable && merge?.of !== "branch" && hasAnsweredAll;
}

function publishKept(running: Running, { head, merge }: Start, context: Context): Change {
  const work = { ...running.work, head, merge, needsBase: undefined };
  const next = { ...running, work };

  if (merge) return sendBack(next, "merge", [{ kind: "take_in" }], context);
  return verifyAndPublish(next);
}

function firstTurn(
  running: Running,
  purpose: Turn["purpose"],
  start: Start,
  items: StoredFeedback[],
  context: Context,
): Change {
  const prompts: Prompt[] = [];
  if (items.length > 0) prompts.push({ kind: "feedback", ids: items.map(({ id }) => id) });
  if (start.merge) prompts.push({ kind: "take_in" });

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

function sortOut(items: StoredFeedback[]): Record<"checks" | "reviews", StoredFeedback[]> {
  return {
    checks: items.filter((it) => "commit" in it),
    reviews: items.filter(({ kind }) => kind === "review" || kind === "inline"),
  };
}

function forget(items: StoredFeedback[]): Change["writes"][number] {
  return { write: "forget_feedback", ids: items.map(({ id }) => id) };
}

function problemWithSkill(item: StoredFeedback, { skills }: Plan): string | undefined {
  const name = item.kind === "message" ? skillCalled(item.body) : undefined;
  return name && unknownSkill(name, skills);
}
