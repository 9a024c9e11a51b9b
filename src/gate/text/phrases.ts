// Words that more than one of the gate's texts use.
import { formatDuration } from "../../config/units.ts";
import { code } from "../../github/markdown.ts";
import type { GateReport, ReportedCommand, Sample } from "../../store/gate-report.ts";
import { testCountsOf } from "../../store/gate-report.ts";
import { clip } from "../../text/text.ts";

/** More names than this make a line hard to read. */
export const SHOWN = 5;
const MAX_NAME = 150;
const NAME_START = 50;

export function short(commit: string): string {
  return commit.slice(0, 7);
}

/** Untrusted names as code spans, and how many more there are. */
export function listed({ count, items }: Sample<string | { id: string }>, max = SHOWN): string {
  const shown = items
    .slice(0, max)
    .map((it) => code(shortName(typeof it === "string" ? it : it.id), MAX_NAME));
  return shown.join(", ") + (count > shown.length ? ` and ${count - shown.length} more` : "");
}

/** The start of a test's name is its file, and the end is what tells it from its neighbours. */
function shortName(name: string): string {
  if (name.length <= MAX_NAME) return name;
  const end = name.slice(NAME_START - MAX_NAME).replace(/^[\udc00-\udfff]/, "");
  return clip(name, NAME_START) + end;
}

/** Such as "1 test fails" and "2 tests fail". */
export function counted(count: number, one: string, many: string): string {
  return `${count} ${count === 1 ? one : many}`;
}

export function checksIn({ commands }: GateReport): ReportedCommand[] {
  return commands.filter(({ name }) => name === "verify");
}

export function failuresIn({ commands }: GateReport): ReportedCommand[] {
  return commands.filter(({ outcome }) => outcome === "failed");
}

/** What a command did, as the predicate of a sentence. */
export function howItEnded({ stopped, exitCode, durationMs }: ReportedCommand): string {
  const after = formatDuration(durationMs);
  if (stopped === "limit") return `did not finish, and was stopped at its limit of ${after}`;
  if (stopped === "stall") return `fell silent and idle, and was stopped after ${after}`;
  return `exited with code ${exitCode}`;
}

/** Over all of the checks that say how many tests they ran. */
export function totalCounts(report: GateReport): { passed: number; total: number } | undefined {
  const counts = checksIn(report)
    .filter(({ purpose }) => purpose === "test")
    .flatMap((command) => testCountsOf(command) ?? []);
  const sum = (key: "passed" | "total"): number => counts.reduce((all, it) => all + it[key], 0);
  return counts.length > 0 ? { passed: sum("passed"), total: sum("total") } : undefined;
}

export function timeTaken(ms: number): string {
  return ms < 1000 ? "under 1s" : formatDuration(ms);
}

/** One name a line, and how many more there are. */
export function lines({ count, items }: Sample<string>): string {
  const more = count > items.length ? [`and ${count - items.length} more`] : [];
  return [...items, ...more].join("\n");
}
