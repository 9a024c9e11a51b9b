// Every event that the orchestrator writes itself. An agent's own may be of any type.
import type { InboxItem } from "./inbox.ts";
import type { RunEvent } from "./run-events.ts";

interface Route {
  provider: string;
  model: string;
}

interface Firing {
  schedule: string;
  action: string;
  firing?: string;
  message: string;
}

interface Payloads {
  "run.progress": { message: string };
  "sandbox.warmed": { commit: string };
  "secret.used": { kind: string; names: string[]; role: string };
  "egress.denied": { host: string };
  "model.usage": Route & {
    role: string;
    cost_usd: number;
    duration_ms: number;
    estimated: boolean;
  };
  "model.failed": Route & { kind: string; status?: number; message: string };
  "model.recovered": Route;
  "model.downgraded": { from: string; to: string };
  "mcp.call": {
    server: string;
    tool: string;
    role: string;
    outcome: "ok" | "failed" | "refused";
    arguments: string;
    duration_ms: number;
  };
  "inbox.opened": Pick<InboxItem, "id" | "kind" | "title" | "detail" | "choices">;
  "inbox.closed": Pick<
    InboxItem,
    "id" | "kind" | "title" | "status" | "answer" | "note" | "decided_by"
  >;
  "schedule.fired": Firing & {
    status: string;
    duration_ms: number | null;
    cost_usd: number;
    issue_url: string | null;
  };
  "schedule.failed": Firing;
  "schedule.recovered": Firing & { issue_url: string | null };
  "notify.failed": { target: string; message: string; dropped: boolean };
  log: { level: "info" | "warn"; message: string };
  error: { message: string; code: string };
}

export type OrchestratorEvent =
  RunEvent | { [Type in keyof Payloads]: { type: Type; payload: Payloads[Type] } }[keyof Payloads];
