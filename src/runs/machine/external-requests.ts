// What people ask of a run on their own pull request. Nothing else starts work there.

import { Conflict } from "../../errors/errors.ts";
import type { Feedback } from "../../store/feedback.ts";
import { type ExternalPull, externalPullOf, isLive, type Run } from "../../store/run.ts";
import { type Change, unchanged } from "./change.ts";
import { onPullSeen } from "./observations.ts";
import type { Outcome, PullTask } from "./outcome.ts";

export function onAsked(
  run: Run,
  { commit, requests }: Extract<Outcome, { type: "asked" }>,
): Change {
  if (!isLive(run)) throw new Conflict(`${run.id} has ended.`);
  return unchanged(
    withExternal(run, { askedAt: commit }),
    ...requests.map((it) => ({ write: "add_feedback" as const, ...it })),
  );
}

export function onWatch(run: Run, since: number | undefined): Change {
  const { isFork, watchingSince } = externalPullOf(run);
  if (!isLive(run)) throw new Conflict(`${run.id} has ended.`);
  if (isFork && since !== undefined)
    throw new Conflict(
      "A fork is not watched: its code runs only when it is asked for, each time.",
    );
  return unchanged(withExternal(run, { watchingSince: since && (watchingSince ?? since) }));
}

/** No approval is ever noted, so nothing merges it. A conflict is its author's to resolve. */
export function onExternalPullSeen(
  run: Run,
  seen: Extract<Outcome, { type: "pull_seen" }>,
): Change {
  const { isFork, watchingSince, reviewsPast } = externalPullOf(run);
  const { head } = seen;
  const feedback = seen.feedback.filter(({ item }) => watchingSince && item.kind !== "conflict");

  // While there is work, the head may be about to change, or may be our own push.
  const isDue = !isFork && reviewsPast && head !== reviewsPast && run.state.phase === "review";
  if (head && isDue) feedback.push(pushOf(head));
  return onPullSeen(run, { ...seen, feedback, approval: undefined });
}

export function pushOf(commit: string): { key: string; item: Feedback } {
  return { key: `push:${commit}`, item: { kind: "push", commit } };
}

export function withExternal(run: Run, changes: Partial<ExternalPull>): Run {
  return { ...run, externalPull: { ...externalPullOf(run), ...changes } };
}

/** The oldest request is served first, together with all others of its kind. */
export function taskKindOf({ kind }: Feedback): PullTask["kind"] {
  if (kind === "review_request" || kind === "push") return "review";
  return kind === "fix_request" ? "fix" : "answer";
}
