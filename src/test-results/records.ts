// Reads what the hooks wrote: one file for each start of a runner, with a line of JSON a test.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { parseJson } from "../text/text.ts";
import type { Report } from "./combine.ts";
import { testResult } from "./test-run.ts";

const record = z.union([
  z.object({ runner: z.string() }),
  z.object({ complete: z.boolean() }),
  testResult
    .omit({ id: true })
    .extend({ names: z.array(z.string()), scope: z.string().optional() }),
]);

export async function readRecords(folder: string): Promise<Report[]> {
  const records = join(folder, "records");
  if (!existsSync(records)) return [];
  return readdirSync(records)
    .sort()
    .map((name) => readRecordFile(readFileSync(join(records, name), "utf8")));
}

function readRecordFile(text: string): Report {
  // A runner that was killed has written no last line.
  const report: Report = { runner: "", tests: [], complete: false };
  let damaged = false;

  for (const line of text.split("\n").filter(Boolean)) {
    const { data } = record.safeParse(parseJson(line));
    if (!data) damaged = true;
    else if ("names" in data) report.tests.push(data);
    else Object.assign(report, data);
  }
  return { ...report, complete: report.complete && !damaged };
}
