// Spans are worked out from the event log, and their ids from the run and the event. No span is
// held open in memory, so a trace stays whole across a restart.
import { createHash } from "node:crypto";
import * as z from "zod";
import type { Payload, StoredEvent } from "../protocol/events.ts";
import type { Store } from "../store/store.ts";
import { clip } from "../text/text.ts";

export const TRACED_EVENTS = ["run.state", "model.usage", "tool_call"];

export interface Span {
  traceId: string;
  id: string;
  parentId?: string;
  name: string;
  isClient?: boolean;
  startMs: number;
  endMs: number;
  error?: string;
  attributes: Record<string, string | number | undefined>;
}

/** The `run.state` event that began a phase. */
interface Phase {
  seq: number;
  startMs: number;
  payload: Payload;
}

/** The conventions' names for our kinds of provider. */
const PROVIDER_NAMES: Record<string, string> = {
  anthropic: "anthropic",
  bedrock: "aws.bedrock",
  openai: "openai",
  vertex: "gcp.vertex_ai",
};

const durationMs = z.number().min(0).max(86_400_000).catch(0);
const count = z.number().catch(0);
const label = z.string().transform((text) => clip(text, 200));

/** From an agent, so any field may be anything. */
const toolCall = z.object({
  name: label.catch("unknown"),
  id: label.optional().catch(undefined),
  duration_ms: durationMs,
  failed: z.boolean().catch(false),
});

const modelUsage = z.object({
  provider: label.catch("unknown"),
  provider_kind: label.catch(""),
  model: label.catch("unknown"),
  input_tokens: count,
  output_tokens: count,
  cache_read_tokens: count,
  cache_write_tokens: count,
  cost_usd: count,
  duration_ms: durationMs,
});

/** The spans that this event ends. */
export function spansOf(event: StoredEvent, store: Store): Span[] {
  const phase = phaseBefore(event, store);
  if (event.type !== "run.state") return [callSpan(event, phase)];

  const spans = phase && phase.payload.phase !== "ended" ? [phaseSpan(event, phase)] : [];
  return event.payload.phase === "ended" ? [...spans, runSpan(event, store)] : spans;
}

/** A retry is one more of these, under the first, so that a run stays one trace with one root. */
function runSpan(event: StoredEvent, store: Store): Span {
  const { run: id, repo, issue, payload } = event;
  const attempt = Number(payload.attempt);
  const run = store.runs.get(id);
  const beganAt = store.events.attemptBeganAt(id, attempt);

  return {
    ...endedBy(event, {
      "gen_ai.operation.name": "invoke_workflow",
      "gen_ai.workflow.name": run?.role,
      "issuedock.attempt": attempt,
      "issuedock.state": String(payload.state),
      "issuedock.pr_url": run?.pullRequest?.url,
    }),
    id: attemptId(id, attempt),
    parentId: attempt > 1 ? attemptId(id, 1) : undefined,
    name: attempt > 1 ? `attempt ${attempt}` : `run ${repo}#${issue}`,
    startMs: Date.parse(beganAt ?? event.ts),
    error: payload.state === "failed" ? String(payload.reason) : undefined,
  };
}

function phaseSpan(event: StoredEvent, { seq, startMs, payload }: Phase): Span {
  const isStep = payload.phase === "working";
  const role = String(payload.role);

  return {
    ...endedBy(event, {
      "gen_ai.operation.name": isStep ? "invoke_agent" : undefined,
      "gen_ai.agent.name": isStep ? role : undefined,
      "issuedock.phase": String(payload.phase),
    }),
    id: hex(`${event.run}:phase:${seq}`, 16),
    parentId: attemptId(event.run, Number(payload.attempt)),
    name: isStep ? `invoke_agent ${role}` : String(payload.phase),
    startMs,
  };
}

function callSpan(event: StoredEvent, phase: Phase | undefined): Span {
  const { attributes, tookMs, ...call } =
    event.type === "tool_call" ? ofTool(event.payload) : ofModel(event.payload);

  return {
    ...endedBy(event, attributes),
    ...call,
    id: hex(`${event.run}:call:${event.seq}`, 16),
    parentId: phase && hex(`${event.run}:phase:${phase.seq}`, 16),
    startMs: Math.max(0, Date.parse(event.ts) - tookMs),
  };
}

type Call = Pick<Span, "name" | "attributes" | "error" | "isClient"> & { tookMs: number };

function ofTool(payload: Payload): Call {
  const { name, id, duration_ms, failed } = toolCall.parse(payload);
  return {
    name: `execute_tool ${name}`,
    tookMs: duration_ms,
    error: failed ? "The tool call failed." : undefined,
    attributes: {
      "gen_ai.operation.name": "execute_tool",
      "gen_ai.tool.name": name,
      "gen_ai.tool.call.id": id,
      "error.type": failed ? "tool_error" : undefined,
    },
  };
}

function ofModel(payload: Payload): Call {
  const usage = modelUsage.parse(payload);
  const cached = usage.cache_read_tokens + usage.cache_write_tokens;
  return {
    name: `chat ${usage.model}`,
    isClient: true,
    tookMs: usage.duration_ms,
    attributes: {
      "gen_ai.operation.name": "chat",
      "gen_ai.provider.name": PROVIDER_NAMES[usage.provider_kind] ?? usage.provider,
      "issuedock.provider": usage.provider,
      "gen_ai.request.model": usage.model,
      // The conventions count cached tokens as input, where our own events keep them apart.
      "gen_ai.usage.input_tokens": usage.input_tokens + cached,
      "gen_ai.usage.output_tokens": usage.output_tokens,
      "gen_ai.usage.cache_read.input_tokens": usage.cache_read_tokens,
      "gen_ai.usage.cache_creation.input_tokens": usage.cache_write_tokens,
      // Not in the conventions, but it is where tools look for a cost.
      "gen_ai.usage.cost": usage.cost_usd,
    },
  };
}

function endedBy(
  { run, repo, issue, trace_id, seq, ts }: StoredEvent,
  attributes: Span["attributes"],
): Pick<Span, "traceId" | "endMs" | "attributes"> {
  return {
    traceId: /^[\da-f]{32}$/.test(trace_id) ? trace_id : hex(`${ts}:${seq}`, 32),
    endMs: Date.parse(ts),
    attributes: {
      "gen_ai.conversation.id": run || undefined,
      "issuedock.repo": repo || undefined,
      "issuedock.issue": issue || undefined,
      ...attributes,
    },
  };
}

function phaseBefore(event: StoredEvent, { events }: Store): Phase | undefined {
  const found = events.before(event, "run.state");
  return found && { seq: found.seq, startMs: Date.parse(found.ts), payload: found.payload };
}

function attemptId(run: string, attempt: number): string {
  return hex(`${run}:attempt:${attempt}`, 16);
}

function hex(seed: string, digits: number): string {
  return createHash("sha256").update(seed).digest("hex").slice(0, digits);
}
