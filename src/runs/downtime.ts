// An agent can call no model while nobody serves, so that time is not held against its run.
import type { Store } from "../store/store.ts";
import { type Ledger, record } from "./record.ts";

const KEY = "served-at";
export const NOTE_SERVING_MS = 30_000;

export function noteServing({ meta, runs }: Store, now: number): void {
  if (runs.count("running") > 0) meta.set(KEY, now);
}

export function forgiveDowntime(ledger: Ledger, now: number): void {
  const { store } = ledger;
  const servedAt = Number(store.meta.get(KEY) ?? 0) + NOTE_SERVING_MS;

  store.db.transaction(() => {
    for (const { id, state } of store.runs.unsettled()) {
      if (!("slot" in state)) continue;
      const ms = now - Math.max(servedAt, state.slot.startedAt + NOTE_SERVING_MS);
      if (ms > 0) record(ledger, id, { type: "downtime", ms });
    }
    noteServing(store, now);
  });
}
