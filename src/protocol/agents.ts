// One descriptor for each agent: all that the orchestrator and the runner need to know of it.

export const AGENTS = ["claude-code", "builtin", "codex", "opencode", "acp", "command"] as const;
export type AgentName = (typeof AGENTS)[number];

/** Programs that an image may hold. agent-image/tools.json pins them. */
export const CLIS = ["claude", "codex", "opencode"] as const;
export type Cli = (typeof CLIS)[number];

export interface AgentDescriptor {
  clis: Cli[];
  /** The API in which it calls the gateway. */
  api: "messages" | "responses";
  /** It is the program that `command` names. That may have a model of its own, or none. */
  runsCommand?: boolean;
  /** Its output is read as events, and it can go on with a conversation that was cut short. */
  isFollowed: boolean;
  /** Where it keeps its conversations, below its home. */
  transcripts?: string;
  /** It takes a moment to start, so it is started before its turn. */
  standsBy?: boolean;
  /** After a safety refusal, it asks for another model by itself. */
  fallsBack?: boolean;
}

export const DESCRIPTORS: Record<AgentName, AgentDescriptor> = {
  "claude-code": {
    clis: ["claude"],
    api: "messages",
    isFollowed: true,
    transcripts: ".claude/projects",
    standsBy: true,
    fallsBack: true,
  },
  builtin: { clis: [], api: "messages", isFollowed: true },
  codex: { clis: ["codex"], api: "responses", isFollowed: true, transcripts: ".codex/sessions" },
  opencode: {
    clis: ["opencode"],
    api: "messages",
    isFollowed: true,
    transcripts: ".local/share/opencode",
  },
  acp: { clis: [], api: "messages", isFollowed: true, runsCommand: true },
  // A script may call either, and nothing outside the sandbox can tell.
  command: { clis: ["claude", "codex"], api: "messages", isFollowed: false, runsCommand: true },
};

export interface AgentChoice {
  agent: AgentName;
  command?: string;
}

/** Those that the agents need, and any that their commands name. */
export function clisOf(choices: AgentChoice[]): Cli[] {
  const isUsed = (cli: Cli, { agent, command = "" }: AgentChoice): boolean => {
    const { clis, runsCommand } = DESCRIPTORS[agent];
    return clis.includes(cli) || (runsCommand === true && command.split(/\W+/).includes(cli));
  };
  return CLIS.filter((cli) => choices.some((choice) => isUsed(cli, choice)));
}
