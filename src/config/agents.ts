import { type AgentChoice, type Cli, clisOf } from "../protocol/agents.ts";
import type { Config } from "./schema.ts";

/** The CLIs of all agents that the config names. A repository's own roles may come to need more. */
export function clisInUse({ defaults, repos, schedules }: Config): Cli[] {
  const all = repos.length > 0 ? repos : [defaults];
  const prompts = schedules.flatMap(({ prompt, repo }) => {
    const { agent, command } = repos.find(({ name }) => name === repo) ?? defaults;
    return prompt ? { agent: prompt.agent ?? agent, command } : [];
  });
  const steps = all.flatMap(({ agent, command, roles }): AgentChoice[] => [
    { agent, command },
    ...Object.values(roles).map((it) => ({
      agent: it.agent ?? agent,
      command: it.command ?? command,
    })),
  ]);
  return clisOf([...steps, ...prompts]);
}
