// How the Claude Code CLI is set up to work alone, in one turn, with no one to wake it.

const FLAGS = [
  "--print",
  "--input-format=stream-json",
  "--output-format=stream-json",
  "--verbose",
  // The sandbox is the boundary, and no one is there to answer a prompt.
  "--dangerously-skip-permissions",
  // Without these, the repository's own settings could set hooks, servers and the environment.
  // They also keep the CLI from loading CLAUDE.md files, which the briefing holds.
  "--setting-sources=user",
  "--strict-mcp-config",
];

const WITHHELD_TOOLS = [
  // With these the model ends its turn to be woken later, but the end of its turn is final here.
  ...["Monitor", "Workflow", "ScheduleWakeup", "CronCreate", "CronDelete", "CronList"],
  ...["SendMessage", "ListAgents", "TaskStop"],
  // Only what is in the checkout is handed in, and only the closing message is read.
  ...["EnterWorktree", "ExitWorktree", "ReportFindings"],
];

const AFTER_COMPACTION =
  "Your briefing was summarised with the rest. Its rules, and the instructions of the repository, still hold. Read the file that $BRIEFING_FILE names before you go on.";

const SETTINGS = {
  // WebFetch would first ask Anthropic about the host. The egress list decides that here.
  skipWebFetchPreflight: true,
  hooks: {
    SessionStart: [
      { matcher: "compact", hooks: [{ type: "command", command: `echo '${AFTER_COMPACTION}'` }] },
    ],
  },
};

/** A command is killed at its timeout, so the CLI's own two minutes would end many test suites. */
const DEFAULT_VARIABLES = {
  BASH_DEFAULT_TIMEOUT_MS: String(10 * 60_000),
  BASH_MAX_TIMEOUT_MS: String(60 * 60_000),
  // It would begin without an MCP server that is still being installed.
  MCP_CONNECTION_NONBLOCKING: "0",
  MCP_CONNECT_TIMEOUT_MS: String(2 * 60_000),
  MCP_TIMEOUT: String(2 * 60_000),
};

const FIXED_VARIABLES = {
  CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
  // Its own advice is to push and open pull requests, and its git status would be out of date.
  CLAUDE_CODE_DISABLE_GIT_INSTRUCTIONS: "1",
  // It would move a slow command to the background, and the model would end its turn to wait.
  CLAUDE_CODE_DISABLE_BACKGROUND_TASKS: "1",
  // It would attach the file for each "@path" in the briefing, even one that an issue names.
  CLAUDE_CODE_DISABLE_FILE_MENTIONS: "1",
  // Notes for later sessions would cost turns, and be removed with the sandbox.
  CLAUDE_CODE_DISABLE_AUTO_MEMORY: "1",
  IS_SANDBOX: "1",
};

export function claudeFlags(env: NodeJS.ProcessEnv): string[] {
  const withheld = env.ISSUEDOCK_WEB_SEARCH ? WITHHELD_TOOLS : [...WITHHELD_TOOLS, "WebSearch"];
  return [...FLAGS, `--disallowed-tools=${withheld}`, `--settings=${JSON.stringify(SETTINGS)}`];
}

export function claudeVariables(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return { ...DEFAULT_VARIABLES, ...env, ...FIXED_VARIABLES };
}
