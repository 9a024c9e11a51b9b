// The output of CTest. `make test` starts it by its full path, so that no shim could reach it.
import type { Failure, Report, ReportedTest } from "../combine.ts";
import { kindOfGoogleTestFailure } from "./googletest.ts";
import { type LineReader, withLine } from "./line-reader.ts";

const RESULT = /^ *(?:\d+\/(\d+) +)?Test +#(\d+): (.+?) \.*(?: +(Passed)|\*\*\*(.+?)) +[\d.]+ sec$/;

export function ctestReader(): LineReader {
  const runs: { byNumber: Map<number, ReportedTest>; total: number; hasEnded: boolean }[] = [];
  let failure: Failure | undefined;

  function read(line: string): void {
    if (line.startsWith("Test project /"))
      runs.push({ byNumber: new Map(), total: 0, hasEnded: false });
    const run = runs.at(-1);
    if (!run || run.hasEnded) return;

    const [, total, number, name, passed, problem = ""] = RESULT.exec(line) ?? [];
    if (name) {
      const isSkipped = /^Skipped|Disabled/.test(problem);
      const status = passed ? "passed" : isSkipped ? "skipped" : "failed";
      const kind = problem === "Timeout" ? "timeout" : problem === "Not Run" ? "load" : "error";
      failure = status === "failed" ? { kind, message: `${problem}\n` } : undefined;
      // With --repeat, the last try stands. Older versions add a parameter's value as a comment.
      run.byNumber.set(Number(number), {
        names: [name.replace(/ +# GetParam.*/, "")],
        status,
        failure,
      });
      run.total = Number(total ?? run.total);
    } else if (/^\d+% tests passed\b.* out of \d+$/.test(line)) run.hasEnded = true;
    else if (/^ +Start +\d+: /.test(line)) failure = undefined;
    else if (failure) {
      failure.message = withLine(failure.message, line);
      const isAssertion =
        kindOfGoogleTestFailure(line) === "assertion" ||
        /Assertion .* failed|: FAILED:$/.test(line);
      if (isAssertion && failure.kind === "error") failure.kind = "assertion";
    }
  }

  const reports = (): Report[] =>
    runs.map(({ byNumber, total, hasEnded }) => ({
      runner: "CTest",
      tests: [...byNumber].sort(([a], [b]) => a - b).map(([, test]) => test),
      complete: byNumber.size === total && (hasEnded || total === 0),
    }));
  return { read, reports };
}
