import type { Payload, StoredEvent } from "../../../protocol/events.ts";
import { describePhase, label, plain, usd } from "../../format.ts";

/** An agent may put any JSON in any field, so nothing here assumes a type. */
function words(...values: unknown[]): string {
  return values
    .filter((it) => it !== undefined && it !== null && it !== "")
    .map((it) => (typeof it === "string" ? it : JSON.stringify(it)))
    .join(" ");
}

const status = (it: Payload): string => words(it.status, it.detail);
const message = (it: Payload): string => words(it.message);

const TEXTS = new Map<string, (payload: Payload) => string>(
  Object.entries({
    status,
    heartbeat: status,
    log: message,
    error: message,
    command: (it) => words("$", it.cmd, it.exit_code ? words("→ exit", it.exit_code) : ""),
    file_edit: (it) => words(it.action, it.path),
    test_run: (it) => words(it.passed, "of", it.total, "tests passed"),
    pr: (it) => words(it.url),
    "run.state": (it) =>
      it.phase === "ended"
        ? words(`${label(words(it.state))}.`, it.reason)
        : describePhase({ phase: words(it.phase), subject: it.subject }),
    "run.changes": (it) => words(it.count, "changed, at", words(it.commit).slice(0, 7)),
    "gate.result": (it) => words(it.cmd, it.passed ? "passed" : "failed"),
    "model.usage": (it) =>
      words(it.model, "wrote", it.output_tokens, "tokens for", usd(Number(it.cost_usd))),
    "inbox.opened": (it) => words(it.title),
    "inbox.closed": (it) => words(it.status, "by", it.decided_by, it.answer && "→", it.answer),
  } satisfies Record<string, (payload: Payload) => string>),
);

export function eventText({ type, payload }: StoredEvent): string {
  const text = TEXTS.get(type)?.(payload);
  return plain(
    text ||
      Object.entries(payload)
        .map(([key, it]) => `${key}=${words(it)}`)
        .join("  "),
  );
}

export function isBad({ type, payload }: StoredEvent): boolean {
  const failed =
    payload.status === "FAILED" || payload.state === "failed" || payload.passed === false;
  return failed || type === "error" || payload.level === "error";
}
