// From a commit that has passed every step to a pull request that shows it.
import type { FileChange } from "../../git/mirror.ts";
import type { PullRequest, Run } from "../../store/run.ts";
import type { Work } from "../../store/work.ts";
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
  stateIn,
  type Write,
} from "./change.ts";
import * as endings from "./endings.ts";
import type { Approval, Outcome } from "./outcome.ts";
import { sendBack } from "./pipeline.ts";
import { pushedBy, withPublished } from "./pull-request.ts";
import { stopWith } from "./stopping.ts";
import { askForApproval } from "./waiting.ts";

/** `approvals` are those that the work lacks. People are asked about one at a time. */
export function onApprovalsNeeded(run: Run, approvals: Approval[], context: Context): Change {
  const { slot, work } = stateIn(run, "publishing");

  const rejected = approvals.find(({ id }) => work.rejected.includes(id));
  const [first] = approvals;
  if (first && !rejected) return askForApproval(run, work, first);

  const refused = { run, slot, work: { ...work, isPublishable: false } };
  return stopWith(refused, endings.keptRejected(rejected?.paths ?? []), context);
}

/** A push is never forced, so people's commits are merged in, and the result is checked anew. */
export function onBranchAdvanced(run: Run, tip: string, context: Context): Change {
  const { slot, work } = stateIn(run, "publishing");
  const merge = { of: "branch", commit: tip, skipAgentIfClean: true } as const;
  return sendBack({ run, slot, work: { ...work, merge } }, "merge", [{ kind: "take_in" }], context);
}

const FOUNDATIONS = {
  branch: "Commits were taken off this branch while the agent worked",
  base: "Commits were taken off the base branch while the agent worked",
  retargeted: "The pull request got another base while the agent worked",
  taken: "Someone opened a pull request from this branch while the agent worked",
  workflows: "A workflow changed on the base branch while the agent worked",
};

/** A push could bring back what people have taken away. Planning finds what is left to go on from. */
export function onFoundationChanged(
  run: Run,
  cause: keyof typeof FOUNDATIONS,
  context: Context,
): Change {
  const { work } = stateIn(run, "publishing");

  return moveTo(
    { ...run, lastWork: { ...work, fate: "kept", needsBase: cause === "workflows" } },
    { phase: "queued", resume: { kind: run.pullRequest ? "round" : "attempt" }, blockedBy: [] },
    mark(feedbackIn(context, "taken"), "pending"),
    note(
      run,
      `${FOUNDATIONS[cause]}, so nothing was pushed. ${cause === "workflows" ? "The base is taken in and checked first." : "It starts again from what is there now."}`,
    ),
  );
}

export function onPushed(run: Run): Change {
  const state = stateIn(run, "publishing");
  return moveTo(run, {
    ...state,
    work: { ...state.work, branchTip: state.work.head },
    isPushed: true,
  });
}

export function onAnnounced(
  before: Run,
  { pull, changes, commits, problems = [] }: Extract<Outcome, { type: "announced" }>,
  context: Context,
): Change {
  const { work } = stateIn(before, "publishing");
  const pullRequest = withPublished(before, work, pull);
  const run: Run = { ...before, pullRequest, lastWork: { ...work, fate: "published" } };

  const isRound = work.goal.kind === "round";
  const detail = `${isRound ? "Answered the feedback on" : "Opened"} pull request #${pull.number}`;

  return moveTo(
    run,
    { phase: "review" },
    ...(isRound
      ? roundReport(run, pullRequest, work, context)
      : opening(run, work, { pull, changes, commits })),
    ...(problems.length > 0 ? [note(run, problems.join(" "))] : []),
    event("status", { status: "DONE", detail }),
    mark(feedbackIn(context, "taken"), "done"),
  );
}

function opening(
  run: Run,
  work: Work,
  {
    pull,
    changes,
    commits,
  }: { pull: { number: number; url: string }; changes: FileChange[]; commits: number },
): Write[] {
  return [
    event("pr", { url: pull.url, commits }),
    comment(run, `pr:${pull.number}:${run.attempt}`, { about: "pull_request", work, changes }),
  ];
}

/** A reply to each thread, and one comment that sums the round up. */
function roundReport(run: Run, pull: PullRequest, work: Work, context: Context): Write[] {
  const items = feedbackIn(context, "taken");
  const name = `round:${run.attempt}:${pull.rounds}`;
  const pushed = pushedBy(work);

  const threads = new Set(items.flatMap((it) => (it.kind === "inline" ? it.thread : [])));
  const needsNewApproval =
    context.settings.auto_merge !== "off" &&
    pull.approval !== undefined &&
    items.some(isFromPerson);

  return [
    ...[...threads].map((thread) => {
      const words = work.replies[thread] ?? work.summary;
      return comment(run, `${name}:${thread}`, { about: "thread", thread, words, pushed });
    }),
    comment(run, name, { about: "round", work, items, pushed, needsNewApproval }),
    event("feedback.finished", { round: pull.rounds, commit: pushed }),
  ];
}
