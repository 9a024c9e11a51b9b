import * as z from "zod";
import { repoName } from "../../config/repo-name.ts";
import { formatUsd, numeric, plural } from "../../config/units.ts";
import type { Spend, SpendFilter } from "../../store/spend.ts";
import { operation } from "../operation.ts";
import { findRun } from "./runs.ts";

const DAY_MS = 86_400_000;

const spend = z.object({
  cost_usd: z.number(),
  calls: z.number(),
  input_tokens: z.number(),
  output_tokens: z.number(),
  cache_read_tokens: z.number(),
  cache_write_tokens: z.number(),
});
const share = spend.extend({ name: z.string() });

const NOTHING = {
  cost_usd: 0,
  calls: 0,
  input_tokens: 0,
  output_tokens: 0,
  cache_read_tokens: 0,
  cache_write_tokens: 0,
};

function totalOf(all: Spend, filter: SpendFilter): z.infer<typeof spend> {
  return spend.parse(all.by("all", filter)[0] ?? NOTHING);
}

export const getCosts = operation({
  name: "get_costs",
  description: "Gives model spend by day, repository, role and model, and what it got merged.",
  method: "GET",
  path: "/api/costs",
  input: z.object({
    days: numeric(z.int().min(1).max(366)).default(30).describe("UTC days, counting today"),
    repo: repoName.optional(),
  }),
  output: z.object({
    since: z.string(),
    total: spend,
    today_usd: z.number().describe("Of all repositories, as the daily budget counts it"),
    daily_budget_usd: z.number(),
    merged: z.number(),
    unmerged: z.number().describe("Runs that ended with a pull request that was not merged"),
    merge_rate: z.number().nullable(),
    cost_per_merged_usd: z.number().nullable().describe("All spend, over merged pull requests"),
    by_day: z.array(share).describe("Every day, oldest first"),
    by_repo: z.array(share),
    by_role: z.array(share),
    by_model: z.array(share),
  }),
  summary: ({ since, total, merged }) =>
    `${formatUsd(total.cost_usd)} since ${since.slice(0, 10)}, ${plural(merged, "PR")} merged.`,
  run({ days, repo }, { store, config }) {
    const today = Math.floor(Date.now() / DAY_MS) * DAY_MS;
    const scope = { since: today - (days - 1) * DAY_MS, repo };

    const total = totalOf(store.spend, scope);
    const { merged, decided } = store.history.countPulls(scope);
    const spentOn = new Map(store.spend.by("day", scope).map((day) => [day.name, day]));

    return {
      since: new Date(scope.since).toISOString(),
      total,
      today_usd: totalOf(store.spend, { since: today }).cost_usd,
      daily_budget_usd: config().daily_budget_usd,
      merged,
      unmerged: decided - merged,
      merge_rate: decided > 0 ? merged / decided : null,
      cost_per_merged_usd: merged > 0 ? total.cost_usd / merged : null,
      by_day: Array.from({ length: days }, (_, at) => {
        const name = new Date(scope.since + at * DAY_MS).toISOString().slice(0, 10);
        return spentOn.get(name) ?? { name, ...NOTHING };
      }),
      by_repo: store.spend.by("repo", scope),
      by_role: store.spend.by("role", scope),
      by_model: store.spend.by("model", scope),
    };
  },
});

export const getRunCosts = operation({
  name: "get_run_costs",
  description: "Gives one run's model spend by role and model.",
  method: "GET",
  path: "/api/runs/:id/costs",
  input: z.object({ id: z.string() }),
  output: z.object({ total: spend, by_role: z.array(share), by_model: z.array(share) }),
  summary: ({ total }) => `${formatUsd(total.cost_usd)} in ${plural(total.calls, "model call")}.`,
  run({ id }, { store }) {
    const scope = { run: findRun(store, id).id };
    return {
      total: totalOf(store.spend, scope),
      by_role: store.spend.by("role", scope),
      by_model: store.spend.by("model", scope),
    };
  },
});
