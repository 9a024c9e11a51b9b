// What follows when an effect throws. An outage is waited out, and any other error ends the run soon.
import type { Run } from "../../store/run.ts";
import { type Change, type Context, unchanged } from "./change.ts";
import * as endings from "./endings.ts";
import type { EffectFailure } from "./outcome.ts";
import { beginStopping, onStuck } from "./stopping.ts";

/** With the pauses between them, these take half a minute. */
const MAX_UNKNOWN_FAILURES = 6;
const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 30_000;

export function onFailure(run: Run, failure: EffectFailure, context: Context): Change {
  const { state, trouble } = run;
  const failures = (trouble?.failures ?? 0) + 1;
  const unexplained = failure.kind === "transient" ? 0 : (trouble?.unexplained ?? 0) + 1;

  // A run that holds no slot costs nothing, so it keeps trying.
  const givesUp = failure.kind === "permanent" || unexplained >= MAX_UNKNOWN_FAILURES;
  if (givesUp && state.phase === "stopping") return onStuck(run, context);
  if (givesUp && "slot" in state) return beginStopping(run, endings.ofFailure(failure), context);

  // An error that follows an outage does not inherit its long pauses.
  const pauseMs = Math.min(FIRST_PAUSE_MS * 2 ** ((unexplained || failures) - 1), LONGEST_PAUSE_MS);
  const retryAt = context.now + pauseMs;
  return unchanged({ ...run, trouble: { error: failure.error, failures, unexplained, retryAt } });
}
