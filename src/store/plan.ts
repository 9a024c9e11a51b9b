import * as z from "zod";
import { OUTPUTS, ROUND_STEPS } from "../config/roles.ts";
import { builtEnvironment } from "../environment/built.ts";
import { AGENTS, CLIS } from "../protocol/agents.ts";
import { changeRule } from "./change-rule.ts";

/** A role as it stood when the run began, with its briefing filled in. */
const agentStep = z.object({
  kind: z.literal("agent"),
  role: z.string(),
  briefing: z.string(),
  agent: z.enum(AGENTS).optional(),
  command: z.string().optional(),
  model: z.string().optional(),
  budgetUsd: z.number().optional(),
  /** Globs. Absent, it may change anything. */
  changes: z.array(z.string()).optional(),
  maxLines: z.number().optional(),
  output: z.enum(OUTPUTS).optional(),
  posts: z.boolean(),
  skills: z.array(z.string()),
  /** It writes the repository's settings file, which the gate then proves from scratch. */
  writesSettings: z.boolean().optional(),
});
export type AgentStep = z.infer<typeof agentStep>;

const step = z.union([
  agentStep,
  z.object({ kind: z.enum(["tester", "approval"]), role: z.string() }),
]);
export type Step = z.infer<typeof step>;

/** Where a skill's text is. It is read when a turn needs it. */
const skillSource = z.object({
  name: z.string(),
  repo: z.string(),
  commit: z.string(),
  path: z.string(),
});
export type SkillSource = z.infer<typeof skillSource>;

/** How the run's commits and its pull request are written. */
const conventions = z.object({
  author: z.object({ name: z.string(), email: z.string() }),
  signOff: z.boolean(),
  /** Where the repository has Conventional Commits, the type that the issue suggests. */
  type: z.string().optional(),
  /** For pull requests. */
  template: z.string().optional(),
  /** What GitHub would refuse. */
  rules: z.array(changeRule).default([]),
});
export type Conventions = z.infer<typeof conventions>;

/** What is worked out from the base branch before a sandbox starts. */
export const plan = z.object({
  webUrl: z.string(),
  cloneUrl: z.string(),
  base: z.string(),
  baseCommit: z.string(),
  environment: builtEnvironment,
  /** For the agent: what fails on the base, before any change. */
  alreadyRed: z.string().optional(),
  bench: z.string().optional(),
  memoryFile: z.string(),
  conventions: conventions.optional(),
  /** On a person's pull request: why changes are offered as suggestions, and not pushed. */
  offersBecause: z.string().optional(),
  /** Those that its agents need. */
  clis: z.array(z.enum(CLIS)).optional(),
  /** The config's, for which those were chosen. */
  defaultAgent: z.object({ agent: z.enum(AGENTS), command: z.string().optional() }).optional(),
  steps: z.array(step),
  sendBacks: z.number(),
  /** Whether a round of feedback also goes through the steps that follow the author's. */
  rounds: z.enum(ROUND_STEPS),
  skills: z.array(skillSource),
});
export type Plan = z.infer<typeof plan>;
