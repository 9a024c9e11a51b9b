// A run whose pull request is open, and whose agent is not at work.

import { isLive, type Run } from "../../store/run.ts";
import {
  type Change,
  type Context,
  event,
  hasRequest,
  moveTo,
  stateIn,
  unchanged,
  withdrawal,
} from "./change.ts";
import type { Outcome } from "./outcome.ts";
import { pullOf } from "./pull-request.ts";
import { askForRounds } from "./waiting.ts";

export function onFeedbackGathered(before: Run, context: Context): Change {
  const state = stateIn(before, "review", "waiting");
  const withdrawn = state.phase === "waiting" ? withdrawal(state.question, "dismissed") : [];
  const { settings } = context;
  const pull = pullOf(before);

  // The cap is on what comes unasked. Whoever asks for something has decided that it is worth a round.
  const isAsked = before.externalPull && hasRequest(context);
  const run = isAsked
    ? { ...before, pullRequest: { ...pull, roundsGranted: pull.rounds } }
    : before;
  const { rounds, roundsGranted } = pullOf(run);

  return rounds - roundsGranted >= settings.feedback.rounds
    ? askForRounds(run, rounds)
    : moveTo(run, { phase: "queued", resume: { kind: "round" }, blockedBy: [] }, ...withdrawn);
}

export function onUntestedLinesFound(
  run: Run,
  { commit, result }: Extract<Outcome, { type: "untested_lines_found" }>,
): Change {
  const pull = run.pullRequest;
  if (!isLive(run) || pull?.shows?.head !== commit) return unchanged(run);

  const untested = { is: result ? "found" : "done", result } as const;
  const said = result ? [event("gate.untested_lines", result)] : [];
  return unchanged({ ...run, pullRequest: { ...pull, untested } }, ...said);
}

export function onTextUpdated(run: Run): Change {
  const pull = pullOf(run);
  const untested = { ...pull.untested, is: "done" } as const;
  return unchanged({ ...run, pullRequest: { ...pull, untested }, trouble: undefined });
}
