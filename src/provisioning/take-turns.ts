import { once } from "node:events";

const lines = new Map<string, Promise<unknown>>();

/**
 * Runs `work` once all earlier work under this key has ended. So those who want the same thing at
 * once can share it through the store, and the abort of one does not fail the others.
 */
export async function takeTurn<T>(
  key: string,
  signal: AbortSignal,
  work: () => Promise<T>,
): Promise<T> {
  const earlier = lines.get(key);
  const own = waitFor(earlier, signal).then(work);
  const line = Promise.allSettled([earlier, own]).then(() => {
    if (lines.get(key) === line) lines.delete(key);
  });
  lines.set(key, line);
  return own;
}

async function waitFor(earlier: Promise<unknown> | undefined, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  const waiting = new AbortController();
  await Promise.race([earlier, once(signal, "abort", { signal: waiting.signal })]);
  waiting.abort();
  signal.throwIfAborted();
}
