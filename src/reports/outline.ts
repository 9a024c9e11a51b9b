// What a report says to a person, before it is set as Markdown, text or HTML.
import { formatDuration, formatUsd } from "../config/units.ts";
import type { FleetReport } from "./data.ts";

export interface Figure {
  label: string;
  value: string;
  note: string;
}

export interface Table {
  title: string;
  columns: [string, string];
  rows: { name: string; amount: number; shown: string }[];
}

export const SUMMARY_CREDIT = "Written by a model from the figures in this report.";

export function titleOf({ repo }: FleetReport): string {
  return repo ? `issuedock report for ${repo}` : "issuedock report";
}

export function periodOf({ from, to }: FleetReport): string {
  const minute = (iso: string): string => iso.slice(0, 16).replace("T", " ");
  return `${minute(from)} to ${minute(to)} UTC`;
}

export function figuresOf(report: FleetReport): Figure[] {
  const { runs, pull_requests: pulls, time_to_pr_s: time, spend } = report;
  const states = Object.entries(runs.by_state)
    .filter(([, count]) => count > 0)
    .map(([state, count]) => `${count} ${state.replace("_", " ")}`);

  return [
    { label: "Runs", value: String(runs.total), note: states.join(", ") || "none began" },
    {
      label: "Merge rate",
      value: pulls.merge_rate === null ? "n/a" : `${Math.round(pulls.merge_rate * 100)}%`,
      note: `${pulls.merged} merged, ${pulls.unmerged} not merged, ${pulls.open} still open`,
    },
    {
      label: "Time to PR",
      value: time ? formatDuration(time.median * 1000) : "n/a",
      note: time ? `median; 90% within ${formatDuration(time.p90 * 1000)}` : "no pull request",
    },
    {
      label: "Spend",
      value: formatUsd(spend.total_usd),
      note:
        spend.per_merged_pr_usd === null
          ? "nothing was merged"
          : `${formatUsd(spend.per_merged_pr_usd)} for each merged pull request`,
    },
  ];
}

export function tablesOf({ failure_causes, spend }: FleetReport): Table[] {
  const ofSpend = (by: string, rows: typeof spend.by_repo): Table => ({
    title: `Spend by ${by.toLowerCase()}`,
    columns: [by, "Spend"],
    rows: rows.map(({ name, usd }) => ({ name, amount: usd, shown: formatUsd(usd) })),
  });

  const failures: Table = {
    title: "Top causes of failure",
    columns: ["Cause", "Runs"],
    rows: failure_causes.map(({ cause, runs }) => ({
      name: cause,
      amount: runs,
      shown: `${runs}`,
    })),
  };
  return [
    failures,
    ofSpend("Repository", spend.by_repo),
    ofSpend("Role", spend.by_role),
    ofSpend("Model", spend.by_model),
  ].filter(({ rows }) => rows.length > 0);
}
