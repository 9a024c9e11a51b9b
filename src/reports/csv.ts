import type { FleetReport } from "./data.ts";

type Cell = string | number | null | undefined;

/** One figure on each row, which suits a pivot table. */
export function asCsv(report: FleetReport): string {
  const { from, to, repo, runs, pull_requests, time_to_pr_s, spend, days } = report;
  const { merge_rate, ...pulls } = pull_requests;
  const each = (metric: string, values: Record<string, Cell>): Cell[][] =>
    Object.entries(values).map(([key, value]) => [metric, key, value]);

  const rows: Cell[][] = [
    ["metric", "key", "value"],
    ...each("period", { from, to, repo }),
    ...each("runs", { total: runs.total, ...runs.by_state }),
    ...each("pull_requests", pulls),
    ["merge_rate", "", merge_rate],
    ...each("time_to_pr_s", { median: time_to_pr_s?.median, p90: time_to_pr_s?.p90 }),
    ...each("spend_usd", { total: spend.total_usd, per_merged_pr: spend.per_merged_pr_usd }),
    ...(["by_repo", "by_role", "by_model"] as const).flatMap((by) =>
      spend[by].map(({ name, usd }) => [`spend_usd_${by}`, name, usd]),
    ),
    ...report.failure_causes.map(({ cause, runs }) => ["failure_cause", cause, runs]),
    ...days.flatMap(({ day, runs, merged, failed, usd }) => [
      ["runs_by_day", day, runs],
      ["merged_by_day", day, merged],
      ["failed_by_day", day, failed],
      ["spend_usd_by_day", day, usd],
    ]),
    ...(report.summary ? [["summary", "", report.summary]] : []),
  ];
  return rows.map((row) => `${row.map(asCell).join(",")}\r\n`).join("");
}

function asCell(value: Cell): string {
  if (typeof value !== "string") return String(value ?? "");

  // A spreadsheet runs a cell that starts with one of these, in quotes or not. Where its list
  // separator is ";", a cell also starts after each ";".
  const text = value
    .replace(/[\p{Cc}\p{Cf}]+/gu, " ")
    .replace(/(?<=^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
