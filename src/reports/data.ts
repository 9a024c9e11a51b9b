import * as z from "zod";
import { STATUSES } from "../store/run.ts";
import type { RunSummary } from "../store/run-history.ts";
import type { SpendGroup } from "../store/spend.ts";
import type { Store } from "../store/store.ts";

const DAY_MS = 86_400_000;
const TOP_CAUSES = 5;

const spendBy = z.array(z.object({ name: z.string(), usd: z.number() }));

export const fleetReport = z.object({
  from: z.string(),
  to: z.string(),
  repo: z.string().nullable(),
  runs: z
    .object({ total: z.number(), by_state: z.record(z.enum(STATUSES), z.number()) })
    .describe("Those that began in the period, as they stand now"),
  pull_requests: z.object({
    merged: z.number(),
    unmerged: z.number().describe("Those whose run ended in the period with no merge"),
    open: z.number().describe("Those whose run has not ended"),
    merge_rate: z.number().nullable().describe("merged / (merged + unmerged)"),
  }),
  time_to_pr_s: z.object({ median: z.number(), p90: z.number() }).nullable(),
  spend: z.object({
    total_usd: z.number(),
    per_merged_pr_usd: z.number().nullable(),
    by_repo: spendBy,
    by_role: spendBy,
    by_model: spendBy,
  }),
  failure_causes: z.array(z.object({ cause: z.string(), runs: z.number(), example: z.string() })),
  days: z.array(
    z.object({
      day: z.string(),
      runs: z.number(),
      merged: z.number(),
      failed: z.number(),
      usd: z.number(),
    }),
  ),
  summary: z.string().optional().describe("Written by a model"),
  summary_dropped: z.string().optional().describe("Why a summary that was asked for is absent"),
});
export type FleetReport = z.infer<typeof fleetReport>;

export interface Period {
  sinceMs: number;
  repo?: string;
}

const dayOf = (ms: number): string => new Date(ms).toISOString().slice(0, 10);
const roundUsd = (usd: number): number => Number(usd.toFixed(6));

/** Each thing counts when it happened: a run at its start, a merge or a failure at its end. */
export function buildReport(store: Store, { sinceMs, repo }: Period): FleetReport {
  const to = Date.now();
  const from = to - sinceMs;
  const runs = store.history.summaries(from, repo);

  const spendPer = (group: SpendGroup): z.infer<typeof spendBy> =>
    store.spend
      .by(group, { since: from, repo })
      .map(({ name, cost_usd }) => ({ name: name || "(none)", usd: cost_usd }));
  const daily = spendPer("day");
  const totalUsd = roundUsd(daily.reduce((sum, { usd }) => sum + usd, 0));

  const begun = runs.filter(({ createdAt }) => createdAt >= from);
  const ended = runs.filter(({ endedAt }) => endedAt !== null);
  const decided = ended.filter(({ hasPull }) => hasPull).length;
  const merged = ended.filter((run) => run.merged).length;
  const byState = STATUSES.map((state) => [state, begun.filter((it) => it.state === state).length]);

  return {
    from: new Date(from).toISOString(),
    to: new Date(to).toISOString(),
    repo: repo ?? null,
    runs: { total: begun.length, by_state: Object.fromEntries(byState) },
    pull_requests: {
      merged,
      unmerged: decided - merged,
      open: runs.filter(({ hasPull, endedAt }) => hasPull && endedAt === null).length,
      merge_rate: decided > 0 ? Number((merged / decided).toFixed(4)) : null,
    },
    time_to_pr_s: timeToPr(runs, from),
    spend: {
      total_usd: totalUsd,
      per_merged_pr_usd: merged > 0 ? roundUsd(totalUsd / merged) : null,
      by_repo: spendPer("repo"),
      by_role: spendPer("role"),
      by_model: spendPer("model"),
    },
    failure_causes: failureCauses(ended),
    days: byDay(from, to, runs, daily),
  };
}

function timeToPr(runs: RunSummary[], from: number): FleetReport["time_to_pr_s"] {
  const seconds = runs
    .map(({ reviewAt, createdAt }) => ({ openedAt: Date.parse(reviewAt ?? ""), createdAt }))
    .filter(({ openedAt }) => openedAt >= from)
    .map(({ openedAt, createdAt }) => (openedAt - createdAt) / 1000)
    .sort((a, b) => a - b);
  if (seconds.length === 0) return null;

  const quantile = (share: number): number => {
    const at = share * (seconds.length - 1);
    const [low = 0, high = low] = seconds.slice(Math.floor(at));
    return Math.round(low + (high - low) * (at % 1));
  };
  return { median: quantile(0.5), p90: quantile(0.9) };
}

/** Reasons that differ only in a count, a sum or a time are one cause. */
function failureCauses(runs: RunSummary[]): FleetReport["failure_causes"] {
  const causes = new Map<string, FleetReport["failure_causes"][number]>();

  for (const { id, reason } of runs.filter(({ state }) => state === "failed")) {
    const wording = reason ?? "No reason was recorded.";
    const general = wording.replace(/\d+(\.\d+)?/g, "N");
    const key = general.replace(/N[a-z]*( N[a-z]+)?/g, "N").replace(/s\b/g, "");

    const seen = causes.get(key);
    const cause = !seen || seen.cause === wording ? wording : general;
    causes.set(key, { cause, runs: (seen?.runs ?? 0) + 1, example: id });
  }
  return [...causes.values()].sort((a, b) => b.runs - a.runs).slice(0, TOP_CAUSES);
}

function byDay(
  from: number,
  to: number,
  runs: RunSummary[],
  spend: z.infer<typeof spendBy>,
): FleetReport["days"] {
  const days = new Map<string, FleetReport["days"][number]>();
  const spent = new Map(spend.map(({ name, usd }) => [name, usd]));
  for (let at = from - (from % DAY_MS); at <= to; at += DAY_MS) {
    const day = dayOf(at);
    days.set(day, { day, runs: 0, merged: 0, failed: 0, usd: spent.get(day) ?? 0 });
  }

  for (const { createdAt, endedAt, merged, state } of runs) {
    const first = createdAt >= from && days.get(dayOf(createdAt));
    if (first) first.runs += 1;

    const last = endedAt !== null && days.get(dayOf(endedAt));
    if (last && merged) last.merged += 1;
    if (last && state === "failed") last.failed += 1;
  }
  return [...days.values()];
}
