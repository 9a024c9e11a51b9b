// Reads what the hooks wrote: one file for each start of a runner.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { extname, join } from "node:path";
import * as z from "zod";
import { parseJson } from "../text/text.ts";
import type { Report, ReportedTest } from "./combine.ts";
import { readCargoTest } from "./readers/cargo.ts";
import { readGoTest } from "./readers/go.ts";
import { readJunit } from "./readers/junit.ts";
import { readAllLines } from "./readers/line-reader.ts";
import { tapReader } from "./readers/tap.ts";
import { testResult } from "./test-run.ts";

const record = z.union([
  z.object({ runner: z.string() }),
  z.object({ complete: z.boolean() }),
  testResult
    .omit({ id: true })
    .extend({ names: z.array(z.string()), scope: z.string().optional() }),
]);

const READERS: Record<string, (text: string) => Report[]> = {
  ".jsonl": (text) => [readRecordFile(text)],
  ".go": (text) => [readGoTest(text)],
  ".cargo": (text) => [readCargoTest(text)],
  ".nextest": (text) => [readJunit(text, { runner: "nextest" })],
  ".tap": (text) => readTapCopy(text, false),
  ".tape": (text) => readTapCopy(text, true),
};

export function readRecords(folder: string): Report[] {
  const records = join(folder, "records");
  return (existsSync(records) ? readdirSync(records) : [])
    .sort()
    .flatMap((name) => READERS[extname(name)]?.(readFileSync(join(records, name), "utf8")) ?? []);
}

/** The scripts of package.json files that ran, and that chain several commands. */
export function readScripts(folder: string): string[] {
  const path = join(folder, "scripts");
  return existsSync(path) ? readFileSync(path, "utf8").split("\n") : [];
}

/** The first line is the path of the folder that it ran in, or of the file that was started. */
function readTapCopy(text: string, isTape: boolean): Report[] {
  const [origin = ""] = text.split("\n", 1);
  const place = (test: ReportedTest): ReportedTest => {
    const [first = "", ...names] = test.names;
    const file = isTape ? origin : join(origin, first);
    if (!/\.\w+$/.test(file) || !existsSync(file)) return { ...test, scope: `${origin}/` };
    return { ...test, file, names: isTape ? test.names : names };
  };
  return readAllLines(tapReader({ isTape }), text).map((it) => ({
    ...it,
    tests: it.tests.map(place),
  }));
}

/** The first line names the runner, and the last says if it was complete. */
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
