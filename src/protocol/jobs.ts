import * as z from "zod";
import { testRun } from "../test-results/test-run.ts";
import { AGENTS } from "./agents.ts";

const commitId = z.string().regex(/^[0-9a-f]{40}([0-9a-f]{24})?$/);

/** What a sandbox is given with each job. It crosses the tunnel, and stays in memory or tmpfs. */
const grants = z.object({
  env: z.record(z.string(), z.string()),
  /** Paths in the checkout, and their text. */
  files: z.record(z.string(), z.string()),
  /** Certificates to trust, for a registry behind a company's own authority. */
  certificates: z.string().optional(),
  /** The address of each ecosystem's registry, where this machine's settings name one. */
  mirrors: z.record(z.string(), z.string()).optional(),
});
export type Grants = z.infer<typeof grants>;

const variables = z.record(z.string(), z.string());

const command = z.object({
  name: z.string(),
  cmd: z.string(),
  /** `bash` stops at the first error, as in a workflow. Absent, it is `sh`. */
  shell: z.enum(["sh", "bash"]).optional(),
  /** From the checkout's root. */
  folder: z.string().optional(),
  variables: variables.optional(),
  /** It is stopped after this long in all, or this long with no output and no work. */
  limitMs: z.number().optional(),
  stallMs: z.number().optional(),
  /** Asks for each test's result. `report` is a glob for a runner that is not known by name. */
  collect: z.object({ report: z.string().optional() }).optional(),
});
export type JobCommand = z.infer<typeof command>;

/** Checks out a commit, then runs commands in order until one fails. */
const commandsJob = z.object({
  kind: z.literal("commands"),
  checkout: z.object({ commit: commitId, branch: z.string().optional() }).optional(),
  /** Keys by name. Commands of a name are left out in a sandbox that ran them under that key. */
  reuse: z.record(z.string(), z.string()).optional(),
  /** For these commands, and for every later job of the sandbox. */
  variables: variables.optional(),
  /** A command that fails does not end the job. */
  keepGoing: z.boolean().optional(),
  /** Its commands are not reported as events. */
  quiet: z.boolean().optional(),
  /** Asks for the result's `traces`. */
  findTraces: z.boolean().optional(),
  /** Asks for the result's `caches`, and gives the folders in which commands have run. */
  findCaches: z.array(z.string()).optional(),
  /** It only sets up, so the hosts that are allowed for setup alone are open while it runs. */
  onlySetsUp: z.boolean().optional(),
  /** The sandbox will then wait for a run. */
  isAhead: z.boolean().optional(),
  /** Claude Code is started with this model, to wait for its turn. */
  standby: z.object({ model: z.string() }).optional(),
  /** It is always empty. A runner of version 0.1 refuses a job without it. */
  tools: z.array(z.string()),
  commands: z.array(command),
});
export type CommandsJob = z.infer<typeof commandsJob>;

/** As in the `mcpServers` of an `.mcp.json`, except that a `url` is a path on the gateway. */
const mcpServers = z.record(
  z.string(),
  z.discriminatedUnion("type", [
    z.object({ type: z.literal("http"), url: z.string() }),
    z.object({
      type: z.literal("stdio"),
      command: z.string(),
      args: z.array(z.string()).optional(),
      env: z.record(z.string(), z.string()).optional(),
    }),
  ]),
);
export type McpServers = z.infer<typeof mcpServers>;

/** One turn of an agent. What it leaves is committed and handed to the gateway. */
const agentJob = z.object({
  kind: z.literal("agent"),
  agent: z.enum(AGENTS),
  command: z.string().optional(),
  model: z.string(),
  briefing: z.string(),
  /** What a later turn is about. An agent that still has its transcript is told only this. */
  followUp: z.string().optional(),
  /** Where the turn begins. With `alone`, the agent runs only if the merge has a conflict. */
  start: z
    .object({
      commit: commitId,
      branch: z.string(),
      merge: z.object({ commit: commitId, message: z.string(), alone: z.boolean() }).optional(),
      /** Nothing that an earlier turn left is kept: no file, stash, branch or checkpoint. */
      clean: z.boolean().optional(),
    })
    .optional(),
  /** No turn came before it, so the gateway has kept nothing to restore. */
  first: z.boolean().optional(),
  /** The text of each SKILL.md, by name. */
  skills: z.record(z.string(), z.string()).optional(),
  /** The images in base64, by file name. */
  attachments: z.record(z.string(), z.string()).optional(),
  /** The name of the file for structured output. */
  outputFile: z.string().optional(),
  /** Without one, nothing is handed in. */
  commitMessage: z.string().optional(),
  author: z.object({ name: z.string(), email: z.string() }).optional(),
  mcpServers: mcpServers.optional(),
});
export type AgentJob = z.infer<typeof agentJob>;

const job = z.discriminatedUnion("kind", [commandsJob, agentJob]);
export type Job = z.infer<typeof job>;

export const order = z.object({ id: z.string(), job, grants });
export type Order = z.infer<typeof order>;

export const commandResult = z.object({
  name: z.string(),
  cmd: z.string(),
  exitCode: z.number(),
  output: z.string(),
  durationMs: z.number(),
  /** It was not run now: the sandbox came with its result. */
  reused: z.boolean().optional(),
  /** It did not end by itself, but at one of its limits. */
  stopped: z.enum(["limit", "stall"]).optional(),
  /** How long after its start it last printed something. */
  lastOutputMs: z.number().optional(),
  testRun: testRun.optional(),
});
export type CommandResult = z.infer<typeof commandResult>;

/** Work that an agent left where the hand-in could not take it, or took in a way worth saying. */
const handInProblem = z.object({
  /** Such as "large-file" or "stash". A newer runner may know more kinds. */
  kind: z.string(),
  /** What was found, for people and for the agent. It holds names that the agent chose. */
  message: z.string(),
  /** What the agent should do about it. */
  advice: z.string(),
  /** People should hear of it, but it is no reason for another turn. */
  mentionOnly: z.boolean().optional(),
});
export type HandInProblem = z.infer<typeof handInProblem>;

const cache = z.object({
  /** From the sandbox's own folder, and never out of it. */
  path: z.string().regex(/^(home|repo)(\/(?!\.\.(\/|$))[^/]+)+$/),
  /** The checks add to it, so a snapshot of the install lacks some of it. */
  isFilledByChecks: z.boolean(),
});
export type Cache = z.infer<typeof cache>;

export const jobResult = z.object({
  /** Why the job could not be done. A command that ran and failed is not an error. */
  error: z.string().optional(),
  commands: z.array(commandResult).default([]),
  /** The agent's closing words. */
  summary: z.string().default(""),
  /** What it wrote to the output file. */
  output: z.string().optional(),
  /** The commit that it says it ended on. */
  head: commitId.optional(),
  /** The agent was cut short, because the orchestrator asked for that. */
  interrupted: z.boolean().optional(),
  handInProblems: z.array(handInProblem).optional(),
  /** What the commands left that a snapshot would lose: edits to tracked files, and processes. */
  traces: z.object({ editedFiles: z.array(z.string()), processes: z.number() }).optional(),
  caches: z.array(cache).max(100).optional(),
});
export type JobResult = z.infer<typeof jobResult>;
