// One turn of the crank: snapshot, decide, perform, record. The reconciler and the simulation share it.
import type { Settings } from "../config/settings.ts";
import type { Phase, Run } from "../store/run.ts";
import { failureOf } from "./effects/errors.ts";
import { perform } from "./effects/perform.ts";
import type { Ports } from "./effects/ports.ts";
import { type Action, decide, type Snapshot } from "./machine/decide.ts";
import type { Outcome } from "./machine/outcome.ts";

/** In the other phases, the engine need not be asked. */
const WITH_SANDBOX: Phase[] = ["preparing", "working", "review", "waiting", "stopping"];

export interface Drive {
  ports: Ports;
  settings: Settings;
  now(): number;
  hasSlot: boolean;
  /** The run as it is stored now, unless its state has changed. */
  ifUnchanged(run: Run): Run | undefined;
  /** Drops the outcome if the run's state has changed since `version`. */
  record(outcome: Outcome, version: number): void;
}

/** Gives what it did, or nothing if the run changed before it could decide. */
export async function driveOnce(before: Run, drive: Drive): Promise<Action | undefined> {
  const { ports, settings, hasSlot } = drive;
  const { sandbox, records } = ports;

  const status: Snapshot["sandbox"] = WITH_SANDBOX.includes(before.state.phase)
    ? await sandbox.status()
    : { state: "absent" };
  const run = drive.ifUnchanged(before);
  if (!run) return undefined;

  const { state } = run;
  const action = decide({
    run,
    settings,
    now: drive.now(),
    hasSlot,
    sandbox: status,
    link: sandbox.link(),
    feedback: records.feedback(),
    notification:
      state.phase === "working" ? records.notification(state.turn.afterEvent) : undefined,
    budgetUsed: state.phase === "working" ? records.budgetUsed() : undefined,
    item: state.phase === "waiting" ? records.item(state.question.key) : undefined,
  });
  if (action.do === "wait") return action;

  const outcome =
    action.do === "record"
      ? action.outcome
      : await perform(action, run, settings, ports).catch(failureOf);
  drive.record(outcome, run.version);
  return action;
}
