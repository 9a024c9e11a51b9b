// A run as it is stored, in JSON. A field that is added later needs a default, so that older
// records still open.

import * as z from "zod";
import { finding } from "./findings.ts";
import { untestedLines } from "./gate-report.ts";
import { type AgentStep, type Plan, plan, type Step } from "./plan.ts";
import { description, turn, type Work, work } from "./work.ts";

/** A run's phase in fewer words, as the API and the metrics give it. */
export const STATUSES = [
  "queued",
  "running",
  "waiting",
  "in_review",
  "done",
  "failed",
  "cancelled",
] as const;
export type Status = (typeof STATUSES)[number];

export const ending = z.object({
  state: z.enum(["done", "failed", "cancelled"]),
  /** One plain sentence. */
  reason: z.string(),
  /** The next step for a person, in Markdown of our own. */
  advice: z.string().optional(),
  /** Output that explains it. Untrusted. */
  detail: z.string().optional(),
});
export type Ending = z.infer<typeof ending>;

const issueText = z.object({
  title: z.string(),
  body: z.string(),
  author: z.string(),
  openedAt: z.string().optional(),
  comments: z.array(z.object({ author: z.string(), body: z.string(), at: z.string().optional() })),
});
export type IssueText = z.infer<typeof issueText>;

/** What a run waits for. `key` is that of the inbox item. */
const question = z.object({
  for: z.enum(["question", "step", "protected_paths", "secret", "rounds", "hosts"]),
  key: z.string(),
  /** For an approval, the id of the content that was shown. */
  content: z.string().optional(),
});
export type Question = z.infer<typeof question>;

/** What a run does once it has a slot and has read the repository. */
const resume = z.discriminatedUnion("kind", [
  z.object({ kind: z.enum(["attempt", "round"]) }),
  z.object({ kind: z.literal("answer"), question, work }),
]);
export type Resume = z.infer<typeof resume>;

/** One stay among the running runs. */
const slot = z.object({
  /** The time from which its limit counts. */
  startedAt: z.number(),
  sandboxesLost: z.number(),
  /** Why its sandbox is not running yet. */
  pending: z.string().optional(),
});
export type Slot = z.infer<typeof slot>;

const state = z.discriminatedUnion("phase", [
  z.object({ phase: z.literal("queued"), resume, blockedBy: z.array(z.string()) }),
  z.object({ phase: z.literal("planning"), slot, resume }),
  z.object({ phase: z.literal("preparing"), slot, work, turn }),
  z.object({ phase: z.literal("working"), slot, work, turn }),
  z.object({ phase: z.literal("verifying"), slot, work }),
  z.object({ phase: z.literal("publishing"), slot, work, isPushed: z.boolean() }),
  z.object({ phase: z.literal("waiting"), question, resume }),
  z.object({ phase: z.literal("review") }),
  z.object({
    phase: z.literal("stopping"),
    slot,
    ending,
    work: work.optional(),
    /** An agent may still be at work, and have commits to hand in. */
    isMidTurn: z.boolean(),
    /** It was stopped from outside, through no fault of the work. */
    isCutShort: z.boolean(),
  }),
  z.object({ phase: z.literal("ended"), ending, sandboxesRemoved: z.boolean() }),
]);
export type State = z.infer<typeof state>;
export type Phase = State["phase"];
export type StateIn<P extends Phase> = Extract<State, { phase: P }>;

const pullRequest = z.object({
  number: z.number(),
  url: z.string(),
  state: z.enum(["open", "merged", "closed"]),
  description,
  /** The work whose commit was last pushed to it, and of which its text tells if it is ours. */
  shows: work.optional(),
  /** The search for changed lines that no test holds. What it `found` is yet to reach the text. */
  untested: z.object({ is: z.enum(["due", "found", "done"]), result: untestedLines.optional() }),
  /** Rounds of feedback so far, and how many of them a person has since let pass. */
  rounds: z.number(),
  roundsGranted: z.number(),
  /** The newest approving review, and whether its commit is the head, green and free of conflicts. */
  approval: z
    .object({
      review: z.number(),
      commit: z.string(),
      at: z.number().optional(),
      isMergeable: z.boolean(),
      /** GitHub's own rules are not met. */
      isBlocked: z.boolean().optional(),
    })
    .optional(),
  /** Stored before GitHub is asked, so that no crash can leave its auto-merge on unnoticed. */
  merging: z
    .object({ review: z.number(), is: z.enum(["due", "with_github", "blocked"]) })
    .optional(),
  /** This review merges nothing: feedback came with or after it, or GitHub refused the merge. */
  spentApproval: z.number().optional(),
  /** When the last message was sent. An older approval may yet be read, and merges nothing either. */
  messagedAt: z.number().optional(),
});
export type PullRequest = z.infer<typeof pullRequest>;

/** What a run knows of a pull request that it did not open. */
const externalPull = z.object({
  isFork: z.boolean(),
  /** It is no fork, and its author is trusted. Any other code is given no secret and no MCP server. */
  isTrusted: z.boolean(),
  /** The head when a trusted user last asked for something. Of a fork, nothing else is ever run. */
  askedAt: z.string(),
  /** From `/agent watch`. Reviews since then are answered, and so are failed checks. */
  watchingSince: z.number().optional(),
  /** Set once a review has begun. A head other than this one is then due for another. */
  reviewsPast: z.string().optional(),
  /** The last commit whose review was posted, and the findings of all reviews. Later runs inherit them. */
  reviewed: z.string().optional(),
  /** The base branch of that review. Against another, the same commit is another change. */
  reviewedAgainst: z.string().optional(),
  findings: z.array(finding),
});
export type ExternalPull = z.infer<typeof externalPull>;

