import { EventEmitter, once } from "node:events";
import { PermanentError } from "../errors/errors.ts";
import type { Caller } from "../gateway/caller.ts";
import type { Link } from "../gateway/link.ts";
import type { Grants, Job, JobResult } from "../protocol/jobs.ts";
import { type JobStatus, jobStatus } from "./job-status.ts";
import type { Sandboxes } from "./sandboxes.ts";

/** How long an interrupted job has to hand over what it printed. */
const LAST_WORDS_MS = 5000;
/** The link tells of a result at once. This is for a sandbox that dies without one. */
const LOOK_MS = 250;

/** Gives jobs to a sandbox that no run drives, and waits for each. */
export class JobRunner {
  readonly #sandboxes: Sandboxes;
  readonly #name: string;
  readonly #caller: Caller;
  readonly #news = new EventEmitter();
  #jobs = 0;
  readonly link: Link;

  /** `onChange` is also told when the tunnel comes or goes, or a result arrives. */
  constructor(sandboxes: Sandboxes, name: string, caller: Caller, onChange = (): void => {}) {
    this.#sandboxes = sandboxes;
    this.#name = name;
    this.#caller = caller;
    this.link = sandboxes.connect(name, caller, () => {
      this.#news.emit("change");
      onChange();
    });
  }

  /** After an abort, it gives what the job had got to, or else throws the reason. */
  async do(
    job: Job,
    grants: Grants,
    signal: AbortSignal,
    onPending?: (reason: string) => void,
  ): Promise<JobResult> {
    signal.throwIfAborted();
    const { link } = this;
    const id = `job-${++this.#jobs}`;
    link.submit({ id, job, grants });

    // A sandbox that was waiting for a machine, or whose engine was away, could not be heard.
    let excusedAt = Date.now();
    let toldReason: string | undefined;
    let giveUpAt: number | undefined;

    for (;;) {
      const sandbox = await this.#sandboxes.status(this.#name);
      const lastHeardAt = Math.max(link.lastHeardAt, excusedAt);
      const silentBefore = Date.now() - this.#caller.settings().timeouts.heartbeat;
      const status = jobStatus(sandbox, { ...link.status(id), lastHeardAt }, silentBefore);
      if (status.is === "finished") return status.result;

      if (signal.aborted) {
        if (status.is === "pending") throw new Error(`No sandbox started: ${status.reason}`);
        if (giveUpAt === undefined) link.interrupt(id);
        giveUpAt ??= Date.now() + LAST_WORDS_MS;
        if (!link.connected || Date.now() > giveUpAt) throw signal.reason;
      }

      if (status.is === "pending" && status.reason !== toldReason) {
        toldReason = status.reason;
        onPending?.(toldReason);
      }
      if (status.is === "pending" || status.is === "unknown") excusedAt = Date.now();
      else if (status.is !== "running") throw errorOf(status);

      // While the tunnel is being dialled, this timer is all that keeps a command from exiting.
      const timer = setTimeout(() => this.#news.emit("change"), LOOK_MS);
      await once(this.#news, "change").finally(() => clearTimeout(timer));
    }
  }
}

function errorOf(status: JobStatus): Error {
  const { problem, outOfMemory } = status.is === "crashed" ? status.sandbox : {};
  if (problem) return new PermanentError(problem.reason, problem.advice);
  if (outOfMemory)
    return new PermanentError("The sandbox ran out of memory.", "Raise `limits.memory`.");
  return new Error("The sandbox stopped before its job was done.");
}
