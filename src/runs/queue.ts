import { type Run, statusOf } from "../store/run.ts";

/**
 * The queued runs that may start now. Each free slot goes to the repository that holds the fewest,
 * then to the one that has waited longest for a turn, and there to the oldest run.
 */
export function nextToStart(
  runs: Run[],
  maxRunning: number,
  lastTurnAt: ReadonlyMap<string, number>,
  isHeld: (repo: string, run: Run) => boolean = () => false,
): Run[] {
  const holders = runs.filter((run) => statusOf(run) === "running");
  const waiting = runs.filter(
    (run) =>
      run.state.phase === "queued" && run.state.blockedBy.length === 0 && !isHeld(run.repo, run),
  );
  const chosen: Run[] = [];

  while (holders.length + chosen.length < maxRunning) {
    const held = new Map<string, number>();
    for (const { repo } of [...holders, ...chosen]) held.set(repo, (held.get(repo) ?? 0) + 1);

    const by = (map: ReadonlyMap<string, number>, a: Run, b: Run): number =>
      (map.get(a.repo) ?? 0) - (map.get(b.repo) ?? 0);
    const next = waiting
      .sort((a, b) => by(held, a, b) || by(lastTurnAt, a, b) || a.movedAt - b.movedAt)
      .shift();
    if (!next) break;
    chosen.push(next);
  }
  return chosen;
}
