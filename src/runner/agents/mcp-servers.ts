import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { McpServers } from "../../protocol/jobs.ts";
import { paths } from "../paths.ts";
import type { Turn } from "./agent.ts";

/** The job's servers, with each path on the gateway as a whole address. */
export function mcpServersOf({ job, env }: Pick<Turn, "job" | "env">): McpServers {
  const entries = Object.entries(job.mcpServers ?? {}).map(([name, server]) => [
    name,
    server.type === "http"
      ? { ...server, url: new URL(server.url, env.ANTHROPIC_BASE_URL).href }
      : server,
  ]);
  return Object.fromEntries(entries);
}

/** An `.mcp.json` with them, if there are any. It is on tmpfs, because a server's `env` may hold a secret. */
export function writeMcpFile(turn: Pick<Turn, "job" | "env">): string | undefined {
  if (!turn.job.mcpServers) return undefined;

  const file = join(paths.memory, "mcp.json");
  writeFileSync(file, JSON.stringify({ mcpServers: mcpServersOf(turn) }), { mode: 0o600 });
  return file;
}
