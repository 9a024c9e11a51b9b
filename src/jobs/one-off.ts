import { setTimeout as sleep } from "node:timers/promises";
import { PermanentError } from "../errors/errors.ts";
import type { Caller } from "../gateway/caller.ts";
import type { Gateway } from "../gateway/gateway.ts";
import type { Job, JobResult } from "../protocol/jobs.ts";
import type { SandboxSpec, SandboxStatus } from "../sandbox/runtime.ts";
import type { Sandboxes } from "./sandboxes.ts";

/** How long an interrupted job has to hand over what it printed. */
const LAST_WORDS_MS = 5000;

/** After an abort, it gives what the job had got to, or else throws the reason. */
export type DoJob = (job: Job) => Promise<JobResult>;

interface OneOff {
  spec: SandboxSpec;
  caller: Caller;
  signal: AbortSignal;
}

/** A sandbox for work that is no run. It is removed afterwards, however the work ends. */
export async function inOneOffSandbox<T>(
  { gateway, sandboxes }: { gateway: Gateway; sandboxes: Sandboxes },
  { spec, caller, signal }: OneOff,
  work: (doJob: DoJob) => Promise<T>,
): Promise<T> {
  let jobs = 0;

  const doJob: DoJob = async (job) => {
    signal.throwIfAborted();
    const id = `job-${++jobs}`;
    const link = sandboxes.connect(spec.name, caller, () => {});
    link.submit({ id, job, grants: await gateway.grants(caller) });

    let pendingAt = 0;
    let giveUpAt: number | undefined;
    for (;;) {
      await sleep(100);
      const result = link.job(id);
      if (typeof result === "object") return result;

      const status = await sandboxes.status(spec.name);
      if (signal.aborted) {
        if (status.state === "pending") throw new Error(`No sandbox started: ${status.reason}`);
        if (giveUpAt === undefined) link.interrupt(id);
        giveUpAt ??= Date.now() + LAST_WORDS_MS;
        if (!link.connected || Date.now() > giveUpAt) throw signal.reason;
      }

      if (status.state === "pending") pendingAt = Date.now();
      const silentMs = Date.now() - Math.max(link.lastHeardAt, pendingAt);
      throwIfGone(status, silentMs > caller.settings().timeouts.heartbeat);
    }
  };

  try {
    await sandboxes.start(spec);
    return await work(doJob);
  } finally {
    await sandboxes.remove(spec.name);
  }
}

function throwIfGone(status: SandboxStatus, silent: boolean): void {
  if (status.state === "stopped" && status.problem) {
    throw new PermanentError(status.problem.reason, status.problem.advice);
  }
  if (status.state === "stopped" && status.outOfMemory) {
    throw new PermanentError("The sandbox ran out of memory.", "Raise `limits.memory`.");
  }
  if (silent || ["stopped", "absent", "lost"].includes(status.state)) {
    throw new Error("The sandbox stopped before its job was done.");
  }
}
