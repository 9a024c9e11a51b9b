// The output of `bun test`, which loads no hook of Node's.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { Report, ReportedTest } from "../combine.ts";
import { type LineReader, withLine } from "./line-reader.ts";

const RESULT = /^\((pass|fail|skip|todo)\) (.*?)(?: \(attempt \d+\))?(?: \[[\d.]+m?s\])?$/;
const FILE = /^(?:::group::)?(\S.*[._](?:test|spec)\.[cm]?[jt]sx?):$/;

export function bunReader(cwd: string): LineReader {
  const reports: Report[] = [];
  let tests: ReportedTest[] | undefined;
  let place: Pick<ReportedTest, "file" | "scope"> = {};
  let message = "";
  let isRecap = false;
  let passes: number | undefined;

  /** The command may have gone into another folder, and Bun does not say which. */
  function placeOf(path: string): typeof place {
    const file = resolve(cwd, path);
    return existsSync(file) ? { file, scope: file } : { scope: path };
  }

  function readResult(outcome: string, name: string): ReportedTest {
    const names = name.split(" > ");
    if (outcome !== "fail")
      return { ...place, names, status: outcome === "pass" ? "passed" : "skipped" };
    const kind = /^(error: expect\(|AssertionError)/m.test(message) ? "assertion" : "error";
    return { ...place, names, status: "failed", failure: { kind, message } };
  }

  function read(line: string): void {
    // The line with Bun's version goes to another stream, so the first file's name begins a run.
    const [, path] = FILE.exec(line) ?? [];
    if (path && !tests) {
      [tests, isRecap, passes] = [[], false, undefined];
      reports.push({ runner: "Bun", tests, complete: false });
    }
    if (!tests) return;

    const last = tests.at(-1);
    const [, outcome, name = ""] = RESULT.exec(line) ?? [];
    if (path) [place, message] = [placeOf(path), ""];
    else if (/^\d+ tests? (failed|skipped|todo):$/.test(line)) isRecap = true;
    else if (outcome) {
      if (!isRecap) tests.push(readResult(outcome, name));
      message = "";
    } else if (/^ +\^ this test timed out/.test(line) && last?.failure && !isRecap) {
      last.failure = { kind: "timeout", message: line.trim() };
    } else if (/^-{20,}$/.test(line) && /^# Unhandled error.*\n-+\n/m.test(message)) {
      const kind = last?.scope === place.scope ? "error" : "load";
      tests.push({ ...place, names: [], status: "failed", failure: { kind, message } });
      message = "";
    } else if (/^ *\d+ pass$/.test(line)) passes = Number.parseInt(line, 10);
    else if (/^Ran \d+ tests? across/.test(line)) {
      // Bun leaves out the passes when it takes itself to be run by an agent.
      const complete = passes === tests.filter(({ status }) => status === "passed").length;
      reports.splice(-1, 1, { runner: "Bun", tests, complete });
      tests = undefined;
    } else if (!/^ *\d+ \| /.test(line)) message = withLine(message, line);
  }
  return { read, reports: () => reports };
}
