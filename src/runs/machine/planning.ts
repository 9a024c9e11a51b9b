// What a run does with its slot, once it has read the repository.

import { skillCalled, unknownSkill } from "../../briefing/skills.ts";
import type { StoredFeedback } from "../../store/feedback.ts";
import type { Plan } from "../../store/plan.ts";
import { planOf, type Question, type Run } from "../../store/run.ts";
import type { Prompt } from "../../store/work.ts";
import {
  type Change,
  type Context,
  comment,
  feedbackIn,
  mark,
  moveTo,
  pendingMessages,
  preceded,
  stateIn,
} from "./change.ts";
import * as endings from "./endings.ts";
import { beginTask } from "./external-work.ts";
import {
  answers,
  type Beginning,
  beginRound,
  firstTurn,
  forget,
  newWork,
  promptsFor,
  publishKept,
} from "./new-work.ts";
import type { Planned } from "./outcome.ts";
import { askForStep, type Running, sendBack, startTurn, verifyAndPublish } from "./pipeline.ts";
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
  // What a person has pushed to their own pull request since may need another setup.
  const hasMoved = run.externalPull && resume.kind !== "answer" && start.tip !== run.lastWork?.head;
  if (run.sandbox.isSetUp && (hasMoved || needsOtherSandbox(planOf(before), plan)))
    run = newSandbox(run);

  if (run.subject === "issue" && pullState === "closed" && resume.kind === "attempt") {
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
  if (unknown[0] && run.trigger.kind === "comment" && run.turns === 0 && !run.externalPull) {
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

  const beginning = { run, slot, start, kept };
  if (run.externalPull) return preceded(refusals, beginTask(beginning, planned.task, rest));
  return preceded(
    refusals,
    run.pullRequest ? beginRound(beginning, rest) : beginIssue(beginning, rest),
  );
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
    firstTurn({ run, slot, work }, "task", start, promptsFor(run, reviews), context),
  );
}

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
    const earlier = work.prompts.filter(({ kind }) => kind === "feedback" || kind === "requests");
    const purpose = ({ issue: "task", round: "feedback", review: "review" } as const)[
      work.goal.kind
    ];
    return startTurn(running, purpose, [...earlier, prompt], context);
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

function sortOut(items: StoredFeedback[]): Record<"checks" | "reviews", StoredFeedback[]> {
  return {
    checks: items.filter((it) => "commit" in it),
    reviews: items.filter(({ kind }) => kind === "review" || kind === "inline"),
  };
}

function problemWithSkill(item: StoredFeedback, { skills }: Plan): string | undefined {
  const name = item.kind === "message" ? skillCalled(item.body) : undefined;
  return name && unknownSkill(name, skills);
}
