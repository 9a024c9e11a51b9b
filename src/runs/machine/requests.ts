// What people ask of a run. A request that does not fit its state throws a `Conflict`.
import { skillCalled, unknownSkill } from "../../briefing/skills.ts";
import { Conflict } from "../../errors/errors.ts";
import type { InboxItem } from "../../store/inbox.ts";
import { isLive, type Run } from "../../store/run.ts";
import {
  type Change,
  type Context,
  event,
  feedbackIn,
  mark,
  moveTo,
  preceded,
  unchanged,
  type Write,
  withdrawal,
} from "./change.ts";
import { withApprovalSpent, withMessageAt } from "./merging.ts";
import type { Message, Outcome } from "./outcome.ts";
import { pullOf } from "./pull-request.ts";

/** Answers the run's question if it has one, and otherwise tells its author. */
export function onMessage(run: Run, message: Message, context: Context): Change {
  const { state } = run;
  if (!isLive(run)) throw new Conflict(`${run.id} has ended. Retry it, or apply the label anew.`);

  const item = itemOpenAt(run, message.at, context);
  if (state.phase === "waiting" && item?.kind === "question") {
    const decision = { status: "answered", answer: message.body, by: message.by } as const;
    return unchanged(run, { write: "close_item", key: state.question.key, decision });
  }

  // A run that is not at work reads the skills anew before it goes on.
  const skill = "work" in state ? skillCalled(message.body) : undefined;
  const problem = skill && unknownSkill(skill, run.plan?.skills ?? []);
  if (problem) throw new Conflict(problem);

  const told = withMessageAt(run, message.at);

  // What waits for approval is about to change, so there is no point in approving it.
  if (state.phase === "waiting" && item && state.question.content !== undefined) {
    const queued = { phase: "queued", resume: state.resume, blockedBy: [] } satisfies Run["state"];
    return moveTo(told, queued, ...withdrawal(state.question, "dismissed"), ...stored(message));
  }
  return unchanged(told, ...stored(message));
}

export function onDecision(
  run: Run,
  { by, at, answer, note }: Extract<Outcome, { type: "decision" }>,
  context: Context,
): Change {
  const { state } = run;
  const item = itemOpenAt(run, at, context);
  if (state.phase !== "waiting" || !item || item.kind === "question") {
    throw new Conflict(`${run.id} is not waiting for an approval.`);
  }

  const chosen = state.question.for === "hosts" ? hostsAnswer(answer, note) : answer;
  const decision = { status: "answered", answer: chosen, note: note || undefined, by } as const;
  return unchanged(run, { write: "close_item", key: state.question.key, decision });
}

/** An approval allows the hosts for setup alone, unless it says "always". */
function hostsAnswer(answer: "approve" | "reject", note: string): string {
  if (answer === "reject") return "deny";
  return /^always\b/i.test(note) ? "allow" : "setup";
}

/** Queues an ended run again, or the feedback that a round failed to answer. */
export function onRetry(run: Run, hint: Message | undefined, context: Context): Change {
  const failed = feedbackIn(context, "failed");
  const hinted = hint ? stored(hint) : [];

  if (run.state.phase === "review" && failed.length > 0) {
    const pull = pullOf(run);
    const granted = { ...run, pullRequest: { ...pull, roundsGranted: pull.rounds } };
    const told = hint ? withMessageAt(granted, hint.at) : withApprovalSpent(granted);
    return unchanged(told, mark(failed, "pending"), ...hinted);
  }

  if (isLive(run)) {
    // The hint is worth passing on even where there is nothing to retry.
    if (hint) return onMessage(run, hint, context);
    throw new Conflict(`${run.id} has not ended, so there is nothing to retry.`);
  }
  if (run.pullRequest?.state === "merged") {
    throw new Conflict(
      `The pull request of ${run.id} is merged. Apply the label anew for more work.`,
    );
  }

  const { attempts } = context.settings;
  if (run.attempt >= attempts) {
    throw new Conflict(
      `${run.id} has used all ${attempts} of its attempts. Apply the label anew, or raise "attempts".`,
    );
  }

  const pull = run.pullRequest;
  const retried: Run = {
    ...run,
    attempt: run.attempt + 1,
    isLabelled: false,
    sandbox: { generation: run.sandbox.generation, isSetUp: false },
    pullRequest: pull && { ...pull, roundsGranted: pull.rounds },
  };
  return preceded(
    [mark(failed, "pending"), ...hinted],
    moveTo(hint ? withMessageAt(retried, hint.at) : retried, {
      phase: "queued",
      resume: { kind: "attempt" },
      blockedBy: [],
    }),
  );
}

/** A second label changes the role only while nothing has been done in the first. */
export function onRelabelled(run: Run, role: string): Change {
  const { state } = run;
  const hasNotBegun =
    state.phase === "queued" && state.resume.kind === "attempt" && !run.pullRequest;
  return unchanged(hasNotBegun ? { ...run, role } : run);
}

function stored({ key, by, body, earlier }: Message): Write[] {
  return [
    { write: "add_feedback", key, item: { kind: "message", author: by, body, earlier } },
    event("run.steered", { by, message: body }),
  ];
}

function itemOpenAt({ state }: Run, at: number, { item }: Context): InboxItem | undefined {
  const isOpen = state.phase === "waiting" && item?.status === "open";
  return isOpen && Date.parse(item.created_at) <= at ? item : undefined;
}
