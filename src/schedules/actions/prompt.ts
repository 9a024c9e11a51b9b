import type { Prompt } from "../../config/schedule-actions.ts";
import { msOf } from "../../config/schedule-trigger.ts";
import type { Config } from "../../config/schema.ts";
import { secretsOf } from "../../config/secret-keys.ts";
import { PermanentError } from "../../errors/errors.ts";
import type { Job } from "../../protocol/jobs.ts";
import type { Zoned } from "../../store/schedules.ts";
import { serverNames } from "../problems.ts";
import type { Outcome, Turn } from "./action.ts";
import { inSandbox } from "./sandbox.ts";

const SAMPLING = { timeout: "2m", maxTokens: 4096 };

/** Agents, and the runner around them, expect to work in a git repository. */
const EMPTY_REPOSITORY: Job = {
  kind: "commands",
  tools: [],
  commands: [{ name: "setup", cmd: "git init -q && git commit -q --allow-empty -m Start" }],
};

export async function promptAction(prompt: Prompt, turn: Turn): Promise<Outcome> {
  if (prompt.via === "client") return askClient(prompt, turn);

  const { config, gateway } = turn.parts;
  const mcpServers = serversFor(prompt, config());

  return inSandbox(turn, {
    kind: "agent",
    adjust: (settings) => ({
      ...settings,
      agent: prompt.agent ?? settings.agent,
      model: prompt.model ?? settings.model,
      budget_usd: Math.min(settings.budget_usd, prompt.budget_usd ?? Infinity),
    }),

    async run(doJob, caller) {
      const { agent, command } = caller.settings();
      const model = agent === "command" ? caller.settings().model : gateway.modelFor(caller);
      const briefing = briefingFor(prompt, turn.definition);
      if (!turn.definition.repo) await doJob(EMPTY_REPOSITORY);

      const job = { kind: "agent", agent, command, model, briefing, mcpServers } as const;
      const { error, summary } = await doJob(job);
      return error
        ? { status: "failed", summary: "The agent failed.", output: error }
        : { status: "ok", summary: "The agent answered.", output: summary };
    },
  });
}

function serversFor(prompt: Prompt, config: Config): Record<string, unknown> | undefined {
  const { scheduling } = config;
  const servers = serverNames(prompt, config).map(
    (it) => [it, scheduling.mcp_servers[it]] as const,
  );
  const rest = { ...config, schedules: [], scheduling: { ...scheduling, mcp_servers: {} } };
  const ownKeys = secretsOf(rest).filter(({ length }) => length >= 8);

  for (const [name, server] of servers) {
    if (!ownKeys.some((key) => JSON.stringify(server).includes(JSON.stringify(key).slice(1, -1))))
      continue;
    throw new PermanentError(
      `The MCP server ${name} holds one of issuedock's own keys, which no sandbox may see.`,
      "Give it a separate key.",
    );
  }
  return servers.length > 0 ? Object.fromEntries(servers) : undefined;
}

function briefingFor({ text }: Prompt, { name, repo }: Zoned): string {
  const place = repo ? `a checkout of \`${repo}\`` : "an empty repository";
  return [
    `You were started by the schedule \`${name}\`, and work alone in a sandbox, in ${place}.`,
    "Nobody can answer a question. Files that you change are thrown away: only your closing",
    "message is kept, so put your whole answer in it. Never print a secret.",
    `\n# The task\n\n${text}`,
  ].join("\n");
}

async function askClient({ text }: Prompt, turn: Turn): Promise<Outcome> {
  const { schedules, definition, signal } = turn;
  const client = schedules.clients.get(definition.name);
  if (!client) {
    throw new PermanentError(
      "The MCP client that made this schedule is no longer connected.",
      "Call update_schedule from the client that is to answer from now on.",
    );
  }

  const timeoutMs = msOf(definition.timeout ?? SAMPLING.timeout);
  const { maxTokens } = SAMPLING;
  const answer = await client.sample({ prompt: text, maxTokens, timeoutMs, signal });
  return { status: "ok", summary: "The MCP client answered.", output: answer.text };
}
