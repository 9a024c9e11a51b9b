import { writeFileSync } from "node:fs";
import { extname } from "node:path";
import * as z from "zod";
import { getReport, summarizeReport } from "../../api/operations/report.ts";
import { oneOf } from "../../config/units.ts";
import { messageOf } from "../../errors/errors.ts";
import { asCsv } from "../../reports/csv.ts";
import type { FleetReport } from "../../reports/data.ts";
import { asHtml } from "../../reports/html.ts";
import { asMarkdown } from "../../reports/render.ts";
import { call, checkOptions } from "../client.ts";
import type { Options } from "../lazy.ts";
import { Project } from "../project.ts";
import { oneLine, printJson } from "../terminal.ts";

type ReportOptions = Options & { format?: string; output?: string; summary?: boolean };

const format = oneOf(["markdown", "md", "json", "csv", "html"]);

const RENDERERS: Record<z.infer<typeof format>, (report: FleetReport) => string> = {
  markdown: asMarkdown,
  md: asMarkdown,
  json: (report) => `${JSON.stringify(report, null, 2)}\n`,
  csv: asCsv,
  html: asHtml,
};

export async function report(options: ReportOptions): Promise<void> {
  const { output, json } = options;
  const implied = json ? "json" : format.safeParse(extname(output ?? "").slice(1)).data;
  const chosen = checkOptions(z.object({ format: format.default(implied ?? "markdown") }), options);

  const operation = options.summary ? summarizeReport : getReport;
  const data = await call(new Project(options.config), operation, options);
  if (data.summary_dropped) console.error(`No summary. ${oneLine(data.summary_dropped, 1000)}`);

  if (output) save(output, RENDERERS[chosen.format](data));
  else if (chosen.format === "json") printJson(data);
  else process.stdout.write(RENDERERS[chosen.format](data));
}

function save(path: string, text: string): void {
  try {
    writeFileSync(path, text);
  } catch (error) {
    throw new Error(`Cannot write the report: ${messageOf(error)}`);
  }
  console.error(`Wrote ${path}.`);
}
