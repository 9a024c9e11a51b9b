import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { paths } from "../paths.ts";
import { converse } from "./acp.ts";
import type { Turn } from "./agent.ts";

const DEFAULT_WINDOW = 200_000;
const MAX_OUTPUT_TOKENS = 32_000;

/** No calls home, no downloads, and none of the repository's own settings, plugins or servers. */
const SWITCHES = [
  "OPENCODE_PURE",
  "OPENCODE_DISABLE_AUTOUPDATE",
  "OPENCODE_DISABLE_MODELS_FETCH",
  "OPENCODE_DISABLE_DEFAULT_PLUGINS",
  "OPENCODE_DISABLE_LSP_DOWNLOAD",
  "OPENCODE_DISABLE_PROJECT_CONFIG",
  "OPENCODE_DISABLE_CLAUDE_CODE",
  "OPENCODE_DISABLE_EXTERNAL_SKILLS",
  "OPENCODE_EXPERIMENTAL_DISABLE_FILEWATCHER",
];

/** OpenCode, by ACP, with the gateway as its one provider. */
export function run(turn: Turn): Promise<string> {
  markPluginKitInstalled(turn.env.HOME ?? paths.root);

  const env = {
    ...turn.env,
    ...Object.fromEntries(SWITCHES.map((name) => [name, "true"])),
    OPENCODE_EXPERIMENTAL_BASH_DEFAULT_TIMEOUT_MS: String(30 * 60_000),
    OPENCODE_CONFIG_CONTENT: JSON.stringify(configOf(turn)),
  };
  return converse({ ...turn, env }, "exec opencode acp");
}

/** It would install this at each first start, although no plugin is loaded. */
function markPluginKitInstalled(home: string): void {
  const folder = join(home, ".config/opencode");
  const lock = { packages: { "": { dependencies: { "@opencode-ai/plugin": "*" } } } };

  mkdirSync(join(folder, "node_modules"), { recursive: true });
  writeFileSync(join(folder, "package-lock.json"), JSON.stringify(lock));
}

function configOf({ job: { model }, env }: Turn): object {
  const context = Number(env.ISSUEDOCK_CONTEXT_WINDOW) || DEFAULT_WINDOW;
  const limit = { context, output: Math.min(MAX_OUTPUT_TOKENS, Math.floor(context / 4)) };

  return {
    model: `issuedock/${model}`,
    small_model: `issuedock/${model}`,
    enabled_providers: ["issuedock"],
    provider: {
      issuedock: {
        npm: "@ai-sdk/anthropic",
        // The gateway ends a silent call, by the provider's own `timeouts.silence`.
        options: {
          baseURL: `${env.ANTHROPIC_BASE_URL}/v1`,
          apiKey: env.ANTHROPIC_API_KEY,
          timeout: false,
        },
        models: { [model]: { limit, modalities: { input: ["text", "image"], output: ["text"] } } },
      },
    },
    // Its question would reach no one. The briefing tells how to ask a person.
    permission: { "*": "allow", question: "deny", websearch: "deny" },
    // A title for the session would be a paid call.
    agent: { title: { disable: true } },
    share: "disabled",
    snapshot: false,
    lsp: false,
    formatter: false,
  };
}
