import type { Config } from "../../config/schema.ts";
import { formatUsd } from "../../config/units.ts";
import { PermanentError } from "../../errors/errors.ts";
import { NO_RUN, type Origin } from "../../store/events.ts";
import type { SpendFilter } from "../../store/spend.ts";
import type { Caller } from "../caller.ts";

const DAY_MS = 86_400_000;

/** Who pays for a call. One from the host has no run, and no repository. */
export type Payer = Pick<Caller, keyof Origin | "role" | "settings">;

export interface Cap {
  key: "budget_usd" | "repo_daily_budget_usd" | "daily_budget_usd";
  /** As in "would pass …". */
  what: string;
  usd: number;
  /** The calls that count against it. */
  filter: SpendFilter;
  /** Whom a warning about it concerns. */
  origin: Origin;
}

export class CapReached extends PermanentError {
  readonly cap: Cap;
  readonly neededUsd: number;

  constructor(cap: Cap, spentUsd: number, neededUsd: number) {
    const [usd, spent, needed] = [cap.usd, spentUsd, neededUsd].map(formatUsd);
    super(
      `The next model call would pass ${cap.what} of ${usd}. ${spent} is spent, and the call can cost ${needed}.`,
      adviceFor(cap),
    );
    this.cap = cap;
    this.neededUsd = neededUsd;
  }
}

export function adviceFor({ key, filter }: Cap): string {
  const other = filter.since
    ? "wait for midnight UTC"
    : "the role's or the label's if that is lower";
  return `Raise \`${key}\` in the config, or ${other}.`;
}

export function dailyCap(config: Config): Cap {
  return {
    key: "daily_budget_usd",
    what: "today's budget",
    usd: config.daily_budget_usd,
    filter: { since: Date.now() - (Date.now() % DAY_MS) },
    origin: NO_RUN,
  };
}

export function capsOf(payer: Payer, config: Config): Cap[] {
  const { id, repo } = payer;
  const { budget_usd, repo_daily_budget_usd } = payer.settings();
  const daily = dailyCap(config);
  const caps: Cap[] = [];

  if (id) {
    const what = "the run's budget";
    caps.push({ key: "budget_usd", what, usd: budget_usd, filter: { run: id }, origin: payer });
  }
  if (repo && repo_daily_budget_usd !== undefined) {
    caps.push({
      key: "repo_daily_budget_usd",
      what: `${repo}'s daily budget`,
      usd: repo_daily_budget_usd,
      filter: { ...daily.filter, repo },
      origin: { ...NO_RUN, repo },
    });
  }
  return [...caps, daily];
}
