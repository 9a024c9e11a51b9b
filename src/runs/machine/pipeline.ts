// How work moves between the steps of its pipeline. A role alone is a pipeline of one step.

import type { OutputKind } from "../../briefing/outputs.ts";
import type { Plan, Step } from "../../store/plan.ts";
import { agentStepOf, planOf, type Run, type Slot } from "../../store/run.ts";
import type { Prompt, Turn, Work } from "../../store/work.ts";
import { pagesOf } from "./approvals.ts";
import { type Change, type Context, moveTo, pendingMessages } from "./change.ts";
import { pushedBy } from "./pull-request.ts";
import { askForApproval } from "./waiting.ts";

/** A run that holds a slot, with its work. */
export interface Running {
  run: Run;
  slot: Slot;
  work: Work;
}

/** The step, up to `last`, that answers for the change: the last that is freest to make one. */
export function authorOf(steps: Step[], last = steps.length - 1): number {
  const freedom = steps.slice(0, last + 1).map((step): number => {
    if (step.kind !== "agent") return 0;
    if (step.changes?.length === 0) return step.output === "review" ? 1 : 2;
    return step.changes ? 3 : 4;
  });
  return freedom.lastIndexOf(Math.max(...freedom));
}

/** Begins a turn of the present step, in a new sandbox if the run has none that is set up. */
export function startTurn(
  { run, slot, work }: Running,
  purpose: Turn["purpose"],
  prompts: Prompt[],
  context: Context,
): Change {
  return moveTo(
    { ...run, turns: run.turns + 1 },
    {
      phase: run.sandbox.isSetUp ? "working" : "preparing",
      slot,
      work: { ...work, prompts, isPublishable: false },
      turn: { purpose, afterEvent: context.lastEvent, hasBegun: false },
    },
  );
}

/** Gives the work back to its author. The steps after that one then come again. */
export function sendBack(
  running: Running,
  purpose: Turn["purpose"],
  prompts: Prompt[],
  context: Context,
): Change {
  const step = authorOf(planOf(running.run).steps, running.work.step);
  return startTurn(atStep(running, step), purpose, prompts, context);
}

/** Goes on to the next step, and after the last to the gate or the push. */
export function advance(running: Running, context: Context): Change {
  const { run, slot, work } = running;
  const plan = planOf(run);

  // A message that came since the author's turn is for the author, before anything is published.
  if (work.step >= authorOf(plan.steps) && pendingMessages(context).length > 0) {
    return sendBack(running, "send_back", [], context);
  }

  const isUnchanged = work.goal.kind === "round" && work.head === work.goal.base;
  const isAuthorOnly = work.goal.kind === "round" && plan.rounds === "author-only";
  const step = isUnchanged || isAuthorOnly ? undefined : plan.steps[work.step + 1];

  if (!step) return verifyAndPublish(running);

  const next = atStep(running, work.step + 1);
  if (step.kind === "agent") return startTurn(next, "task", [], context);
  if (step.kind === "approval") return askForStep(next, context);
  return hasChecks(plan) || plan.bench
    ? moveTo(run, { phase: "verifying", slot, work: next.work })
    : advance(next, context);
}

/** Asks about the next page of an `approval` step, or goes on once all are approved. */
export function askForStep(running: Running, context: Context): Change {
  const { run, work } = running;
  const files = work.changes.map(({ path, added, removed }) => `${path} +${added} −${removed}`);
  const unlisted = work.changeCount - files.length;

  const page = pagesOf({
    for: "step",
    id: `step:${work.step}:${run.turns}:${work.head}`,
    title: `May the pipeline "${run.role}" go on?`,
    detail: [
      work.summary,
      [...files, ...(unlisted > 0 ? [`and ${unlisted} more`] : [])].join("\n"),
      work.agentPlan,
    ]
      .filter(Boolean)
      .join("\n\n"),
    paths: [],
  }).find(({ id }) => !work.approved.includes(id));

  return page ? askForApproval(run, work, page) : advance(running, context);
}

/** For work that has come through its steps. */
export function verifyAndPublish({ run, slot, work }: Running): Change {
  const isVerified = work.gate?.passed && work.gate.commit === work.head;
  return isVerified || !pushedBy(work) || !hasChecks(planOf(run))
    ? beginPublishing({ run, slot, work })
    : moveTo(run, { phase: "verifying", slot, work });
}

function beginPublishing({ run, slot, work }: Running): Change {
  return moveTo(run, {
    phase: "publishing",
    slot,
    work: { ...work, isPublishable: true },
    isPushed: false,
  });
}

function atStep(running: Running, step: number): Running {
  const { work } = running;
  return { ...running, work: { ...work, step, stepStart: work.head, corrections: 0 } };
}

function hasChecks({ environment, steps }: Plan): boolean {
  return (
    environment.environment.verify.length > 0 ||
    steps.some((it) => it.kind === "agent" && it.writesSettings)
  );
}

/** In a round of feedback, the author hands in replies instead of its own output. */
export function outputKindOf(run: Run, { goal, step }: Work): OutputKind | undefined {
  const isAuthor = step === authorOf(planOf(run).steps);
  if (goal.kind === "review") return "findings";
  if (isAuthor && goal.kind === "round") return run.externalPull ? "thread_replies" : "replies";

  const { output, changes } = agentStepOf(run);
  return output ?? (isAuthor && changes?.length !== 0 ? "title" : undefined);
}
