import type { AgentEvent } from "../../protocol/events.ts";
import type { AgentJob } from "../../protocol/jobs.ts";
import { countTests } from "../../test-results/counts.ts";
import { clip } from "../../text/text.ts";
import type { Finished } from "../processes.ts";
import { endOfOutput } from "./excerpts.ts";

export type Emit = (event: AgentEvent) => void;

export interface Turn {
  job: AgentJob;
  cwd: string;
  env: NodeJS.ProcessEnv;
  emit: Emit;
  signal: AbortSignal;
}

/** Works one turn and gives its closing words, or throws with the reason that it could not. */
export type Agent = (turn: Turn) => Promise<string>;

const MAX_TEXT = 8000;

/** The prompt for an agent that remembers no earlier turn. */
export function fullPrompt({ briefing, followUp }: AgentJob): string {
  return followUp ? `${briefing}\n\n${followUp}` : briefing;
}

export function reportStatus(emit: Emit, status: string, detail: string): void {
  emit({ type: "status", payload: { status, detail: clip(detail.trim(), MAX_TEXT) } });
}

export function reportToolCall(
  emit: Emit,
  { id, name, startedAt }: { id: string; name: string; startedAt: number },
  failed: boolean,
): void {
  emit({ type: "tool_call", payload: { name, id, duration_ms: Date.now() - startedAt, failed } });
}

export function reportCommand(
  emit: Emit,
  cmd: string,
  { exitCode, output, durationMs }: Finished,
): void {
  const ending = { exit_code: exitCode, duration_ms: durationMs, output: endOfOutput(output) };
  emit({ type: "command", payload: { cmd: clip(cmd, MAX_TEXT), ...ending } });

  const counts = /test|spec|check|jest|mocha/.test(cmd) ? countTests(output) : undefined;
  if (counts) {
    emit({
      type: "test_run",
      payload: { ...counts, duration_s: Math.round(durationMs / 100) / 10 },
    });
  }
}
