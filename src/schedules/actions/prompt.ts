import type { Prompt } from "../../config/schedule-actions.ts";
import { msOf } from "../../config/schedule-trigger.ts";
import { settingsFor } from "../../config/schema.ts";
import { PermanentError } from "../../errors/errors.ts";
import { clisOf } from "../../protocol/agents.ts";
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

  const { config, gateway, sandboxes } = turn.parts;
  const { agent, command } = settingsFor(config(), turn.definition.repo ?? "");
  sandboxes.runtime.useClis(clisOf([{ agent: prompt.agent ?? agent, command }]));

  const names = serverNames(prompt, config());
  const servers = Object.entries(config().scheduling.mcp_servers).filter(([it]) =>
    names.includes(it),
  );

  return inSandbox(turn, {
    kind: "agent",
    adjust: (settings) => ({
      ...settings,
      agent: prompt.agent ?? settings.agent,
      model: prompt.model ?? settings.model,
      mcp_servers: Object.fromEntries(
        servers.map(([name, it]) => [name, { ...it, roles: undefined }]),
      ),
      budget_usd: Math.min(settings.budget_usd, prompt.budget_usd ?? Infinity),
    }),

    async run(doJob, caller) {
      const worker = gateway.agentFor(caller);
      const briefing = briefingFor(prompt, turn.definition);
      if (!turn.definition.repo) await doJob(EMPTY_REPOSITORY);

      const job = { kind: "agent", ...worker, briefing } as const;
      const { error, summary } = await doJob(job);
      return error
        ? { status: "failed", summary: "The agent failed.", output: error }
        : { status: "ok", summary: "The agent answered.", output: summary };
    },
  });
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
