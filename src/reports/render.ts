import { inline } from "../github/markdown.ts";
import type { Store } from "../store/store.ts";
import { buildReport, type FleetReport, type Period } from "./data.ts";
import { figuresOf, periodOf, SUMMARY_CREDIT, tablesOf, titleOf } from "./outline.ts";

/** The report of a period, for a GitHub issue or for Slack. */
export function renderFleetReport(
  store: Store,
  period: Period,
  format: "markdown" | "text",
): string {
  const report = buildReport(store, period);
  return format === "markdown" ? asMarkdown(report) : asText(report);
}

export function asMarkdown(report: FleetReport): string {
  const figures = figuresOf(report).map((it) => `- **${it.label}: ${it.value}** (${it.note})`);
  const tables = tablesOf(report).flatMap(({ title, columns, rows }) => [
    `## ${title}`,
    [
      `| ${columns.join(" | ")} |`,
      "| --- | ---: |",
      ...rows.map(({ name, shown }) => `| ${inline(name, 300)} | ${shown} |`),
    ].join("\n"),
  ]);

  const summary = report.summary
    ? [`> ${inline(report.summary, 2000)}`, `_${SUMMARY_CREDIT}_`]
    : [];
  const head = [`# ${inline(titleOf(report))}`, periodOf(report)];
  return `${[...head, ...summary, figures.join("\n"), ...tables].join("\n\n")}\n`;
}

export function asText(report: FleetReport): string {
  const figures = figuresOf(report).map((it) => `${it.label}: ${it.value} (${it.note})`);
  const tables = tablesOf(report).map(({ title, rows }) =>
    [title, ...rows.map(({ name, shown }) => `• ${shown}: ${name}`)].join("\n"),
  );

  const summary = report.summary ? [`${report.summary} (${SUMMARY_CREDIT})`] : [];
  const head = `${titleOf(report)}, ${periodOf(report)}`;
  return [head, ...summary, figures.join("\n"), ...tables].join("\n\n");
}
