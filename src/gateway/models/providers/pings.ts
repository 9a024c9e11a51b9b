import { streamEvent } from "./post.ts";

const GAP_MS = 15_000;

/**
 * Fills the silences of a stream whose chunks are whole events. Anthropic does that while a model
 * thinks, and agents give up on a stream that does not.
 */
export async function* withPings(
  events: AsyncIterable<Buffer>,
  gapMs = GAP_MS,
): AsyncGenerator<Buffer> {
  const iterator = events[Symbol.asyncIterator]();
  let next = iterator.next();

  for (;;) {
    let timer: NodeJS.Timeout | undefined;
    const silence = new Promise<undefined>((resolve) => {
      timer = setTimeout(() => resolve(undefined), gapMs);
    });
    const result = await Promise.race([next, silence]).finally(() => clearTimeout(timer));
    if (result?.done) return;

    yield result ? result.value : streamEvent({ type: "ping" });
    if (result) next = iterator.next();
  }
}
