import type { AgentJob } from "../../protocol/jobs.ts";
import type { Agent } from "./agent.ts";

/** Each is loaded only when it is used. */
export const AGENTS: Record<AgentJob["agent"], () => Promise<{ run: Agent }>> = {
  "claude-code": () => import("./claude-code.ts"),
  builtin: () => import("./builtin/loop.ts"),
  codex: () => import("./codex.ts"),
  opencode: () => import("./opencode.ts"),
  acp: () => import("./acp.ts"),
  command: () => import("./command.ts"),
};
