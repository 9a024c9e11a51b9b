import { vi } from "vitest";
import type { Store } from "../../src/store/store.ts";
import { aPull, place } from "./run.ts";

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;

/** Does `work` as if it were `ms` ago. */
export function ago<T>(ms: number, work: () => T): T {
  vi.setSystemTime(Date.now() - ms);
  try {
    return work();
  } finally {
    vi.useRealTimers();
  }
}

let lastIssue = 100;

export function storeRun(store: Store, { title = "A bug", ...fields } = {}) {
  return store.runs.create({
    repo: "acme/shop",
    issue: ++lastIssue,
    role: "ralph",
    branch: `feat/issue-${lastIssue}`,
    trigger: { kind: "label", by: "maintainer" },
    text: { title, body: "", author: "maintainer", comments: [] },
    ...fields,
  });
}

export function storeCall(store: Store, { id, repo, role }, cost_usd: number, model = "sonnet") {
  store.spend.record({
    run: id,
    repo,
    role,
    provider: "scripted",
    model,
    cost_usd,
    input_tokens: 1000,
    output_tokens: 100,
    cache_read_tokens: 0,
    cache_write_tokens: 0,
  });
}

/** Stores a run that worked for ten minutes and ended `endedAgo` ago. No orchestrator touches it. */
export function pastRun(
  store: Store,
  { endedAgo = HOUR, state = "done", pr = undefined, usd = 0, model = undefined, ...fields } = {},
) {
  return store.db.transaction(() => {
    const run = ago(endedAgo + 600_000, () => place(store, storeRun(store, fields).id, "working"));

    return ago(endedAgo, () => {
      if (usd > 0) storeCall(store, run, usd, model);
      const ending = { state, reason: `It is ${state}.` };
      const pullRequest = pr && aPull({ state: pr });
      return place(store, run.id, "ended", { ending, sandboxesRemoved: true }, { pullRequest });
    });
  });
}
