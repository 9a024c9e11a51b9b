// A report in one line, and as the event that tells of it.
import { plural } from "../../config/units.ts";
import { code } from "../../github/markdown.ts";
import type { Before, GateReport } from "../../store/gate-report.ts";
import { describeBench } from "../bench.ts";
import { checksIn, counted, failuresIn, howItEnded, totalCounts } from "./phrases.ts";

const MAX_NAMED_COMMANDS = 3;

/** Whether it passed, and something was run that could have failed. */
export function isVerified(report: GateReport): boolean {
  const checks = checksIn(report);
  return report.passed && checks.some((it) => it.outcome === "passed" || it.tests?.passed);
}

/** One line of Markdown, with no full stop. Untrusted text is in code spans. */
export function gateSummary(report: GateReport): string {
  if (!report.passed) return failureSummary(report);
  const checks = checksIn(report);
  if (checks.length === 0) return "**Not verified**: there was nothing to verify with";
  if (!isVerified(report)) return "**Not verified**: every check fails, here and on the base";

  const counts = totalCounts(report);
  const tests = counts ? ` (${counts.passed} of ${plural(counts.total, "test")})` : "";
  if (checks.some(({ outcome }) => outcome === "excused")) {
    const link = counts && counts.passed === counts.total ? ", although" : ":";
    const passing = counts
      ? `${link} ${counts.passed} of ${plural(counts.total, "test")} passed`
      : "";
    return `No check is known to have newly broken, but not all of them pass${passing}`;
  }

  const names = [...new Set(checks.map(({ cmd, partOf }) => code(partOf ?? cmd, 80)))];
  const subject =
    names.length > MAX_NAMED_COMMANDS
      ? `All ${checks.length} checks`
      : new Intl.ListFormat("en").format(names);
  const retried = checks.some(({ flaky }) => flaky) ? ", after a second try" : "";
  return `${subject} passed${tests}${retried}`;
}

function failureSummary(report: GateReport): string {
  const { failing, vanished, bench } = report;
  const [command] = failuresIn(report);
  if (!command) return `The benchmark is over 10% worse${bench ? `: ${describeBench(bench)}` : ""}`;

  const cmd = code(command.cmd, 80);
  if (command.stopped) return `${cmd} ${howItEnded(command)}`;
  if (failing.items.some(({ kind }) => kind === "load")) return `${cmd} failed`;
  if (failing.count > 0) return counted(failing.count, "test fails", "tests fail");
  if (vanished.count === 0) return `${cmd} ${howItEnded(command)}`;
  const verb = vanished.count === 1 ? "has" : "have";
  return `${plural(vanished.count, "test")} that passed on the base ${verb} vanished`;
}

const RELEASED_BEFORE: Record<Before["outcome"], "pass" | "fail" | undefined> = {
  passes: "pass",
  fails: "fail",
  hangs: "fail",
  red_anyway: "fail",
  not_set_up: undefined,
};

/** The payload of `gate.result`. Each list holds its first 50 items. */
export function gateResultPayload(report: GateReport): Record<string, unknown> {
  const { commit, passed, base, evidence, bench } = report;
  const last = failuresIn(report)[0] ?? report.commands.at(-1);
  const before = evidence?.testFiles.count ? evidence.before : undefined;

  return {
    commit,
    passed,
    cmd: last && (last.partOf ?? last.cmd),
    tests: totalCounts(report),
    evidence: evidence && {
      baseCommit: base?.commit,
      base: base?.state,
      tests: evidence.testFiles.items,
      before: before && RELEASED_BEFORE[before.outcome],
      deleted: evidence.deleted.items,
      skipped: evidence.skipped.items,
    },
    bench,
    failing: report.failing.items.map(({ id }) => id),
    vanished: report.vanished.items,
    already_red: report.alreadyRed.items,
    flaky: report.flaky.items,
  };
}
