import type { Prompt } from "../config/schedule-actions.ts";
import { type Config, settingsFor } from "../config/schema.ts";
import { didYouMean } from "../config/suggest.ts";
import { messageOf } from "../errors/errors.ts";
import { DESCRIPTORS } from "../protocol/agents.ts";
import type { Zoned } from "../store/schedules.ts";
import { isAllowed, publicUrl } from "./allowlist.ts";
import { draftIssue, draftOutage } from "./issue-text.ts";

/** Why a well-formed schedule cannot work with this config. Asked again at each firing. */
export function problemWith(schedule: Zoned, config: Config): string | undefined {
  const { repo, http, prompt, report } = schedule;

  if (repo && !config.repos.some(({ name }) => name === repo)) {
    return `${repo} is not watched. Add it to "repos" in the config.`;
  }
  if (http && !isAllowed(new URL(http.url), config.scheduling.allowed_urls)) {
    const fix = 'Add it, or a prefix of it, to "scheduling.allowed_urls" in the config.';
    return `Checks may not ask ${publicUrl(http.url)}. ${fix}`;
  }
  if (report?.to === "slack" && !config.notify.slack) {
    return 'Slack is not set up. Set "notify.slack" in the config.';
  }
  return prompt ? promptProblem(prompt, repo ?? "", config) : templateProblem(schedule);
}

/** The MCP servers that a prompt's agent is given. */
export function serverNames({ mcp_servers, via }: Prompt, { scheduling }: Config): string[] {
  return via === "client" ? [] : (mcp_servers ?? Object.keys(scheduling.mcp_servers));
}

function promptProblem(prompt: Prompt, repo: string, config: Config): string | undefined {
  const configured = Object.keys(config.scheduling.mcp_servers);
  const wanted = serverNames(prompt, config);
  const unknown = wanted.find((name) => !configured.includes(name));
  if (unknown) {
    const hint = configured.length > 0 ? didYouMean(unknown, configured) : "Add it there.";
    return `"scheduling.mcp_servers" has no "${unknown}". ${hint}`;
  }

  const settings = settingsFor(config, repo);
  const agent = prompt.agent ?? settings.agent;
  const lacksCommand =
    DESCRIPTORS[agent].runsCommand && !settings.command && prompt.via !== "client";
  return lacksCommand ? `"agent: ${agent}" needs "command" in the config.` : undefined;
}

function templateProblem(schedule: Zoned): string | undefined {
  const { issue, http } = schedule;
  try {
    if (issue) draftIssue(issue, schedule, Date.now());
    if (http?.issue) draftOutage(http, schedule, Date.now());
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}
