import type { FailedTest } from "../store/gate-report.ts";
import type { MeasuredCommand } from "../store/measurement.ts";
import type { TestResult } from "../test-results/test-run.ts";
import { clip } from "../text/text.ts";

const MAX_ID = 300;
const MAX_MESSAGE = 1000;

/** What became of each test in the runs of one command on one commit. */
export class Outcomes {
  readonly runs: MeasuredCommand[];
  readonly #byId: Map<string, TestResult>[];

  constructor(runs: MeasuredCommand[]) {
    this.runs = runs;
    this.#byId = runs.map((run) => new Map(testsOf(run).map((test) => [test.id, test])));
  }

  /** The tests that had this status in every run, as the last run saw them. */
  always(status: TestResult["status"]): TestResult[] {
    return testsOf(this.runs.at(-1)).filter(({ id }) => this.isAlways(id, status));
  }

  isAlways(id: string, status: TestResult["status"]): boolean {
    return this.runs.length > 0 && this.#byId.every((it) => it.get(id)?.status === status);
  }

  isEver(id: string, status: TestResult["status"]): boolean {
    return this.#byId.some((it) => it.get(id)?.status === status);
  }

  /** Whether it was run at all. A skipped test was not. */
  ran(id: string): boolean {
    return this.isEver(id, "passed") || this.isEver(id, "failed");
  }

  has(id: string): boolean {
    return this.#byId.some((it) => it.has(id));
  }

  isFlaky(id: string): boolean {
    return this.isEver(id, "passed") && this.isEver(id, "failed");
  }

  /** Whether there was a run, and each was so. */
  every(isSo: (run: MeasuredCommand) => boolean): boolean {
    return this.runs.length > 0 && this.runs.every(isSo);
  }
}

export function testsOf(run: MeasuredCommand | undefined): TestResult[] {
  return run?.testRun?.tests ?? [];
}

export function isLoadFailure({ failure }: TestResult): boolean {
  return failure?.kind === "load";
}

/** Some runners report a file with no test in it as one test that passed. */
export function isWholeFile({ id, file }: TestResult): boolean {
  return id === file;
}

export function shortId({ id }: Pick<TestResult, "id">): string {
  return clip(id, MAX_ID);
}

export function failedTest(test: TestResult): FailedTest {
  const { kind = "error", message = "" } = test.failure ?? {};
  return { id: shortId(test), kind, message: clip(message, MAX_MESSAGE) };
}
