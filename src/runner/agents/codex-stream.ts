import { relative, resolve } from "node:path";
import * as z from "zod";
import { errorEvent } from "../../protocol/events.ts";
import { clip, parseJson } from "../../text/text.ts";
import { type Emit, reportCommand, reportStatus, type Turn } from "./agent.ts";
import type { CliStream, Result } from "./cli-turn.ts";
import { diffSinceCommit } from "./excerpts.ts";
import { RunningCommands } from "./running-commands.ts";

// Loose on purpose: a new version of the CLI adds fields and kinds of items.
const item = z.object({
  id: z.string(),
  type: z.string(),
  status: z.string().optional(),
  text: z.string().optional(),
  message: z.string().optional(),
  tool: z.string().optional(),
  command: z.string().optional(),
  aggregated_output: z.string().nullish(),
  exit_code: z.number().nullish(),
  changes: z.array(z.object({ path: z.string(), kind: z.unknown() })).optional(),
  items: z.array(z.object({ text: z.string() })).optional(),
});
type Item = z.infer<typeof item>;

const streamLine = z.object({
  type: z.string(),
  thread_id: z.string().optional(),
  message: z.string().optional(),
  error: z.object({ message: z.string() }).optional().catch(undefined),
  item: item.optional().catch(undefined),
});

const ACTIONS: Record<string, string> = { add: "create", delete: "delete" };
const TOOLS = new Set(["command_execution", "file_change", "mcp_tool_call", "web_search"]);

/** Turns the lines of `codex exec --json` into events. */
export class CodexStream implements CliStream {
  readonly #emit: Emit;
  readonly #cwd: string;
  readonly #startedAt = new Map<string, number>();
  #lastWords = "";
  threadId: string | undefined;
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
      this.#emit(errorEvent(`Codex printed: ${clip(text, 4000)}`, "bad_agent_output"));
      return;
    }

    const { type, item } = line;
    if (type === "thread.started") this.threadId = line.thread_id;
    if (type === "turn.completed") this.result = { failed: false, text: this.#lastWords };
    if (type === "turn.failed") this.result = { failed: true, text: line.error?.message ?? "" };
    if (type === "error") this.#warn(line.message);
    if (type === "item.started" && item) this.#started(item);
    if (type === "item.completed" && item) this.#completed(item);
  }

  #started({ id, type, command, tool, items }: Item): void {
    this.#startedAt.set(id, Date.now());
    if (command) this.running.start(id, unwrapped(command));
    if (items) reportStatus(this.#emit, "PLANNING", items.map(({ text }) => text).join("; "));
    else if (type !== "file_change" && TOOLS.has(type)) {
      reportStatus(this.#emit, "ACTING", command ? unwrapped(command) : (tool ?? type));
    }
  }

  #completed(done: Item): void {
    const { id, type, text, command, changes = [] } = done;
    const durationMs = Date.now() - (this.#startedAt.get(id) ?? Date.now());
    const failed = done.status === "failed";
    this.#startedAt.delete(id);
    this.running.end(id);

    if (type === "error") this.#warn(done.message);
    if (type === "agent_message") this.#lastWords = text ?? "";
    if (text?.trim()) reportStatus(this.#emit, "THINKING", text);

    if (command) {
      const outcome = { exitCode: done.exit_code ?? 1, output: done.aggregated_output ?? "" };
      reportCommand(this.#emit, unwrapped(command), { ...outcome, durationMs });
    }
    for (const change of failed ? [] : changes) {
      const path = relative(this.#cwd, resolve(this.#cwd, change.path));
      const action = ACTIONS[String(change.kind)] ?? "modify";
      reportStatus(this.#emit, "CODING", path);
      const diff = diffSinceCommit(this.#cwd, path);
      this.#emit({ type: "file_edit", payload: { path, action, ...diff } });
    }
    if (TOOLS.has(type)) {
      const payload = { name: done.tool ?? type, id, duration_ms: durationMs, failed };
      this.#emit({ type: "tool_call", payload });
    }
  }

  /** These do not end the turn: Codex also reports a retry in this way. */
  #warn(message = ""): void {
    this.#emit({ type: "log", payload: { level: "warn", message: clip(message, 4000) } });
  }
}

/** Codex reports each command inside the shell that ran it. */
function unwrapped(command: string): string {
  return /^\S*sh -l?c (?:'([^']*)'|([\w./-]+))$/.exec(command)?.slice(1).join("") ?? command;
}
