const MAX_BACKOFF_MS = 30_000;

interface Lane {
  again: boolean;
  done: Promise<void>;
}

/**
 * Runs `work` for each key, one at a time per key. A wake during the work makes it go once more,
 * and work that throws is tried again after a growing pause.
 */
export class KeyedRetryQueue {
  readonly #work: (key: string) => Promise<void>;
  readonly #onError: (error: unknown, key: string) => void;
  readonly #signal: AbortSignal;
  readonly #busy = new Map<string, Lane>();

  constructor(
    work: (key: string) => Promise<void>,
    onError: (error: unknown, key: string) => void,
    signal: AbortSignal,
  ) {
    this.#work = work;
    this.#onError = onError;
    this.#signal = signal;
  }

  /** Resolves once the work has been done without an error, or the signal has aborted. */
  wake(key: string): Promise<void> {
    const busy = this.#busy.get(key);
    if (busy) {
      busy.again = true;
      return busy.done;
    }

    const lane: Lane = { again: true, done: Promise.resolve().then(() => this.#drive(key, lane)) };
    this.#busy.set(key, lane);
    return lane.done;
  }

  async #drive(key: string, lane: Lane): Promise<void> {
    for (let failures = 0; lane.again && !this.#signal.aborted; ) {
      lane.again = false;
      try {
        await this.#work(key);
        failures = 0;
      } catch (error) {
        if (this.#signal.aborted) break;
        this.#onError(error, key);
        lane.again = true;
        await new Promise((resume) =>
          setTimeout(resume, Math.min(250 * 2 ** failures++, MAX_BACKOFF_MS)).unref(),
        );
      }
    }
    this.#busy.delete(key);
  }
}
