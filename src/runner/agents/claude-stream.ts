import { relative, resolve } from "node:path";
import * as z from "zod";
import { errorEvent } from "../../protocol/events.ts";
import { clip, parseJson } from "../../text/text.ts";
import { type Emit, reportCommand, reportStatus, reportToolCall, type Turn } from "./agent.ts";
import type { CliStream, Result } from "./cli-turn.ts";
import { diffOfHunks, diffOfTexts, hunk } from "./excerpts.ts";
import { RunningCommands } from "./running-commands.ts";

// Loose on purpose: a new version of the CLI adds fields and kinds of lines.
const block = z.object({
  type: z.string(),
  text: z.string().optional(),
  id: z.string().optional(),
  name: z.string().optional(),
  input: z.record(z.string(), z.unknown()).optional(),
  tool_use_id: z.string().optional(),
  is_error: z.boolean().optional(),
  content: z.unknown().optional(),
});
type Block = z.infer<typeof block>;

/** What an editing tool did. Other tools' results have other shapes. */
const editResult = z
  .object({ structuredPatch: z.array(hunk) })
  .optional()
  .catch(undefined);

const streamLine = z.object({
  tool_use_result: editResult,
  type: z.string(),
  subtype: z.string().optional(),
  session_id: z.string().optional(),
  is_error: z.boolean().optional(),
  result: z.string().nullish(),
  errors: z.array(z.string()).optional(),
  message: z
    .object({ content: z.array(block) })
    .optional()
    .catch(undefined),
});

const READING_TOOLS = new Set(["Read", "Grep", "Glob"]);
const EDITING_TOOLS = new Set(["Edit", "MultiEdit", "Write", "NotebookEdit"]);

/** Turns the lines of `claude --output-format stream-json` into events. */
export class ClaudeStream implements CliStream {
  readonly #emit: Emit;
  readonly #cwd: string;
  readonly #calls = new Map<string | undefined, { call: Block; startedAt: number }>();
  sessionId: string | undefined;
  result: Result | undefined;
  readonly running: RunningCommands;

  constructor(turn: Turn) {
    this.#emit = turn.emit;
    this.#cwd = turn.cwd;
    this.running = new RunningCommands(turn);
  }

  read(text: string): void {
    const { data: line } = streamLine.safeParse(parseJson(text));
    if (!line) {
      this.#emit(errorEvent(`Claude Code printed: ${clip(text, 4000)}`, "bad_agent_output"));
      return;
    }

    if (line.subtype === "init") this.sessionId = line.session_id;
    if (line.type === "result") {
      // An API error can arrive as subtype "success", with exit code 0.
      const failed = line.is_error === true || line.subtype !== "success";
      this.result = { failed, text: line.result ?? line.errors?.join("\n") ?? "" };
    }

    for (const part of line.message?.content ?? []) {
      if (part.type === "tool_use") this.#called(part);
      if (part.type === "tool_result") this.#returned(part, line.tool_use_result);
      if (line.type === "assistant" && part.text?.trim()) {
        reportStatus(this.#emit, "THINKING", part.text);
      }
    }
  }

  #called(call: Block): void {
    this.#calls.set(call.id, { call, startedAt: Date.now() });
    const { id = "", name = "", input = {} } = call;
    if (name === "Bash") this.running.start(id, String(input.command));

    if (READING_TOOLS.has(name)) {
      reportStatus(this.#emit, "READING", String(input.pattern ?? this.#pathOf(call)));
    } else if (EDITING_TOOLS.has(name)) {
      reportStatus(this.#emit, "CODING", this.#pathOf(call));
    } else {
      const status = /^(Todo|Task[A-Z])|Plan/.test(name) ? "PLANNING" : "ACTING";
      reportStatus(this.#emit, status, String(input.description ?? input.command ?? name));
    }
  }

  #returned(
    { tool_use_id: id, content, is_error: failed }: Block,
    edit: z.infer<typeof editResult>,
  ): void {
    const pending = this.#calls.get(id);
    if (!pending) return;
    this.#calls.delete(id);
    this.running.end(id ?? "");

    const { call, startedAt } = pending;
    reportToolCall(this.#emit, { id: id ?? "", name: call.name ?? "", startedAt }, failed === true);
    const output = typeof content === "string" ? content : JSON.stringify(content ?? "");

    if (call.name === "Bash") {
      const exitCode = failed ? Number(/^Exit code (\d+)/.exec(output)?.[1] ?? 1) : 0;
      const durationMs = Date.now() - startedAt;
      reportCommand(this.#emit, String(call.input?.command), { exitCode, output, durationMs });
    } else if (EDITING_TOOLS.has(call.name ?? "") && !failed) {
      const action = output.startsWith("File created") ? "create" : "modify";
      const diff =
        action === "create"
          ? diffOfTexts("", String(call.input?.content ?? ""))
          : diffOfHunks(edit?.structuredPatch ?? []);
      this.#emit({ type: "file_edit", payload: { path: this.#pathOf(call), action, ...diff } });
    }
  }

  #pathOf({ input = {} }: Block): string {
    return relative(this.#cwd, resolve(this.#cwd, String(input.file_path ?? input.notebook_path)));
  }
}
