import type { Progress } from "./runtime.ts";

/** What every slow operation takes. */
export interface Task {
  progress: Progress;
  signal: AbortSignal;
}

interface Running<T> {
  result: Promise<T>;
  waiters: Set<Task>;
  cancel: AbortController;
}

/** Callers that want the same thing share one piece of work, which ends when the last gives up. */
export class SharedWork<T> {
  readonly #running = new Map<string, Running<T>>();

  async join(key: string, task: Task, work: (task: Task) => Promise<T>): Promise<T> {
    task.signal.throwIfAborted();
    const running = this.#running.get(key) ?? this.#begin(key, work);
    const waiter = { ...task };
    running.waiters.add(waiter);

    let giveUp = (): void => {};
    try {
      return await new Promise<T>((resolve, reject) => {
        giveUp = () => reject(task.signal.reason);
        task.signal.addEventListener("abort", giveUp);
        running.result.then(resolve, reject);
      });
    } finally {
      task.signal.removeEventListener("abort", giveUp);
      running.waiters.delete(waiter);
      if (running.waiters.size === 0) {
        this.#running.delete(key);
        running.cancel.abort();
      }
    }
  }

  #begin(key: string, work: (task: Task) => Promise<T>): Running<T> {
    const waiters = new Set<Task>();
    const cancel = new AbortController();
    const progress: Progress = (message) => {
      for (const waiter of waiters) waiter.progress(message);
    };
    // The work begins a moment later, so that the first waiter hears its first message.
    const result = Promise.resolve().then(() => work({ progress, signal: cancel.signal }));

    const running = { result, waiters, cancel };
    this.#running.set(key, running);
    return running;
  }
}
