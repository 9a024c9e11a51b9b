// The output of a GoogleTest program that is run without CTest.
import type { Failure, Report, ReportedTest } from "../combine.ts";
import { type LineReader, withLine } from "./line-reader.ts";

const OUTCOME = /\[ +(OK|FAILED|SKIPPED) +\] (\S+?)(?:, where .*)?(?: \(\d+ ms\))?$/;

export function googleTestReader(): LineReader {
  const reports: Report[] = [];
  let running: (ReportedTest & { failure: Failure }) | undefined;

  function read(line: string): void {
    if (/^\[=+\] Running \d+ tests? from/.test(line)) {
      reports.push({ runner: "GoogleTest", tests: [], complete: false });
      running = undefined;
    }
    const report = reports.at(-1);
    if (!report || report.complete) return;

    const [, started] = /^\[ RUN +\] (\S+)$/.exec(line) ?? [];
    const [, outcome, name] = OUTCOME.exec(line) ?? [];
    const [, total] = /^\[=+\] (\d+) tests? from .* ran\./.exec(line) ?? [];
    if (started) {
      // It stays a failure if the program crashes before it says otherwise.
      running = { names: [started], status: "failed", failure: { kind: "error", message: "" } };
      report.tests.push(running);
    } else if (running && name === running.names[0]) {
      if (outcome !== "FAILED") running.status = outcome === "OK" ? "passed" : "skipped";
      running.failure.kind = kindOfGoogleTestFailure(running.failure.message);
      running = undefined;
    } else if (running) running.failure.message = withLine(running.failure.message, line);
    else if (total) report.complete = Number(total) === report.tests.length;
  }
  return { read, reports: () => reports };
}

/** An exception is reported like a failed check, but from an "unknown file". */
export function kindOfGoogleTestFailure(output: string): Failure["kind"] {
  return /:\d+: Failure$/m.test(output) ? "assertion" : "error";
}