export const runRecord = z.object({
  id: z.string(),
  /** Counts the changes of `state`. The outcome of an effect that began earlier is dropped. */
  version: z.number(),
  traceId: z.string(),
  repo: z.string(),
  /** GitHub numbers issues and pull requests together, so `issue` is the number of either. */
  subject: z.enum(["issue", "pull"]),
  issue: z.number(),
  /** A role or a pipeline. `roleOf` gives the role that is at work. */
  role: z.string(),
  branch: z.string(),
  trigger: z.object({
    kind: z.enum(["label", "manual", "comment", "auto_review"]),
    by: z.string(),
  }),
  /** Frozen when the run was asked for. */
  text: issueText,
  createdAt: z.number(),
  /** When its label was applied, which may be long before that was seen. */
  labelledAt: z.number().optional(),
  /** One of our labels was seen on the issue, so its removal ends the run. */
  isLabelled: z.boolean(),
  /** From the `model:` and `budget:` labels. */
  overrides: z.object({ model: z.string().optional(), budgetUsd: z.number().optional() }),

  state,
  /** When it entered its present phase, step or turn. */
  movedAt: z.number(),
  /** The error that its present effect keeps meeting. */
  trouble: z
    .object({
      error: z.string(),
      failures: z.number(),
      /** How many of the latest failures were no outage. */
      unexplained: z.number(),
      retryAt: z.number(),
    })
    .optional(),

  /** These go into the names of sandboxes and jobs. `turns` counts over all attempts. */
  attempt: z.number(),
  turns: z.number(),
  plan: plan.optional(),
  /** The numbers of those that it has opened. Their cap holds over all attempts. */
  subIssues: z.array(z.number()),
  sandbox: z.object({
    /** How many came before it. */
    generation: z.number(),
    isSetUp: z.boolean(),
    /** Setup has failed on the base, although its environment was proved. */
    hasFailedSetup: z.boolean().optional(),
    /** The step whose conversation the agent remembers. */
    transcriptStep: z.number().optional(),
  }),

  /** Outlives a retry. */
  pullRequest: pullRequest.optional(),
  /** A run whose subject is a pull request has this and `pullRequest` from the start. */
  externalPull: externalPull.optional(),
  /** The last work that came to an end. The next attempt or round goes on from what is `kept`. */
  lastWork: work
    .extend({
      fate: z.enum(["published", "kept", "dropped"]),
      /** Version 0.1 did not record the last commit that was handed in. The mirror has it. */
      headIsInMirror: z.boolean().optional(),
    })
    .optional(),
});
export type Run = z.infer<typeof runRecord>;

export type NewRun = Pick<Run, "repo" | "issue" | "role" | "branch" | "trigger" | "text"> &
  Partial<Pick<Run, "subject" | "labelledAt" | "pullRequest" | "externalPull">>;

export function newRun(fields: NewRun, ids: Pick<Run, "id" | "traceId">, now: number): Run {
  return {
    subject: "issue",
    ...fields,
    ...ids,
    version: 1,
    createdAt: now,
    isLabelled: fields.trigger.kind === "label",
    overrides: {},
    state: { phase: "queued", resume: { kind: "attempt" }, blockedBy: [] },
    movedAt: now,
    attempt: 1,
    turns: 0,
    subIssues: [],
    sandbox: { generation: 0, isSetUp: false },
  };
}

export function statusOf({ state }: Run): Status {
  if (state.phase === "queued" || state.phase === "waiting") return state.phase;
  if (state.phase === "review") return "in_review";
  return state.phase === "ended" ? state.ending.state : "running";
}

export function isLive({ state }: Run): boolean {
  return state.phase !== "ended";
}

/** It has ended and its sandboxes are gone, so nothing is left to do. */
export function isSettled({ state }: Run): boolean {
  return state.phase === "ended" && state.sandboxesRemoved;
}

export function endingOf({ state }: Run): Ending | undefined {
  return "ending" in state ? state.ending : undefined;
}

/** The work that is under way, or that waits for a person. */
export function activeWorkOf({ state }: Run): Work | undefined {
  if ("resume" in state) return state.resume.kind === "answer" ? state.resume.work : undefined;
  return "work" in state ? state.work : undefined;
}

export function latestWorkOf(run: Run): Work | undefined {
  return activeWorkOf(run) ?? run.lastWork;
}

export function planOf(run: Run): Plan {
  if (!run.plan) throw new Error(`Run ${run.id} is ${run.state.phase} without a plan.`);
  return run.plan;
}

export function externalPullOf(run: Run): ExternalPull {
  if (!run.externalPull) throw new Error(`Run ${run.id} is not for a person's pull request.`);
  return run.externalPull;
}

export function stepOf(run: Run): Step | undefined {
  return run.plan?.steps[latestWorkOf(run)?.step ?? 0];
}

export function agentStepOf(run: Run): AgentStep {
  const step = stepOf(run);
  if (step?.kind !== "agent") throw new Error(`The present step of run ${run.id} has no agent.`);
  return step;
}

export function roleOf(run: Run): string {
  return stepOf(run)?.role ?? run.role;
}
