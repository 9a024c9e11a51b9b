import { formatUsd } from "../config/units.ts";
import type { Payload, StoredEvent, Surface } from "../protocol/events.ts";
import { clockTime } from "../story/time.ts";
import { oneLine, paint, printJson, type Style } from "./terminal.ts";

const COLOURS: Record<Surface, Style> = {
  operational: "cyan",
  cognitive: "magenta",
  contextual: "blue",
};

/** An agent may put any JSON in any field. */
function show(value: unknown): string {
  return typeof value === "string" ? value : (JSON.stringify(value) ?? "");
}

const words = (...values: unknown[]): string => values.map(show).join(" ");

const SUMMARIES = new Map<string, (payload: Payload) => string>([
  ["status", (it) => words(it.status, it.detail)],
  ["heartbeat", (it) => words(it.status, it.detail)],
  ["log", (it) => words(it.message)],
  ["error", (it) => words(it.message)],
  ["command", (it) => `$ ${show(it.cmd)}${it.exit_code ? ` (exit ${show(it.exit_code)})` : ""}`],
  ["file_edit", (it) => words(it.action, it.path)],
  ["test_run", (it) => words(it.passed, "of", it.total, "passed")],
  ["run.progress", (it) => words(it.message)],
  ["pr", (it) => words(it.url)],
  [
    "run.state",
    (it) =>
      words(it.phase === "ended" ? it.state : it.phase, it.phase === "ended" ? it.reason : ""),
  ],
  ["run.changes", (it) => (it.files as { path: string }[]).map(({ path }) => path).join(", ")],
  [
    "gate.result",
    (it) => words(it.cmd, it.passed ? "passed" : "failed", "on", show(it.commit).slice(0, 7)),
  ],
  [
    "model.usage",
    (it) => words(it.model, "wrote", it.output_tokens, "tokens,", formatUsd(Number(it.cost_usd))),
  ],
]);

export function printEvent(event: StoredEvent, json = false): void {
  if (json) printJson(event, 0);
  else console.log(eventLine(event));
}

function eventLine({ ts, repo, issue, type, surface, payload }: StoredEvent): string {
  const fields = Object.entries(payload).map(([key, value]) => `${key}=${show(value)}`);
  const summary = oneLine(SUMMARIES.get(type)?.(payload) ?? fields.join(" "), 400);
  const isBad = type === "error" || payload.status === "FAILED" || payload.passed === false;

  return [
    paint("dim", clockTime(ts)),
    issue ? `${repo}#${issue}` : repo,
    paint(isBad ? "red" : COLOURS[surface], type.padEnd(15)),
    type === "heartbeat" ? paint("dim", summary) : summary,
  ].join(" ");
}
