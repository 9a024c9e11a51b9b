import type { Turn } from "./agent.ts";
import { mcpServersOf } from "./mcp-servers.ts";

/** The text of Codex's config.toml: the gateway as its one provider, and no calls home. */
export function codexConfig({ job, cwd, env }: Turn): string {
  const servers = Object.entries(mcpServersOf({ job, env })).map(([name, { type, ...server }]) => [
    name,
    // It would give a server only a few variables, and none of those for the proxy.
    {
      ...server,
      startup_timeout_sec: 120,
      env_vars: type === "stdio" ? Object.keys(env) : undefined,
    },
  ]);

  const config = {
    model: job.model,
    model_provider: "issuedock",
    model_providers: {
      issuedock: {
        name: "issuedock",
        base_url: `${env.ANTHROPIC_BASE_URL}/v1`,
        wire_api: "responses",
        // The gateway ends a silent call, by the provider's own `timeouts.silence`.
        stream_idle_timeout_ms: 3_600_000,
      },
    },
    model_context_window: Number(env.ISSUEDOCK_CONTEXT_WINDOW) || undefined,
    // The briefing holds AGENTS.md, as the base branch has it.
    project_doc_max_bytes: 0,
    web_search: env.ISSUEDOCK_WEB_SEARCH ? "live" : "disabled",
    // Its question would be "accepted", and reach no one. The briefing tells how to ask a person.
    tools: { experimental_request_user_input: { enabled: false } },
    check_for_update_on_startup: false,
    analytics: { enabled: false },
    // A snapshot of the shell would put the granted secrets on the disk.
    features: { shell_snapshot: false, plugins: false, apps: false, image_generation: false },
    shell_environment_policy: { inherit: "all", ignore_default_excludes: true },
    // Debian's login shell would set a PATH without our tools.
    allow_login_shell: false,
    // The repository's own settings could add hooks and servers.
    projects: { [cwd]: { trust_level: "untrusted" } },
    // It would begin without a server that takes over a second to start. With 0 it waits for each.
    mcp_optional_startup_grace_ms: 0,
    mcp_servers: Object.fromEntries(servers),
  };
  return `${pairsOf(config).join("\n")}\n`;
}

/** Strings, numbers and booleans are written in TOML as they are in JSON. */
function toToml(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(toToml).join(", ")}]`;
  if (typeof value === "object" && value !== null) return `{ ${pairsOf(value).join(", ")} }`;
  return JSON.stringify(value);
}

function pairsOf(table: object): string[] {
  return Object.entries(table)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${JSON.stringify(key)} = ${toToml(value)}`);
}
