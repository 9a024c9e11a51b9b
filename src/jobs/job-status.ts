// How a job in a sandbox stands. It is pure, so that runs and one-off work judge it alike.
import type { JobResult } from "../protocol/jobs.ts";
import type { SandboxStatus } from "../sandbox/runtime.ts";

/** An engine ends its containers with the first when it stops, and the second after a reboot. */
const ENGINE_EXITS = [143, 255];

export interface LinkStatus {
  lastHeardAt: number;
  lastActiveAt: number;
  job: "unsent" | "running" | "interrupted" | JobResult;
}

export type JobStatus =
  | { is: "finished"; result: JobResult }
  /** The runtime does not answer, which says nothing of the sandbox. */
  | { is: "unknown" }
  | { is: "pending"; reason: string }
  /** Its machine or its engine went down, through no fault of the job. */
  | { is: "lost" }
  | { is: "crashed"; sandbox: Extract<SandboxStatus, { state: "stopped" }> }
  | { is: "absent" | "unconnected" | "unsent" | "silent" | "running" };

/** A sandbox that was last heard from before `silentBefore` has stopped responding. */
export function jobStatus(
  sandbox: SandboxStatus,
  link: LinkStatus | undefined,
  silentBefore: number,
): JobStatus {
  if (typeof link?.job === "object") return { is: "finished", result: link.job };

  if (sandbox.state === "pending") return { is: "pending", reason: sandbox.reason };
  if (sandbox.state === "stopped") {
    const wasEngine = ENGINE_EXITS.includes(sandbox.exitCode) && !sandbox.problem;
    return wasEngine ? { is: "lost" } : { is: "crashed", sandbox };
  }
  if (sandbox.state !== "running") return { is: sandbox.state };

  if (!link) return { is: "unconnected" };
  if (link.job === "unsent") return { is: "unsent" };
  return { is: link.lastHeardAt < silentBefore ? "silent" : "running" };
}
