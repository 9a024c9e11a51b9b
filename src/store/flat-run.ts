// A run as version 0.1 stored it: one flat record for all phases. Only the upgrade reads this.
import * as z from "zod";
import { benchResult, releasedGate } from "./gate-report.ts";
import { plan } from "./plan.ts";
import { ending, runRecord } from "./run.ts";
import { description, turn } from "./work.ts";

const count = z.number().default(0);
const commit = z.string().optional();
const flag = z.boolean().default(false);

const flatPlan = z.object({
  ...plan.pick({ webUrl: true, cloneUrl: true, base: true, baseCommit: true, bench: true }).shape,
  startCommit: z.string(),
  image: z.string(),
  setup: z.string().optional(),
  verify: z.string().optional(),
  memoryFile: z.string().default(""),
  steps: plan.shape.steps.default([]),
  sendBacks: count,
  skills: plan.shape.skills.default([]),
});
export type FlatPlan = z.infer<typeof flatPlan>;

export const flatRun = z.object({
  ...runRecord.pick({
    ...{ id: true, traceId: true, repo: true, issue: true, role: true, branch: true },
    ...{ trigger: true, text: true, createdAt: true },
  }).shape,
  overrides: runRecord.shape.overrides.default({}),

  phase: z.enum([
    ...["queued", "planning", "preparing", "working", "verifying", "publishing"],
    ...["review", "waiting", "stopping", "ended"],
  ] as const),
  phaseAt: z.number(),
  startedAt: z.number().optional(),
  attempt: z.number().default(1),
  turn: count,
  replacements: count,
  lostOne: flag,
  parked: flag,
  pending: z.string().optional(),
  blockedBy: z.array(z.string()).default([]),
  plan: flatPlan.optional(),

  step: count,
  stepCommit: commit,
  repairs: count,
  sendBacks: count,
  corrections: count,
  purpose: turn.shape.purpose.default("task"),
  followUp: z.string().optional(),
  turnSeq: count,
  speaker: z.number().optional(),
  merge: z.object({ commit: z.string(), message: z.string(), alone: z.boolean() }).optional(),
  head: commit,
  rewind: flag,
  cleared: commit,

  summary: z.string().optional(),
  outline: z.string().optional(),
  description: description.optional(),
  replies: z.record(z.string(), z.string()).default({}),
  gate: releasedGate.optional(),
  bench: benchResult.optional(),

  pr: z.object({ number: z.number(), url: z.string() }).optional(),
  rounds: count,
  roundsGranted: count,
  roundCommit: commit,
  unfinishedOn: commit,
  mergeTried: z.number().optional(),
  wait: z
    .object({ for: z.enum(["question", "step", "protected_paths", "rounds"]), key: z.string() })
    .optional(),
  facts: z
    .object({ label: z.string(), pr: z.enum(["open", "merged", "closed"]).optional() })
    .default({ label: "none" }),
  stopRequest: ending.optional(),
  ending: ending.optional(),
  settled: flag,
});
export type FlatRun = z.infer<typeof flatRun>;
