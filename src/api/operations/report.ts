import * as z from "zod";
import { repoName } from "../../config/repo-name.ts";
import { duration } from "../../config/units.ts";
import { buildReport, fleetReport } from "../../reports/data.ts";
import { asText } from "../../reports/render.ts";
import { summarize } from "../../reports/summary.ts";
import { failureOf } from "../failure.ts";
import { type Operation, operation } from "../operation.ts";

const MAX_PERIOD_MS = 3660 * 86_400_000;

const period = z.object({
  since: duration
    .refine((ms) => ms > 0 && ms <= MAX_PERIOD_MS, "expected more than 0 and at most 3660d")
    .prefault("7d")
    .describe("How far to look back, such as 24h or 30d"),
  repo: repoName.optional(),
});

export const getReport = operation({
  name: "get_report",
  description: "Gives runs, merge rate, time to pull request, spend and top causes of failure.",
  method: "GET",
  path: "/api/report",
  input: period,
  output: fleetReport,
  summary: asText,
  run: ({ since, repo }, { store }) => buildReport(store, { sinceMs: since, repo }),
});

export const summarizeReport = operation({
  name: "summarize_report",
  description: "Gives the report with a few sentences from a model. This costs one model call.",
  method: "POST",
  path: "/api/report/summary",
  input: period,
  output: fleetReport,
  summary: asText,
  async run({ since, repo }, context) {
    const report = buildReport(context.store, { sinceMs: since, repo });
    const { askModel } = await import("../../gateway/models/ask.ts");

    const ask = (prompt: string): Promise<string> => askModel(context, { role: "report", prompt });
    const written = await summarize(report, ask).catch((error) => ({
      summary_dropped: `The model could not be asked: ${failureOf(error).message}`,
    }));
    // Some providers quote the key in the error that rejects it.
    return { ...report, ...context.masker.data(written) };
  },
});

export const reportOperations: Operation[] = [getReport, summarizeReport];
