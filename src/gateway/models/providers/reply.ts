import { randomBytes } from "node:crypto";
import { parseJson } from "../../../text/text.ts";
import { BYTES_PER_TOKEN } from "../request.ts";
import type { Reasoning } from "./carried-reasoning.ts";

export interface ToolUse {
  type: "tool_use";
  id: string;
  name: string;
  input: object;
}

export type Piece =
  { type: "text"; text: string } | { type: "reasoning"; reasoning: Reasoning } | ToolUse;

/** In OpenAI's manner: `input` includes the tokens that were read from or written to the cache. */
export interface Counts {
  input?: number | null;
  output?: number | null;
  cacheReads?: number | null;
  cacheWrites?: number | null;
}

export type Finish =
  | {
      stopReason:
        | "end_turn"
        | "tool_use"
        | "max_tokens"
        | "refusal"
        | "model_context_window_exceeded";
    }
  /** The provider's own word for a finish that is none of those. */
  | { unknown: string };

/** Another vendor's answer, put together from its chunks. */
export interface Reply {
  /** Takes a chunk, or a whole answer, and gives what can be passed on at once. */
  take(json: string): Piece[];
  /** What was held back until the end. */
  rest(): Piece[];
  finish(): Finish;
  /** The model is at work. Until then, another provider can still be tried. */
  readonly begun: boolean;
  readonly finished: boolean;
  readonly counts: Counts;
  readonly shownBytes: number;
}

/** Ids are our own, because some servers give none, or the same one in every answer. */
export function newId(prefix: string): string {
  return `${prefix}_${randomBytes(12).toString("hex")}`;
}

export function toolUse(id: string, name: string, json: string): ToolUse {
  const parsed = parseJson(json.trim() || "{}");
  const isObject = typeof parsed === "object" && parsed !== null && !Array.isArray(parsed);
  // No tool takes this input, so the agent does not run it, and tells the model.
  return { type: "tool_use", id, name, input: isObject ? parsed : { invalid_json: json } };
}

/** The `usage` of the Messages API. Estimates stand in where the server does not count. */
export function usageOf({ counts, shownBytes }: Reply, inputEstimate: () => number): object {
  const [reads, writes] = [counts.cacheReads ?? 0, counts.cacheWrites ?? 0];
  return {
    input_tokens: Math.max(0, (counts.input || inputEstimate()) - reads - writes),
    output_tokens: counts.output || Math.ceil(shownBytes / BYTES_PER_TOKEN),
    cache_read_input_tokens: reads,
    cache_creation_input_tokens: writes,
  };
}
