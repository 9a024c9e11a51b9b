// The output of `zig test`. `zig build test` names no test that passes, and so gives nothing.
import type { Report, ReportedTest } from "../combine.ts";
import { type LineReader, withLine } from "./line-reader.ts";

const START = /^(\d+)\/(\d+) (\S*?(?:test|decltest)[._].*?)\.\.\.(?!\.)(.*)$/;
const OUTCOME = /(?:(OK)|(SKIP)|FAIL \((\w+)\))$/;

export function zigReader(): LineReader {
  const reports: Report[] = [];
  let test: ReportedTest | undefined;
  let isRunning = false;
  let message = "";
  let total = 0;

  function read(line: string): void {
    const [, position, count, name, rest = line] = START.exec(line) ?? [];
    if (position === "1") reports.push({ runner: "zig test", tests: [], complete: false });
    const report = reports.at(-1);
    if (!report) return;

    if (name && Number(position) === report.tests.length + 1) {
      // It stays a failure if the program crashes before it says otherwise.
      test = { names: [name], status: "failed", failure: { kind: "error", message: "" } };
      [isRunning, message, total] = [true, "", Number(count)];
      report.tests.push(test);
    }
    if (!test?.failure) return;

    if (/^(All \d+ tests passed|\d+ passed; \d+ skipped; \d+ failed)\.$/.test(line)) {
      const passes = report.tests.filter(({ status }) => status === "passed").length;
      report.complete = report.tests.length === total && Number(/\d+/.exec(line)) === passes;
      test = undefined;
      return;
    }
    message = withLine(message, rest);
    test.failure.message = message;

    const [outcome, ok, skip, error] = (isRunning && OUTCOME.exec(rest)) || [];
    if (outcome) isRunning = false;
    if (ok || skip) test.status = ok ? "passed" : "skipped";
    if (error?.startsWith("Test")) test.failure.kind = "assertion";
  }
  return { read, reports: () => reports };
}
