/** Calls `tick` now and then every `ms`, until the signal aborts. */
export function every(ms: number, signal: AbortSignal, tick: () => void): void {
  const timer = setInterval(tick, ms);
  signal.addEventListener("abort", () => clearInterval(timer));
  tick();
}
