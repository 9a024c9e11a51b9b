import { relative, resolve } from "node:path";
import type { SessionUpdate, ToolCallUpdate } from "@agentclientprotocol/sdk";
import { reportCommand, reportStatus, reportToolCall, type Turn } from "./agent.ts";
import { diffSinceCommit } from "./excerpts.ts";
import { RunningCommands } from "./running-commands.ts";

const STATUSES: Record<string, string> = {
  ...{ read: "READING", search: "READING", fetch: "READING" },
  ...{ edit: "CODING", delete: "CODING", move: "CODING", think: "PLANNING" },
};

/** An update holds only what has changed, so the call is put together from all of them. */
type Call = ToolCallUpdate & { name: string; startedAt: number; isReported?: boolean };

/** Turns an ACP session's updates into events. */
export class AcpUpdates {
  readonly #turn: Turn;
  readonly #running: RunningCommands;
  readonly #calls = new Map<string, Call>();
  /** An agent that loads a session first tells all of it again. */
  #hasBegun = false;
  #words = "";
  hasActed = false;

  constructor(turn: Turn) {
    this.#turn = turn;
    this.#running = new RunningCommands(turn);
  }

  begin(): void {
    this.#hasBegun = true;
  }

  end(): void {
    this.#running.endAll();
  }

  read(update: SessionUpdate): void {
    if (!this.#hasBegun) return;

    if (update.sessionUpdate === "agent_message_chunk" && update.content.type === "text") {
      this.#words += update.content.text;
      this.hasActed ||= this.#words.trim() !== "";
    } else if (update.sessionUpdate === "plan") {
      reportStatus(this.#turn.emit, "PLANNING", update.entries.map((it) => it.content).join("; "));
    } else if (
      update.sessionUpdate === "tool_call" ||
      update.sessionUpdate === "tool_call_update"
    ) {
      this.#onCall(update);
    }
  }

  /** What it has said since its last tool call. */
  lastWords(): string {
    const words = this.#words.trim();
    this.#words = "";
    if (words) reportStatus(this.#turn.emit, "THINKING", words);
    return words;
  }

  #onCall(update: ToolCallUpdate): void {
    const id = update.toolCallId;
    const known = this.#calls.get(id);
    if (!known) this.lastWords();
    this.hasActed = true;

    const changes = Object.fromEntries(Object.entries(update).filter(([, value]) => value != null));
    const first = {
      toolCallId: id,
      name: update.title ?? update.kind ?? "tool",
      startedAt: Date.now(),
    };
    const call: Call = { ...(known ?? first), ...changes, name: (known ?? first).name };
    this.#calls.set(id, call);

    // While it is pending, the model may still be writing its input.
    if (!call.isReported && call.status && call.status !== "pending") {
      call.isReported = true;
      const detail = commandOf(call) ?? this.#pathsOf(call)[0] ?? call.title ?? call.name;
      reportStatus(this.#turn.emit, STATUSES[call.kind ?? ""] ?? "ACTING", detail);
      this.#running.start(id, detail);
    }
    if (call.status === "completed" || call.status === "failed") this.#onEnd(call);
  }

  #onEnd(call: Call): void {
    const { emit, cwd } = this.#turn;
    const { toolCallId: id, kind, content, rawOutput, startedAt } = call;
    const failed = call.status === "failed";
    this.#calls.delete(id);
    this.#running.end(id);

    // The protocol has no field for an exit code. These are where known agents put it.
    const command = commandOf(call);
    const { exit_code, exitCode = exit_code, metadata } = Object(rawOutput);
    const code = [exitCode, metadata?.exit].find(Number.isInteger) ?? Number(failed);
    if (command) {
      const output = (content ?? [])
        .flatMap((it) =>
          it.type === "content" && it.content.type === "text" ? it.content.text : [],
        )
        .join("\n");
      reportCommand(emit, command, { exitCode: code, output, durationMs: Date.now() - startedAt });
    }

    for (const path of !failed && STATUSES[kind ?? ""] === "CODING" ? this.#pathsOf(call) : []) {
      const isNew = content?.some((it) => it.type === "diff" && !it.oldText);
      const action = kind === "delete" ? "delete" : isNew ? "create" : "modify";
      emit({ type: "file_edit", payload: { path, action, ...diffSinceCommit(cwd, path) } });
    }
    reportToolCall(emit, { id, name: call.name, startedAt }, failed);
  }

  #pathsOf({ locations, content }: Call): string[] {
    const { cwd } = this.#turn;
    const all = [...(locations ?? []), ...(content ?? []).filter((it) => it.type === "diff")];
    return [...new Set(all.map(({ path }) => relative(cwd, resolve(cwd, path))))];
  }
}

function commandOf({ kind, rawInput, title }: Call): string | undefined {
  if (kind !== "execute") return undefined;
  const { command = title } = Object(rawInput);
  return [command].flat().join(" ") || undefined;
}
