import type { Config } from "../config/schema.ts";
import type { Mirrors } from "../git/mirrors.ts";
import { isSettled, type Run } from "../store/run.ts";
import type { Store } from "../store/store.ts";

const RUN_ID = /r_[0-9a-f]{10}/;

/** Gives the repositories whose mirror was removed. */
export async function pruneMirrors(
  { store, mirrors }: { store: Store; mirrors: Mirrors },
  retention: Config["retention"],
  now: number,
): Promise<string[]> {
  const before = now - retention.mirrors;
  const recent = store.history.unsettledSince(before);
  const ids = new Set(recent.map(({ id }) => id));

  const isNeeded = (ref: string): boolean => {
    const id = RUN_ID.exec(ref)?.[0];
    // Without a run's id, it is a one-off job's, and goes with that job's events.
    if (!id) return store.events.latest(ref.split("/")[2] ?? "", "heartbeat").length > 0;
    return ids.has(id) || isUnsettled(store.runs.get(id));
  };

  const removed: string[] = [];
  for (const repo of await mirrors.names()) {
    const mirror = mirrors.of(repo);
    const inUse = store.history.unsettledSince(before).some((run) => run.repo === repo);
    if (!inUse && (await mirror.removeIfUnusedSince(before))) removed.push(repo);
    else await mirror.tidy(isNeeded);
  }
  return removed;
}

/** A run may have begun since the list was made. */
function isUnsettled(run: Run | undefined): boolean {
  return run !== undefined && !isSettled(run);
}
