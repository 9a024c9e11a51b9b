import type { Caller } from "../gateway/caller.ts";
import type { Gateway } from "../gateway/gateway.ts";
import type { Job, JobResult } from "../protocol/jobs.ts";
import type { SandboxSpec } from "../sandbox/runtime.ts";
import { JobRunner } from "./job-runner.ts";
import type { Sandboxes } from "./sandboxes.ts";

/** After an abort, it gives what the job had got to, or else throws the reason. */
export type DoJob = (job: Job) => Promise<JobResult>;

interface OneOff {
  spec: SandboxSpec;
  caller: Caller;
  signal: AbortSignal;
  /** Told why the sandbox has no machine yet. */
  onPending?(reason: string): void;
  /** With this, nobody waits for the sandbox's removal. */
  onRemovalFailed?(error: unknown): void;
}

/** A sandbox for one piece of work. It is removed afterwards, however the work ends. */
export async function inOneOffSandbox<T>(
  { gateway, sandboxes }: { gateway: Gateway; sandboxes: Sandboxes },
  { spec, caller, signal, onPending, onRemovalFailed }: OneOff,
  work: (doJob: DoJob) => Promise<T>,
): Promise<T> {
  try {
    await sandboxes.start(spec);
    const runner = new JobRunner(sandboxes, spec.name, caller);
    return await work(async (job) =>
      runner.do(job, await gateway.grants(caller), signal, onPending),
    );
  } finally {
    const removal = sandboxes.remove(spec.name);
    if (onRemovalFailed) removal.catch(onRemovalFailed);
    else await removal;
  }
}
