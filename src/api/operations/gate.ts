// The gate's report as data. Its sentences are those of the pull request.
import { evidenceLines } from "../../gate/text/evidence-lines.ts";
import { checksIn, howItEnded } from "../../gate/text/phrases.ts";
import { gateSummary, isVerified } from "../../gate/text/summary.ts";
import { describeHunk, untestedLinesSummary } from "../../gate/text/untested-lines.ts";
import {
  type GateEvidence,
  type GateReport,
  type ReportedCommand,
  sample,
  testCountsOf,
  type UntestedLines,
} from "../../store/gate-report.ts";
import { latestWorkOf, type Run } from "../../store/run.ts";
import { operation, whileServing } from "../operation.ts";
import { type GateView, gateView } from "./gate-view.ts";
import { findRun, getRun } from "./runs.ts";

const NONE = sample<never>([]);

export const getRunGate = operation({
  name: "get_run_gate",
  description:
    "Gives the gate's last verdict on a run, its evidence, and its commands with their output.",
  method: "GET",
  path: "/api/runs/:id/gate",
  input: getRun.input,
  output: gateView,
  summary: ({ summary, findings, commands }) =>
    [
      summary ?? "The gate has no result.",
      ...findings.map(({ text }) => text),
      ...commands.map(({ cmd, exit_code }) => `${cmd}: exit ${exit_code}`),
    ].join("\n"),
  run: ({ id }, context) => whileServing(context).masker.data(gateOf(findRun(context.store, id))),
});

/** Not yet masked. */
export function gateOf(run: Run): GateView {
  const work = latestWorkOf(run);
  const report = work?.gate ?? run.pullRequest?.shows?.gate;
  const untested = run.pullRequest?.untested.result;
  const evidence = report?.evidence;

  return {
    commit: report?.commit ?? null,
    verdict: report ? verdictOf(report) : null,
    summary: report ? `${gateSummary(report)}.` : null,
    findings: report ? findingsOf(report) : [],
    is_outdated: Boolean(report && work && work.head !== report.commit),
    in_container: report?.inContainer ?? null,
    base: report?.base ? { commit: report.base.commit, state: report.base.state ?? null } : null,
    commands: report?.commands.map(commandOf) ?? [],
    failing: {
      count: report?.failing.count ?? 0,
      items: (report?.failing.items ?? []).map(({ onBase = null, ...test }) => ({
        ...test,
        on_base: onBase,
      })),
    },
    already_red: report?.alreadyRed ?? NONE,
    flaky: report?.flaky ?? NONE,
    vanished: report?.vanished ?? NONE,
    no_longer_run: report?.noLongerRun ?? NONE,
    evidence: evidence ? evidenceOf(evidence) : null,
    bench: report?.bench ? { ...report.bench, base: report.bench.base ?? null } : null,
    deviations: report?.deviations ?? [],
    denied_hosts: report?.deniedHosts ?? [],
    // A round of feedback has its own report while the pull request still tells of the one before.
    untested_lines:
      untested && untested.commit === report?.commit
        ? untestedOf(untested, run.plan?.webUrl)
        : null,
  };
}

function verdictOf(report: GateReport): GateView["verdict"] {
  if (!report.passed) return "failed";
  if (!isVerified(report)) return "not_verified";
  const isGreen = checksIn(report).every(({ outcome }) => outcome === "passed");
  return isGreen ? "verified" : "verified_against_base";
}

/** A benchmark is worded as a proof, which it is not where it failed the gate. */
function findingsOf(report: GateReport): GateView["findings"] {
  return evidenceLines(report.passed ? report : { ...report, bench: undefined });
}

function commandOf(command: ReportedCommand): GateView["commands"][number] {
  const { name, cmd, folder, exitCode, durationMs, output, outcome } = command;
  return {
    ...{ name, cmd, folder, output, outcome },
    exit_code: exitCode,
    duration_ms: durationMs,
    ending: outcome === "passed" ? null : howItEnded(command),
    reused: command.reused ?? false,
    flaky: command.flaky ?? false,
    tests: testCountsOf(command) ?? null,
  };
}

function evidenceOf(evidence: GateEvidence): GateView["evidence"] {
  const { testFiles, before, oldTests, deleted, skipped } = evidence;
  return {
    test_files: testFiles,
    before: before
      ? {
          outcome: before.outcome,
          cmd: before.cmd ?? null,
          failed: before.failed,
          unloadable: before.unloadable,
          passed: before.passed,
          no_result: before.noResult,
        }
      : null,
    old_tests: oldTests
      ? {
          outcome: oldTests.outcome,
          files: oldTests.files,
          cmd: oldTests.cmd ?? null,
          output: oldTests.output ?? null,
          held: oldTests.held,
          broken: oldTests.broken,
          no_result: oldTests.noResult,
        }
      : null,
    deleted,
    skipped,
  };
}

function untestedOf(result: UntestedLines, webUrl?: string): GateView["untested_lines"] {
  const { commit, hunks, tried, noticed, notSetUp, unnoticed, cutShort = null } = result;
  const items = unnoticed.items.map((hunk) => {
    const { path, line, lines } = hunk;
    const file = path.split("/").map(encodeURIComponent).join("/");
    const range = `L${Math.max(1, line)}${lines > 1 ? `-L${line + lines - 1}` : ""}`;
    const url = webUrl ? `${webUrl}/blob/${commit}/${file}#${range}` : null;
    return { ...hunk, label: describeHunk(hunk), url };
  });

  return {
    ...{ hunks, tried, noticed },
    summary: untestedLinesSummary(result),
    not_set_up: notSetUp,
    cut_short: cutShort,
    unnoticed: { count: unnoticed.count, items },
  };
}
