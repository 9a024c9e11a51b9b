import { vi } from "vitest";
import type { Store } from "../../src/store/store.ts";
import { aPull, place } from "./run.ts";

export const HOUR = 3_600_000;

export function newRun(store: Store, { title = "A bug", repo = "acme/shop", role = "ralph" } = {}) {
  const issue = (store.runs.list({ limit: 1 })[0]?.issue ?? 0) + 1;
  return store.runs.create({
    repo,
    issue,
    role,
    branch: `feat/issue-${issue}`,
    trigger: { kind: "label", by: "maintainer" },
    text: { title, body: "", author: "maintainer", comments: [] },
  });
}

/** Stores a run that began `hoursAgo` and ended an hour later, unless its `end` is "open". */
export function pastRun(
  store: Store,
  { hoursAgo, end, minutesToPr = 0, usd = 0, reason = "It ended.", model = "model-1", ...fields },
) {
  const start = Date.now() - hoursAgo * HOUR;
  vi.useFakeTimers({ now: start, toFake: ["Date"] });

  const { id, repo, role } = newRun(store, fields);
  place(store, id, "working");
  const tokens = { input_tokens: 1, output_tokens: 1, cache_read_tokens: 0, cache_write_tokens: 0 };
  store.spend.record({ run: id, repo, role, provider: "p", model, cost_usd: usd, ...tokens });

  if (minutesToPr) {
    vi.setSystemTime(start + minutesToPr * 60_000);
    place(store, id, "review", {}, { pullRequest: aPull() });
  }
  if (end !== "open") {
    vi.setSystemTime(start + HOUR);
    const merged = end === "merged";
    const ending = { state: merged ? "done" : end, reason };
    const pullRequest = minutesToPr ? aPull({ state: merged ? "merged" : "open" }) : undefined;
    place(store, id, "ended", { ending, sandboxesRemoved: true }, { pullRequest });
  }
  vi.useRealTimers();
  return id;
}
