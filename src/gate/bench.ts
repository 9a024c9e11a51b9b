// What a benchmark says of a change.
import { measure, type Session } from "../provisioning/measure.ts";
import { benchSteps } from "../provisioning/steps.ts";
import type { BenchResult, ReportedCommand } from "../store/gate-report.ts";
import type { MeasuredCommand } from "../store/measurement.ts";
import type { Change } from "./change.ts";
import { reportCommands } from "./reported-command.ts";

const RUNS = 3;
const MAX_REGRESSION = 0.1;

export interface Benchmarked {
  passed: boolean;
  bench?: BenchResult;
  /** The command, if it failed on the change. */
  commands: ReportedCommand[];
}

/** Nothing else of the gate may run meanwhile. Like any failure, a bad result is taken twice. */
export async function benchmark(
  session: Session,
  change: Change,
  cmd: string,
): Promise<Benchmarked> {
  const first = await compare(session, change, cmd);
  return first.passed ? first : compare(session, change, cmd);
}

async function compare(session: Session, change: Change, cmd: string): Promise<Benchmarked> {
  session.progress("Running the benchmark");
  const steps = benchSteps(cmd, RUNS);
  const onBase = await measure(session, { commit: change.base, steps });
  const onHead = await measure(session, { commit: change.head, steps, learnFrom: [onBase] });

  const run = onHead.commands.find(({ exitCode }) => exitCode !== 0);
  if (run)
    return { passed: false, commands: reportCommands([{ run, outcome: "failed" }], [onBase]) };

  const [head, base] = [onHead, onBase].map(({ commands }) =>
    medianOf(commands.filter(({ name }) => name === "bench")),
  );
  const bench = head && {
    commit: change.head,
    cmd,
    unit: head.unit,
    head: head.value,
    base: base?.unit === head.unit ? base.value : undefined,
  };
  return { passed: !bench || !isRegression(bench), bench, commands: [] };
}

/** The median of some runs: of the number that each printed as its last line, or of their times. */
export function medianOf(
  runs: Pick<MeasuredCommand, "exitCode" | "output" | "durationMs">[],
): { value: number; unit: string } | undefined {
  if (runs.length === 0 || runs.some(({ exitCode }) => exitCode !== 0)) return undefined;

  const printed = runs.map(({ output }) =>
    /^(\d*\.?\d+(?:e[+-]?\d{1,2})?) ?([\p{L}/]{0,12})$/iu.exec(
      output.trim().split("\n").at(-1)?.trim().slice(0, 100) ?? "",
    ),
  );
  const [first] = printed;
  const isPrinted = first && printed.every((it) => it && it[2] === first[2]);
  const values = isPrinted ? printed.map((it) => Number(it?.[1])) : runs.map((it) => it.durationMs);
  const value = values.sort((a, b) => a - b)[Math.floor(values.length / 2)] ?? 0;
  return { value, unit: isPrinted ? (first[2] ?? "") : "ms of wall time" };
}

export function describeBench({ head, base, unit }: BenchResult): string {
  const here = `${head} ${unit}`.trim();
  if (base === undefined) return `${here}, with nothing on the base to compare it with`;

  const percent =
    base > 0 ? ` (${head >= base ? "+" : ""}${((head / base - 1) * 100).toFixed(1)}%)` : "";
  return `${here}, against ${base} on the base${percent}`;
}

/** Less is better, except for a rate such as "ops/s". */
export function isRegression({ head, base, unit }: BenchResult): boolean {
  if (base === undefined) return false;
  const worseBy = /\/s(ec)?$/.test(unit) ? base - head : head - base;
  // The margin is for floating point: 1.1 against 1 is not over 10%.
  return worseBy > base * (MAX_REGRESSION + 1e-9);
}
