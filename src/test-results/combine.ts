// Turns what each runner reported into one list, with ids that hold across commits and sandboxes.
import { tmpdir } from "node:os";
import { isAbsolute, relative } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { clip } from "../text/text.ts";
import type { TestResult, TestRun } from "./test-run.ts";

export type Failure = NonNullable<TestResult["failure"]>;

export interface ReportedTest extends Omit<TestResult, "id"> {
  /** From the outermost suite inwards. It is empty for a result of the file as a whole. */
  names: string[];
  /** What the id begins with in place of the file, such as a package. */
  scope?: string;
}

/** One start of one runner. Files are absolute paths, or paths from the repository's root. */
export interface Report {
  runner: string;
  tests: ReportedTest[];
  complete: boolean;
}

const MAX_MESSAGE_LENGTH = 2000;
const MAX_NAME_LENGTH = 500;
const TIME_OF_DAY = /(?<![\d:])\d\d:\d\d:\d\d(\.\d+)?/g;
const WEIGHT = { skipped: 0, passed: 1, failed: 2 };

export function combineReports(
  reports: Report[],
  { root, exitCode }: { root: string; exitCode: number },
): TestRun | undefined {
  // A test that ran in two starts of a runner, as with two sets of features, must pass in both.
  const byId = new Map<string, TestResult>();
  for (const test of reports.flatMap((report) => identify(report.tests, root))) {
    const other = byId.get(test.id);
    if (!other || WEIGHT[test.status] > WEIGHT[other.status]) byId.set(test.id, test);
  }
  const tests = [...byId.values()];
  if (tests.length === 0) return undefined;
  // The command forgave them, tried them again, or ran them as the fixtures of other tests.
  if (exitCode === 0 && tests.some(({ status }) => status === "failed")) return undefined;

  const runners = reports.filter((it) => it.tests.length > 0).map(({ runner }) => runner);
  return { runners: [...new Set(runners)], tests, complete: reports.every((it) => it.complete) };
}

function identify(tests: ReportedTest[], root: string): TestResult[] {
  const taken = new Set<string>();
  const counts = new Map<string, number>();

  return tests.map(({ names, scope, file: path, status, failure }) => {
    const file = path && fromRoot(path, root);
    const parts = [scope ?? file, ...names].map((name) => steadyName(name ?? "", root));
    const name = parts.filter(Boolean).join(" › ") || "(unnamed)";

    // Only tests of the very same name are numbered, so that no other test shifts the numbers.
    let id = name;
    while (taken.has(id)) {
      counts.set(name, (counts.get(name) ?? 1) + 1);
      id = `${name} (${counts.get(name)})`;
    }
    taken.add(id);

    const message = stripVTControlCharacters(failure?.message ?? "").replaceAll(`${root}/`, "");
    return {
      id,
      ...(file && { file }),
      status,
      ...(status === "failed" && {
        failure: {
          kind: failure?.kind ?? "error",
          message: clip(message.trim(), MAX_MESSAGE_LENGTH),
        },
      }),
    };
  });
}

function fromRoot(path: string, root: string): string | undefined {
  const inside = isAbsolute(path) ? relative(root, path) : path;
  return inside.startsWith("../") ? undefined : inside;
}

/** Takes out what differs from one run to the next. */
function steadyName(name: string, root: string): string {
  const steady = withoutNow(stripVTControlCharacters(name))
    .replaceAll(`${root}/`, "")
    .replaceAll(root, ".")
    .replaceAll(`${tmpdir()}/`, "/tmp/")
    .replace(/(?<![\w.])\/tmp\/[^\s/'"\])]+/g, "/tmp/…")
    .replace(/( at |[:/])0x[0-9a-f]{8,16}\b/g, "$10x…")
    .replace(/\b0xc0[0-9a-f]{8}\b/g, "0x…")
    .replace(/\$\$Lambda\$\d+/g, "$$$$Lambda")
    .replace(/(?<=[\w;…])@[0-9a-f]{6,8}\b(?!\.)/g, "@…")
    .replace(/\p{Cc}/gu, (character) => JSON.stringify(character).slice(1, -1));
  return clip(steady.trim(), MAX_NAME_LENGTH);
}

/** A time beside today's date was read from the clock. Any other is a part of the test's case. */
function withoutNow(name: string): string {
  if (name.search(TIME_OF_DAY) < 0) return name;
  const [year, month, day] = new Date().toISOString().split(/[-T]/);
  const orders = [
    [year, month, day],
    [month, day, year],
    [day, month, year],
  ];
  const today = new RegExp(orders.map((it) => it.join("[-/.]")).join("|"), "g");
  const undated = name.replace(today, "(today)");
  return undated === name ? name : undated.replace(TIME_OF_DAY, "(now)");
}
