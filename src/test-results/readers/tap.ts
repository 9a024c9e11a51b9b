// TAP. tape and tap print a line for each assertion, with names such as "should be equal", so
// those lines are folded into the test that they belong to.
import type { Failure, Report, ReportedTest } from "../combine.ts";
import { failureKind } from "./failure-kind.ts";
import type { LineReader } from "./line-reader.ts";
import { type Point, TapStream } from "./tap-stream.ts";

/** Among other output, TAP counts only from a line that plainly begins it. */
export function tapReader({ isTape = false, isAllTap = false } = {}): LineReader {
  const streams: TapStream[] = [];

  function read(line: string): void {
    const current = streams.at(-1);
    const isFirstPlan = /^1\.\.\d+$/.test(line) && (!current || current.plan !== undefined);
    const begins = /^TAP version \d+$/.test(line) || isFirstPlan;
    if (begins || (isAllTap && !current && /^(#|(not )?ok\b)/.test(line)))
      streams.push(new TapStream());
    streams.at(-1)?.read(line);
  }
  return { read, reports: () => streams.map((stream) => reportOf(stream, isTape)) };
}

function reportOf(
  { groups, plan, hasBailed, hasDashes }: TapStream,
  isKnownAsTape: boolean,
): Report {
  const points = groups.flatMap((group) => group.points);
  const complete = !hasBailed && plan === points.length;
  // tape begins with the first test's name as a comment, and puts no dash after a point's number.
  const isTape = isKnownAsTape || (groups[0]?.points.length === 0 && !hasDashes);
  if (!isTape) return { runner: "TAP", tests: points.flatMap((it) => testsOf(it, [])), complete };

  const tests = groups
    .filter(({ comment, points }) => points.length > 0 || /^SKIP\s/.test(comment))
    .map(({ comment, points }) => fold([comment.replace(/^(SKIP|TODO)\s/, "")], points));
  // The test in which tape crashed had passed only so far.
  if (!complete && tests.at(-1)?.status === "passed") tests.pop();
  return { runner: "tape", tests, complete };
}

function testsOf(point: Point, suites: string[]): ReportedTest[] {
  const names = [...suites, point.name];
  const { children = [] } = point;
  const isTest = (child: Point): boolean => child.children !== undefined;
  if (!children.some(isTest)) return [fold(names, [...children, point], point.status)];

  // tap announces no subtest that it skips.
  const isListed = (child: Point): boolean => isTest(child) || child.status === "skipped";
  const tests = children.filter(isListed).flatMap((child) => testsOf(child, names));
  const own = children.filter((child) => !isTest(child));
  const hasFailed = ({ status }: Pick<Point, "status">): boolean => status === "failed";
  const failedItself = hasFailed(point) && (own.some(hasFailed) || !tests.some(hasFailed));
  return failedItself ? [...tests, fold(names, [...own, point])] : tests;
}

function fold(names: string[], points: Point[], verdict?: Point["status"]): ReportedTest {
  const failed = points.find(({ status }) => status === "failed");
  const passed = points.some(({ status }) => status === "passed");
  const status = verdict ?? (failed ? "failed" : passed ? "passed" : "skipped");
  return { names, status, failure: failed && readFailure(failed) };
}

function readFailure({ name, details }: Point): Failure {
  const message = `${name}\n${details}`;
  if (/^(timeout!|.* timed out after \d+ms)$/.test(name) || /testTimeoutFailure/.test(details)) {
    return { kind: "timeout", message };
  }
  if (/^ {0,2}(operator: error|tapCaught:|exitCode:)/m.test(details)) {
    return { kind: /AssertionError|ERR_ASSERTION/.test(message) ? "assertion" : "error", message };
  }
  const isComparison = /^ {0,2}(operator|compare|diff|expected|wanted):/m.test(details);
  return { kind: isComparison ? "assertion" : failureKind(details), message };
}
