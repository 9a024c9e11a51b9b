import { stringify } from "yaml";
import type { Label } from "../../github/labels.ts";

export const SCHEMA_FILE = "issuedock.schema.json";

export const LABELS: Label[] = [
  { name: "agent:spawn", description: "issuedock: write the change and open a pull request" },
  { name: "agent:scholar", description: "issuedock: research this and post a plan" },
  { name: "agent:mu", description: "issuedock: record what was learnt in the memory file" },
  { name: "agent:team", description: "issuedock: plan, code, review, test and document" },
  {
    name: "agent:review",
    description: "issuedock: review this pull request, and prove the findings",
  },
  { name: "agent:setup", description: "issuedock: work out how to build and test this repository" },
];

/** The config that `init` writes. What is commented out shows the default, or an example. */
export function starterConfig(repo: string, apiUrl: string | undefined): string {
  return `# yaml-language-server: $schema=./${SCHEMA_FILE}
# \${NAME} reads the environment, a .env file beside this one, or the vault.
# "issuedock config check" prints every key with its value.

repos:
  - ${repo}
  # - { name: acme/api, image: "python:3.13" }  # any key of "defaults" can be set here

github:
${apiUrl ? `  api_url: ${stringify(apiUrl).trim()}\n` : ""}  token: \${GITHUB_TOKEN}
  # webhook_secret: \${WEBHOOK_SECRET}  # optional: polling alone is enough

max_running: 3          # sandboxes at work at once
daily_budget_usd: 100   # for all runs together

defaults:
  agent: claude-code    # or builtin, codex, opencode, acp, command
  budget_usd: 10        # for one run
  egress: [npm, registries]   # a sandbox reaches package registries, and no other host
  # setup: npm ci       # detected when absent
  # verify: npm test    # detected when absent; must pass before a pull request opens
  # secrets: [DB_URL]   # from "issuedock secrets set DB_URL"
`;
}
