// The events that a run's transitions write. docs/events.md describes them.

import type { Feedback } from "./feedback.ts";
import type { UntestedLines } from "./gate-report.ts";
import {
  endingOf,
  latestWorkOf,
  type Phase,
  type Question,
  type Run,
  roleOf,
  type Status,
  statusOf,
} from "./run.ts";
import type { Turn } from "./work.ts";

interface Payloads {
  "run.state": {
    state: Status;
    phase: Phase;
    role: string;
    pipeline?: string;
    subject?: "pull";
    purpose?: Turn["purpose"];
    waits_for?: Question["for"];
    attempt: number;
    repairs: number;
    rounds: number;
    reason?: string;
  };
  "run.blocked": { blocked_by: string[] };
  "run.steered": { by: string; message: string };
  "run.changes": {
    commit: string;
    count: number;
    files: { path: string; added: number; removed: number }[];
  };
  "run.wrap_up": { role: string };
  "run.refused": { role: string; code: string; problem: string };
  "run.output": { role: string } & Record<string, unknown>;
  "run.sub_issue": { number: number; title: string; url: string };
  "gate.result": Record<string, unknown>;
  "gate.untested_lines": UntestedLines;
  "review.result": {
    commit: string;
    confirmed: string[];
    unconfirmed: string[];
    disproved: number;
    fixed: string[];
  };
  "feedback.started": { round: number; count: number; kinds: Feedback["kind"][] };
  "feedback.finished": { round: number; commit?: string; offered?: string };
  "feedback.failed": { round: number; reason: string };
  "pr.merged": { url: string; method: string };
  "sandbox.claimed": { name: string };
  "sandbox.pending": { name: string; reason: string };
  "sandbox.parked": { name: string };
  "sandbox.removed": { name: string };
  "sandbox.replaced": { name: string; cause: "absent" | "lost" };
  status: { status: "AWAKENING" | "REPAIRING" | "DONE" | "FAILED" | "KILLED"; detail: string };
  pr: { url: string; commits: number };
}

export type RunEvent = {
  [Type in keyof Payloads]: { type: Type; payload: Payloads[Type] };
}[keyof Payloads];

/** Tells of the position that a run has just come to. */
export function stateEvent(run: Run): RunEvent {
  const { state } = run;

  const payload = {
    state: statusOf(run),
    phase: state.phase,
    role: roleOf(run),
    pipeline: !run.externalPull && (run.plan?.steps.length ?? 0) > 1 ? run.role : undefined,
    subject: run.subject === "pull" ? run.subject : undefined,
    purpose: purposeOf(state),
    waits_for: state.phase === "waiting" ? state.question.for : undefined,
    attempt: run.attempt,
    repairs: latestWorkOf(run)?.repairs ?? 0,
    rounds: run.pullRequest?.rounds ?? 0,
    reason: endingOf(run)?.reason,
  };
  return { type: "run.state", payload };
}

function purposeOf(state: Run["state"]): Turn["purpose"] | undefined {
  if (state.phase === "working") return state.turn.purpose;
  return state.phase === "verifying" && state.work.unproved ? "review" : undefined;
}
