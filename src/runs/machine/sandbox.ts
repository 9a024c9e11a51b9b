// What becomes of the agent's sandbox.
import { isSettled, planOf, type Run } from "../../store/run.ts";
import { sandboxName } from "../names.ts";
import {
  type Change,
  type Context,
  event,
  feedbackIn,
  mark,
  moveTo,
  stateIn,
  unchanged,
  type Write,
} from "./change.ts";
import * as endings from "./endings.ts";
import type { Outcome } from "./outcome.ts";
import { beginStopping } from "./stopping.ts";

/** In one slot. A machine that keeps losing sandboxes would otherwise have a turn paid for ever. */
const MAX_LOSSES = 2;

/** The next sandbox has a new name, so that the old one is a stranger if it ever comes back. */
export function newSandbox(run: Run): Run {
  const { sandbox } = run;
  return { ...run, sandbox: { ...sandbox, generation: sandbox.generation + 1, isSetUp: false } };
}

/** Whether a sandbox that belongs to the run is still of use. A gate or a proof has its own. */
export function isNeeded(sandbox: string, run: Run | undefined): boolean {
  if (!run || isSettled(run)) return false;
  return sandbox === sandboxName(run) || ["planning", "verifying"].includes(run.state.phase);
}

export function awakening(run: Run): Write {
  return event("status", { status: "AWAKENING", detail: sandboxName(run) });
}

export function onSandboxStarted(run: Run, isClaimed: boolean): Change {
  const claim = isClaimed ? [event("sandbox.claimed", { name: sandboxName(run) })] : [];
  return unchanged({ ...run, trouble: undefined }, ...claim, awakening(run));
}

/** Says why the sandbox is not running yet, or with no reason, that it now is. */
export function onSandboxPending(run: Run, reason: string | undefined): Change {
  const state = stateIn(run, "preparing", "working");
  const said = reason ? [event("sandbox.pending", { name: sandboxName(run), reason })] : [];
  return moveTo(run, { ...state, slot: { ...state.slot, pending: reason } }, ...said);
}

export function onSetUp(run: Run): Change {
  const state = stateIn(run, "preparing");
  const sandbox = { ...run.sandbox, isSetUp: true, hasFailedSetup: undefined };
  return moveTo({ ...run, sandbox }, { ...state, phase: "working" });
}

/**
 * The base may have outgrown its proof, as with a dependency from a new host. Planning then proves
 * it anew, which finds another environment, asks about the host, or names the cause.
 */
export function onSetupFailed(
  run: Run,
  { ending, isCheckedOut }: Extract<Outcome, { type: "setup_failed" }>,
  context: Context,
): Change {
  const state = stateIn(run, "preparing");
  const { work } = state;

  // A person's pull request may be what breaks setup, and that may be just what they ask about.
  if (run.externalPull && isCheckedOut) {
    const prompts = [
      ...work.prompts,
      { kind: "setup_failed", output: ending.detail ?? "" } as const,
    ];
    return onSetUp({ ...run, state: { ...state, work: { ...work, prompts } } });
  }

  const isOnBase = work.head === planOf(run).baseCommit && !run.pullRequest;
  if (!isOnBase || run.sandbox.hasFailedSetup) return beginStopping(run, ending, context);

  return moveTo(
    newSandbox({ ...run, sandbox: { ...run.sandbox, hasFailedSetup: true } }),
    { phase: "queued", resume: { kind: "attempt" }, blockedBy: [] },
    mark(feedbackIn(context, "taken"), "pending"),
  );
}

export function onSandboxParked(run: Run): Change {
  const parked = event("sandbox.parked", { name: sandboxName(run) });
  return unchanged({ ...run, trouble: undefined }, parked);
}

/** The turn is done again in a new sandbox, which restores its checkpoint. */
export function onSandboxGone(
  run: Run,
  { cause, handedIn }: Extract<Outcome, { type: "sandbox_gone" }>,
  context: Context,
): Change {
  const { slot, work, turn } = stateIn(run, "preparing", "working");
  const sandboxesLost = slot.sandboxesLost + Number(cause === "lost");
  if (sandboxesLost > MAX_LOSSES) return beginStopping(run, endings.keptLosing, context, true);

  return moveTo(
    newSandbox(run),
    {
      phase: "preparing",
      slot: { startedAt: slot.startedAt, sandboxesLost },
      work: { ...work, head: handedIn ?? work.head },
      turn: { ...turn, hasBegun: false, startsClean: turn.startsClean && !turn.hasBegun },
    },
    event("sandbox.replaced", { name: sandboxName(run), cause }),
  );
}

/** An agent can call no model while nobody serves, so that time is not held against its run. */
export function onDowntime(run: Run, ms: number): Change {
  const { state } = run;
  if (!("slot" in state)) return unchanged(run);
  return moveTo(run, { ...state, slot: { ...state.slot, startedAt: state.slot.startedAt + ms } });
}
