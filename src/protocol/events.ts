import * as z from "zod";
import { clip, parseJson } from "../text/text.ts";

export const MAX_EVENT_LENGTH = 64 * 1024;
const MAX_PAYLOAD_DEPTH = 32;

export const SURFACES = ["operational", "cognitive", "contextual"] as const;
export type Surface = (typeof SURFACES)[number];

/** The orchestrator's own types have a dot, as in `run.state`, so that no agent can forge one. */
const AGENT_TYPE = /^[a-z][a-z0-9_-]{0,63}$/;

function isShallow(value: unknown, depth = 0): boolean {
  if (typeof value !== "object" || value === null) return true;
  return depth < MAX_PAYLOAD_DEPTH && Object.values(value).every((v) => isShallow(v, depth + 1));
}

const fields = z.record(z.string(), z.unknown());
export type Payload = z.infer<typeof fields>;

export const agentEvent = z.object({
  type: z.string().regex(AGENT_TYPE, 'a type is made of letters, digits, "_" and "-"'),
  payload: fields.refine((payload) => isShallow(payload), "the payload is nested too deeply"),
  ts: z.iso.datetime().optional(),
});
export type AgentEvent = z.infer<typeof agentEvent>;

/** An event as it is stored, and as every client sees it. */
export const storedEvent = z.object({
  seq: z.number(),
  run: z.string(),
  repo: z.string(),
  issue: z.number(),
  type: z.string(),
  surface: z.enum(SURFACES),
  trace_id: z.string(),
  ts: z.string(),
  payload: fields,
});
export type StoredEvent = z.infer<typeof storedEvent>;

const OPERATIONAL_STATUSES = new Set(["AWAKENING", "DONE", "FAILED", "KILLED"]);

export function surfaceOf({ type, payload }: AgentEvent): Surface {
  if (type === "status") {
    return OPERATIONAL_STATUSES.has(String(payload.status)) ? "operational" : "cognitive";
  }
  if (type === "heartbeat" || type === "error" || type.includes(".")) return "operational";
  return "contextual";
}

export function errorEvent(
  message: string,
  code: string,
): { type: "error"; payload: { message: string; code: string } } {
  return { type: "error", payload: { message, code } };
}

export type ParsedLine = { event: AgentEvent; problem?: string };

/** Reads any shape that agents write. A bad line comes back as an `error` event that quotes it. */
export function parseEventLine(line: string): ParsedLine {
  const bad = (problem: string): ParsedLine => ({
    problem,
    event: errorEvent(`Skipped an event (${problem}): ${clip(line, 4000)}`, "bad_event"),
  });

  if (line.length > MAX_EVENT_LENGTH)
    return bad(`it is longer than ${MAX_EVENT_LENGTH} characters`);
  const json = fields.safeParse(parseJson(line.trim()));
  if (!json.success) return bad("it is not a JSON object");

  const { type, payload, ts, issue: _i, trace_id: _t, surface: _s, ...flat } = json.data;
  if (type === undefined && flat.status === undefined) return bad('it has no "type" or "status"');

  const parsed = agentEvent.safeParse({
    type: typeof type === "string" ? type.trim().toLowerCase() : (type ?? "heartbeat"),
    payload: payload ?? flat,
    ts: parseTime(ts),
  });
  if (!parsed.success) {
    return bad(parsed.error.issues.map((it) => `${it.path.join(".")}: ${it.message}`).join("; "));
  }
  return { event: { ...parsed.data, payload: canonicalPayload(parsed.data) } };
}

function canonicalPayload({ type, payload }: AgentEvent): Payload {
  if (type === "log") {
    const { line, ...rest } = payload;
    return { level: "info", message: line ?? "", ...rest };
  }
  if ((type === "status" || type === "heartbeat") && typeof payload.status === "string") {
    return { ...payload, status: payload.status.trim().toUpperCase() };
  }
  return payload;
}

function parseTime(ts: unknown): string | undefined {
  if (typeof ts !== "string" && typeof ts !== "number") return undefined;

  // As seconds, 1e11 is the year 5138: a larger number counts milliseconds.
  const date = new Date(typeof ts === "number" && ts < 1e11 ? ts * 1000 : ts);
  const year = date.getUTCFullYear();
  return year >= 1970 && year <= 9999 ? date.toISOString() : undefined;
}
