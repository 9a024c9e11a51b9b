import type { Task } from "../sandbox/shared-work.ts";

/** Gives `work` a task that is also aborted after a time, so that a stalled download ends. */
export async function withDeadline<T>(
  task: Task,
  minutes: number,
  work: (task: Task) => Promise<T>,
): Promise<T> {
  const late = new AbortController();
  const reason = new Error(`It took more than ${minutes} minutes.`);
  const timer = setTimeout(() => late.abort(reason), minutes * 60_000);
  try {
    return await work({ ...task, signal: AbortSignal.any([task.signal, late.signal]) });
  } finally {
    clearTimeout(timer);
  }
}
