// What follows from how the issue and the pull request stand on GitHub.

import { isLeft } from "../../store/feedback.ts";
import { type Ending, isLive, type Run } from "../../store/run.ts";
import {
  type Change,
  type Context,
  comment,
  event,
  isFromPerson,
  moveTo,
  unchanged,
} from "./change.ts";
import * as endings from "./endings.ts";
import { withApprovalSpent } from "./merging.ts";
import type { Outcome } from "./outcome.ts";
import { beginStopping } from "./stopping.ts";

type SubjectSeen = Extract<Outcome, { type: "subject_seen" }>;

export function onSubjectSeen(before: Run, seen: SubjectSeen, context: Context): Change {
  // If the run moved on while GitHub was being read, the next look will tell.
  const known = before.pullRequest;
  const isStale = seen.attempt !== before.attempt || seen.pull?.number !== known?.number;
  if (!isLive(before) || isStale || known?.state === "merged") return unchanged(before);

  let run = seen.isLabelled && !before.isLabelled ? { ...before, isLabelled: true } : before;
  if (known && seen.pull && seen.pull.state !== known.state) {
    run = { ...run, pullRequest: { ...known, state: seen.pull.state } };
  }

  const ending = endingFrom(run, seen);
  return ending ? beginStopping(run, ending, context) : unchanged(run);
}

function endingFrom(run: Run, { issue, isLabelled, pull }: SubjectSeen): Ending | undefined {
  // A retry leaves a closed pull request behind, and opens another.
  const isRetrying =
    !run.externalPull && "resume" in run.state && run.state.resume.kind === "attempt";

  // A merge also closes the issue, so the pull request is looked at first.
  if (pull?.state === "merged" || (pull?.state === "closed" && !isRetrying)) {
    return endings.ofPull(pull.state);
  }
  if (issue === "closed") return endings.issueClosed;
  if (issue === "gone") return endings.issueGone;
  return run.isLabelled && !isLabelled ? endings.unlabelled : undefined;
}

export function onPullSeen(
  before: Run,
  { number, feedback, approval }: Extract<Outcome, { type: "pull_seen" }>,
): Change {
  const pull = before.pullRequest;
  if (!isLive(before) || pull?.number !== number) return unchanged(before);

  const isSame = JSON.stringify(approval) === JSON.stringify(pull.approval);
  const run = isSame ? before : { ...before, pullRequest: { ...pull, approval } };

  return unchanged(
    feedback.some(({ item }) => isFromPerson(item) && !isLeft(item)) ? withApprovalSpent(run) : run,
    ...feedback.map((it) => ({ write: "add_feedback" as const, ...it })),
    ...feedback.flatMap(({ item }) => {
      if (item.kind !== "check" || !item.leftBecause) return [];
      const { name, leftBecause: because } = item;
      return comment(run, `check:${because}:${name}`, { about: "check_left", name, because });
    }),
  );
}

/** Planning finds the blockers, and intake finds when they are closed. */
export function onBlockersSeen(run: Run, blockedBy: string[]): Change {
  const { state } = run;
  if (state.phase !== "queued" && state.phase !== "planning") return unchanged(run);

  const known = state.phase === "queued" ? state.blockedBy : [];
  if (known.join() === blockedBy.join()) return unchanged(run);

  const queued = { phase: "queued", resume: state.resume, blockedBy } as const;
  return moveTo(run, queued, event("run.blocked", { blocked_by: blockedBy }));
}
