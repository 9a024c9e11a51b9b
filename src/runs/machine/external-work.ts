// The three kinds of work on a person's pull request: an answer, a review, and `/agent fix`.

import type { Suggestions } from "../../gate/findings/suggestions.ts";
import { fixRequest } from "../../gate/text/findings.ts";
import type { StoredFeedback } from "../../store/feedback.ts";
import { isStanding } from "../../store/findings.ts";
import { externalPullOf, planOf, type Run } from "../../store/run.ts";
import type { Prompt, Work } from "../../store/work.ts";
import {
  type Change,
  type Context,
  comment,
  event,
  feedbackIn,
  isFromPerson,
  mark,
  moveTo,
  note,
  preceded,
  stateIn,
} from "./change.ts";
import * as endings from "./endings.ts";
import { taskKindOf, withExternal } from "./external-requests.ts";
import { type Beginning, beginRound, firstTurn, forget, newWork, takeUp } from "./new-work.ts";
import type { PullTask } from "./outcome.ts";
import { verifyAndPublish } from "./pipeline.ts";
import { pullOf, pushedBy } from "./pull-request.ts";
import { beginStopping } from "./stopping.ts";

/** The plan of such a run has two steps, and each piece of work is in one of them. */
const AUTHOR_STEP = 0;
const REVIEWER_STEP = 1;

const NOTHING_TO_FIX =
  "There is no confirmed finding to fix. Say what to change, or ask for a review.";

export function beginTask(before: Beginning, task: PullTask | undefined, context: Context): Change {
  const { start } = before;
  if (!start.tip) return beginStopping(before.run, endings.branchGone(before.run.branch), context);
  if (!task) return moveTo(before.run, { phase: "review" });

  const step = task.kind === "review" ? REVIEWER_STEP : AUTHOR_STEP;
  const role = planOf(before.run).steps[step]?.role ?? before.run.role;
  const beginning = { ...before, run: { ...before.run, role } };
  const items = feedbackIn(context, "pending").filter((it) => taskKindOf(it) === task.kind);

  if (task.kind === "review") return beginReview(beginning, task, items, context);
  if (task.kind === "answer") return beginRound(beginning, { ...context, feedback: items });

  const requests = items.filter(({ id }) => task.requests.includes(id));
  return beginFix(beginning, task, requests, context);
}

function beginReview(
  { run: before, slot, start }: Beginning,
  { since, hasNews }: Extract<PullTask, { kind: "review" }>,
  pending: StoredFeedback[],
  context: Context,
): Change {
  const stale = pending.filter((it) => it.kind === "push" && it.commit !== start.head);
  const items = pending.filter((it) => !stale.includes(it));
  if (items.length === 0) return moveTo(before, { phase: "review" }, forget(stale));

  const focused = items.filter((it) => it.kind === "review_request" && it.body);
  const following = withExternal(before, { reviewsPast: start.head });
  const hasTests = externalPullOf(before).findings.some(isStanding);

  // A rebase brings nothing to read, but the earlier findings' tests may end otherwise now.
  const needsReader = hasNews || focused.length > 0;
  if (!needsReader && (since === start.head || !hasTests)) {
    const text = `Nothing has changed since the review of ${since?.slice(0, 7)}.`;
    const said = items.some(isFromPerson) ? [note(before, text)] : [];
    return moveTo(following, { phase: "review" }, forget(stale), mark(items, "done"), ...said);
  }

  const { run, writes } = takeUp(following, items);
  const goal = { kind: "review", since: focused.length > 0 ? undefined : since } as const;
  const work = { ...newWork(goal, start, items), step: REVIEWER_STEP };
  const unproved = { claims: [], comments: [], sendsBack: false };
  const forgetful = { ...run, sandbox: { ...run.sandbox, transcriptStep: undefined } };
  const prompts: Prompt[] = focused.map(({ id }) => ({ kind: "messages", ids: [id] }));

  return preceded(
    [forget(stale), ...writes],
    needsReader
      ? firstTurn({ run: forgetful, slot, work }, "review", start, prompts, context)
      : moveTo(run, { phase: "verifying", slot, work: { ...work, unproved } }),
  );
}

/** Verified fixes are committed already. The agent is paid only for findings that have none. */
function beginFix(
  { run: before, slot, start }: Beginning,
  { wanted, applied, head }: Extract<PullTask, { kind: "fix" }>,
  items: StoredFeedback[],
  context: Context,
): Change {
  if (wanted.length === 0)
    return moveTo(before, { phase: "review" }, mark(items, "done"), note(before, NOTHING_TO_FIX));

  const { run, writes } = takeUp(before, items);
  const goal = { kind: "round", base: start.head, fixes: applied } as const;
  const running = { run, slot, work: newWork(goal, { ...start, head }, items) };
  const rest = externalPullOf(run).findings.filter(
    ({ id }) => wanted.includes(id) && !applied.includes(id),
  );

  return preceded(
    writes,
    rest.length > 0
      ? firstTurn(running, "feedback", start, [{ kind: "text", text: fixRequest(rest) }], context)
      : verifyAndPublish(running),
  );
}

/** Ends a round. With `suggestions`, its change is offered, and was not pushed. */
export function reply(before: Run, suggestions: Suggestions | undefined, context: Context): Change {
  const { work } = stateIn(before, "publishing");
  const items = feedbackIn(context, "taken");
  const pull = pullOf(before);
  const pushed = suggestions ? undefined : pushedBy(work);
  const run: Run = {
    ...(pushed ? withPush(before, work) : before),
    lastWork: { ...work, fate: suggestions ? "dropped" : "published" },
  };

  const name = `round:${run.attempt}:${pull.rounds}`;
  const threads = new Set(items.flatMap((it) => ("thread" in it && it.thread) || []));
  const isAllInThreads = items.every((it) => "thread" in it && it.thread);
  const isOffered = suggestions !== undefined;

  return moveTo(
    run,
    { phase: "review" },
    ...(isAllInThreads && !pushedBy(work) && work.leftOut.length === 0
      ? []
      : [comment(run, name, { about: "reply", work, suggestions })]),
    ...[...threads].map((thread) => {
      const words = work.replies[thread] ?? work.summary;
      return comment(run, `${name}:${thread}`, {
        about: "thread",
        thread,
        words,
        pushed,
        isOffered,
      });
    }),
    event("feedback.finished", {
      ...{ round: pull.rounds, commit: pushed },
      offered: isOffered ? work.head : undefined,
    }),
    event("status", { status: "DONE", detail: `Replied on pull request #${pull.number}` }),
    mark(items, "done"),
  );
}

/** Our own commits are due for no review, unless they sit on a person's that have had none. */
function withPush(run: Run, work: Work): Run {
  const { reviewsPast, findings } = externalPullOf(run);
  const fixes = (work.goal.kind === "round" && work.goal.fixes) || [];

  return withExternal(
    { ...run, pullRequest: { ...pullOf(run), shows: work } },
    {
      reviewsPast: work.mustContain.every((it) => it === reviewsPast) ? work.head : reviewsPast,
      findings: findings.map((it) => (fixes.includes(it.id) ? { ...it, status: "applied" } : it)),
    },
  );
}
