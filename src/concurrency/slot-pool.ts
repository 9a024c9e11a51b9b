import { setTimeout as sleep } from "node:timers/promises";

/** Runs take a free slot at once, so a long queue of them could keep a job out for ever. */
const PATIENCE_MS = 60_000;

/** A hold for "push" lets through the runs that change nothing. */
type RepoHoldKind = "budget" | "setup" | "push";

/** Says how many more sandboxes may go to work. Runs and other jobs share `max_running`. */
export class SlotPool {
  readonly #maxRunning: () => number;
  readonly #runningRuns: () => number;
  readonly #holds = new Map<string, string>();
  readonly #repoHolds = new Map<RepoHoldKind, ReadonlyMap<string, string>>();
  #borrowed = 0;
  #line: Promise<unknown> = Promise.resolve();
  #keptForJob = false;

  constructor(maxRunning: () => number, runningRuns: () => number) {
    this.#maxRunning = maxRunning;
    this.#runningRuns = runningRuns;
  }

  /** Nothing new starts until this hold is released. What is at work goes on. */
  hold(key: string, reason: string): void {
    this.#holds.set(key, reason);
  }

  release(key: string): void {
    this.#holds.delete(key);
  }

  /** No run of these repositories starts, each for its reason. Others of this kind are released. */
  holdRepos(reasons: ReadonlyMap<string, string>, kind: RepoHoldKind = "budget"): void {
    this.#repoHolds.set(kind, reasons);
  }

  isHeld(repo: string, pushes = (): boolean => true): boolean {
    return [...this.#repoHolds].some(
      ([kind, reasons]) => reasons.has(repo) && (kind !== "push" || pushes()),
    );
  }

  /** Why the runs of some repositories are not starting. */
  repoHolds(...only: RepoHoldKind[]): string[] {
    const held = [...this.#repoHolds].filter(([kind]) => only.length === 0 || only.includes(kind));
    return [...new Set(held.flatMap(([, reasons]) => [...reasons.values()]))];
  }

  /** Why nothing is starting. */
  holds(): string[] {
    return [...this.#holds.values()];
  }

  /** The slots that are taken by jobs other than runs. */
  get borrowed(): number {
    return this.#borrowed;
  }

  /** How many runs may be running now. */
  capacity(): number {
    return Math.max(0, this.#slots() - Number(this.#keptForJob));
  }

  /** Waits for a slot, behind the jobs that came first, and holds it during `work`. */
  async withSlot<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    const turn = this.#line.then(() => this.#borrow(signal));
    this.#line = Promise.allSettled([turn]);
    await turn;

    try {
      return await work();
    } finally {
      this.#borrowed--;
    }
  }

  async #borrow(signal: AbortSignal): Promise<void> {
    const since = Date.now();
    try {
      signal.throwIfAborted();
      while (this.#slots() <= this.#runningRuns()) {
        this.#keptForJob = Date.now() - since >= PATIENCE_MS;
        await sleep(200, null, { signal });
      }
      this.#borrowed++;
    } finally {
      this.#keptForJob = false;
    }
  }

  #slots(): number {
    return this.#holds.size > 0 ? 0 : this.#maxRunning() - this.#borrowed;
  }
}
