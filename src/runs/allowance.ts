// What the daily caps leave for one run.
import { LRUCache } from "lru-cache";
import { settingsFor } from "../config/schema.ts";
import { dailyCap } from "../gateway/models/caps.ts";
import type { Run } from "../store/run.ts";
import type { Store } from "../store/store.ts";
import type { Ledger } from "./record.ts";

interface Day {
  spentUsd(repo?: string): number;
  /** The repository of each run whose agent is at work. */
  working: string[];
}

/** Each run at work asks each second, and the answer sums all of the day's calls. */
const recent = new LRUCache<Store, Day>({ max: 10, ttl: 1000 });

export interface DailyAllowance {
  /** Of the tighter cap. */
  leftUsd: number;
  /** If all agents that are at work under a cap spend alike. */
  shareUsd: number;
}

export function dailyAllowance(
  { repo }: Pick<Run, "repo">,
  { config, store }: Ledger,
): DailyAllowance {
  const { usd, filter } = dailyCap(config());
  const { repo_daily_budget_usd: repoUsd } = settingsFor(config(), repo);
  const day = recent.get(store) ?? readDay(store, filter.since);

  const caps = [{ left: usd - day.spentUsd(), agents: day.working }];
  if (repoUsd !== undefined)
    caps.push({
      left: repoUsd - day.spentUsd(repo),
      agents: day.working.filter((it) => it === repo),
    });

  const least = (amounts: number[]): number => Math.max(0, Math.min(...amounts));
  return {
    leftUsd: least(caps.map(({ left }) => left)),
    shareUsd: least(caps.map(({ left, agents }) => left / Math.max(1, agents.length))),
  };
}

function readDay(store: Store, since: number | undefined): Day {
  const sums = new Map<string | undefined, number>();
  const day: Day = {
    spentUsd(repo) {
      const sum = sums.get(repo) ?? store.spend.usd({ since, repo });
      sums.set(repo, sum);
      return sum;
    },
    working: store.runs.unsettled().flatMap((it) => (it.state.phase === "working" ? it.repo : [])),
  };
  recent.set(store, day);
  return day;
}
