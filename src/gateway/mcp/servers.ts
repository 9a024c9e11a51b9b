// Which MCP servers a sandbox has, and how it is told of them.
import type { McpServer } from "../../config/mcp-servers.ts";
import type { Config } from "../../config/schema.ts";
import { ownKeysOf } from "../../config/secret-keys.ts";
import type { Settings } from "../../config/settings.ts";
import { didYouMean } from "../../config/suggest.ts";
import { PermanentError } from "../../errors/errors.ts";
import type { AgentJob } from "../../protocol/jobs.ts";
import type { Caller } from "../caller.ts";

export const MCP_PATH = "/mcp/";

export function serversOf(caller: Caller): [name: string, server: McpServer][] {
  const all = caller.kind === "agent" ? Object.entries(caller.settings().mcp_servers) : [];
  return all.filter(
    ([, { roles }]) => roles?.some((it) => it.toLowerCase() === caller.role) ?? true,
  );
}

/**
 * A sentence for each name in a server's `roles` that is none of `known`, the repository's roles. A
 * role that the config gives only to another repository is no slip.
 */
export function unknownServerRoles(
  { mcp_servers }: Settings,
  known: string[],
  config: Config,
): string[] {
  const all = [...known, ...config.repos.flatMap(({ roles }) => Object.keys(roles))];
  return Object.entries(mcp_servers).flatMap(([server, { roles = [] }]) =>
    roles
      .filter((role) => !all.includes(role.toLowerCase()))
      .map(
        (role) =>
          `\`mcp_servers.${server}.roles\` names "${role}", and the repository has no such role. ${didYouMean(role, known)}`,
      ),
  );
}

/** Of a remote server, the sandbox learns only its path on the gateway. */
export function serversForJob(caller: Caller, config: Config): AgentJob["mcpServers"] {
  const entries = serversOf(caller).map(([name, { url, command, args, env }]) => {
    if (url) return [name, { type: "http", url: MCP_PATH + encodeURIComponent(name) }];

    const values = [command ?? "", ...(args ?? []), ...Object.values(env ?? {})];
    if (ownKeysOf(config).some((key) => values.some((value) => value.includes(key)))) {
      throw new PermanentError(
        `The MCP server ${name} holds one of issuedock's own keys, which no sandbox may see.`,
        "Give it a separate key.",
      );
    }
    return [name, { type: "stdio", command, args, env }];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
