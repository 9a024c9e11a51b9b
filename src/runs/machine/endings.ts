// Each way that a run can end, with its cause and the next step.
import type { Settings } from "../../config/settings.ts";
import { formatDuration, plural } from "../../config/units.ts";
import type { CommandResult, JobResult } from "../../protocol/jobs.ts";
import type { SandboxStatus } from "../../sandbox/runtime.ts";
import type { InboxItem } from "../../store/inbox.ts";
import type { Ending, Phase } from "../../store/run.ts";
import type { Work } from "../../store/work.ts";
import type { EffectFailure } from "./outcome.ts";

const cancelled = (reason: string): Ending => ({ state: "cancelled", reason });
const failed = (reason: string, advice?: string, detail?: string): Ending => ({
  state: "failed",
  reason,
  advice,
  detail,
});

export const merged: Ending = { state: "done", reason: "The pull request was merged." };
export const issueClosed = cancelled("The issue was closed.");
export const issueGone = cancelled("The issue was deleted, or moved to another repository.");
export const unlabelled = cancelled("The label was removed.");
export const posted: Ending = { state: "done", reason: "The agent posted its findings." };
export const removed = failed("The sandbox was removed while the run needed it.");
export const dismissed = failed("The question that it waited for was dismissed.");
export const keptLosing = failed(
  "The sandbox was lost three times in a row, with its machine or its engine.",
  "Check the machines.",
);

export function ofPull(state: "merged" | "closed"): Ending {
  return state === "merged" ? merged : cancelled("The pull request was closed.");
}

export function branchGone(branch: string): Ending {
  return failed(`The branch ${branch} is gone.`, "Restore it.");
}

export function noSuchSkill(problem: string): Ending {
  return failed(problem, "Add it, or call another in a new comment.");
}

export function hostsDenied({ data }: InboxItem): Ending {
  return failed(
    `Setup needs ${[data.hosts].flat().join(", ")}, and that was denied.`,
    "Change `setup` so that it does without, or add the host to `egress`.",
  );
}

export function keptRejected(paths: string[]): Ending {
  return failed(
    `The change to ${paths.join(", ")} was rejected, but the agent kept it.`,
    "Add a hint in a comment.",
  );
}

export function ofFailure(failure: EffectFailure): Ending {
  return failure.kind === "permanent"
    ? failed(failure.error, failure.advice, failure.detail)
    : failed("The same step kept failing with this error.", "Mend its cause.", failure.error);
}

export function stuck({ reason, detail }: Ending): Ending {
  return failed(
    `${reason} It was then stuck while it stopped, so its slot was freed.`,
    "Check that the container engine and GitHub answer.",
    detail,
  );
}

export function stoppedBy(who: string): Ending {
  return cancelled(`Stopped by ${who}.`);
}

/** Whether a person has asked for this end, by a command or by taking the label off. */
export function isByRequest({ reason }: Ending): boolean {
  return reason === unlabelled.reason || reason.startsWith("Stopped by ");
}

export function noChange(summary: string): Ending {
  return {
    state: "done",
    reason: "The agent made no change, so there is no pull request.",
    detail: summary,
  };
}

export function noChangeAtLimit(summary: string): Ending {
  return {
    state: "failed",
    reason: "The agent had changed nothing when most of its budget or time was used.",
    advice: "Raise `budget_usd` or `timeouts.run`, or split the issue.",
    detail: summary,
  };
}

export function unreviewed({ timeouts }: Settings): Ending {
  return cancelled(
    `The pull request was neither merged nor closed within ${formatDuration(timeouts.review)}. It stays open.`,
  );
}

const DOING: Partial<Record<Phase, string>> = {
  planning: "reading the repository and building its environment",
  preparing: "setting up the sandbox",
  verifying: "verifying the change",
  publishing: "publishing the change",
};

/** `obstacle` is what kept the run from going on, if that is known. */
export function timedOut({ timeouts }: Settings, phase: Phase, obstacle?: string): Ending {
  const doing = DOING[phase];
  const reason = `The run timed out after ${formatDuration(timeouts.run)}${doing ? `, while ${doing}` : ""}.`;
  if (obstacle) return failed(reason, "Mend the cause that is shown.", obstacle);
  return failed(
    reason,
    doing ? "Raise `timeouts.run`." : "Split the issue, or raise `timeouts.run`.",
  );
}

export function idle({ timeouts }: Settings): Ending {
  return failed(
    `The agent was idle for ${formatDuration(timeouts.idle)}.`,
    "If a command takes that long, raise `timeouts.idle`.",
  );
}

export function silent({ timeouts }: Settings): Ending {
  return failed(
    `The sandbox stopped responding: no heartbeat for ${formatDuration(timeouts.heartbeat)}.`,
    "Check the load on the host.",
  );
}

export function unanswered({ timeouts }: Settings): Ending {
  return failed(
    `Nobody answered within ${formatDuration(timeouts.answer)}.`,
    "Write the answer in a comment, or raise `timeouts.answer`.",
  );
}

export function notAccepted(problem: string, fix = "Add a hint in a comment."): Ending {
  return failed("The agent's work was refused, and it did not put that right.", fix, problem);
}

export function sentBack({ sendBacks, goal }: Work, reasons: string): Ending {
  return failed(
    `The review still objects after ${plural(sendBacks, "revision")}, so ${goal.kind === "round" ? "nothing was pushed" : "there is no pull request"}.`,
    "Finish the work by hand, or add a hint in a comment.",
    reasons,
  );
}

export function crashed(sandbox: Extract<SandboxStatus, { state: "stopped" }>): Ending {
  const { exitCode, outOfMemory, problem } = sandbox;
  if (problem) return failed(problem.reason, problem.advice);
  if (outOfMemory) return failed("The sandbox ran out of memory.", "Raise `limits.memory`.");
  return failed(
    `The sandbox crashed or was killed (exit code ${exitCode}).`,
    // Not every runtime says so when memory was the cause.
    exitCode === 137 ? "If it ran out of memory, raise `limits.memory`." : undefined,
  );
}

export function agentFailed(error: string): Ending {
  if (/No space left on device|ENOSPC/.test(error))
    return failed("The sandbox ran out of disk space.", "Free some on the Docker host.", error);
  if (/exited with code 137/.test(error))
    return failed(
      "The agent was killed, most likely for lack of memory.",
      "Raise `limits.memory`.",
      error,
    );
  return failed("The agent failed.", undefined, error);
}

export function ofSetup({ error, commands }: JobResult): Ending | undefined {
  if (error) return failed("The sandbox could not be prepared.", undefined, error);

  const command = commands.find(({ exitCode }) => exitCode !== 0);
  if (!command) return undefined;

  return failed(
    command.stopped
      ? "A setup command did not finish in the agent's sandbox, and was stopped."
      : `A setup command failed with exit code ${command.exitCode} in the agent's sandbox.`,
    "Correct `setup` or the branch. `issuedock check` shows where each command comes from.",
    transcript(command),
  );
}

function transcript({ cmd, output }: CommandResult): string {
  return `$ ${cmd}\n${output}`;
}
