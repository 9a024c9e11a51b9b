// After the gate: go on, send back for repair, or give up.

import { gateEnding } from "../../gate/text/ending.ts";
import { repairPrompt } from "../../gate/text/for-agent.ts";
import { gateResultPayload, gateSummary } from "../../gate/text/summary.ts";
import type { GateReport } from "../../store/gate-report.ts";
import type { EnvironmentProblem } from "../../store/proofs.ts";
import type { Run } from "../../store/run.ts";
import { paragraphs } from "../../text/text.ts";
import { type Change, type Context, event, preceded, stateIn } from "./change.ts";
import { advance, sendBack } from "./pipeline.ts";
import { stopWith } from "./stopping.ts";

export function onVerified(run: Run, report: GateReport, context: Context): Change {
  const { slot, work: before } = stateIn(run, "verifying");

  // Only a tester runs the benchmark. Its result names its commit, so it stays true after later steps.
  const bench =
    report.bench ?? (before.gate?.passed && report.passed ? before.gate.bench : undefined);
  const work = { ...before, gate: { ...report, bench } };
  const result = event("gate.result", gateResultPayload(report));

  if (report.passed) return preceded([result], advance({ run, slot, work }, context));

  if (work.repairs >= context.settings.repairs) {
    const ending = gateEnding(report, {
      repairs: work.repairs,
      hasPullRequest: work.goal.kind === "round",
    });
    return preceded([result], stopWith({ run, slot, work }, ending, context));
  }

  const repairing = { run, slot, work: { ...work, repairs: work.repairs + 1 } };
  const change = sendBack(
    repairing,
    "repair",
    [{ kind: "text", text: repairPrompt(report) }],
    context,
  );
  const status = event("status", { status: "REPAIRING", detail: gateSummary(report) });
  return preceded([result, status], change);
}

export function onSettingsRefused(run: Run, problem: EnvironmentProblem, context: Context): Change {
  const { slot, work } = stateIn(run, "verifying");
  const { reason, advice, detail } = problem;

  if (work.repairs >= context.settings.repairs) {
    const ending = {
      ...problem,
      state: "failed",
      reason: `The agent's settings do not work. ${reason}`,
    } as const;
    return stopWith({ run, slot, work }, ending, context);
  }

  const repairing = { run, slot, work: { ...work, repairs: work.repairs + 1 } };
  const prompt = { kind: "correction", problem: paragraphs(reason, detail), advice } as const;
  const status = event("status", { status: "REPAIRING", detail: reason });
  return preceded([status], sendBack(repairing, "repair", [prompt], context));
}
