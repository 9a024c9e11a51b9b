// One piece of work: the issue itself or a round of feedback, which end in one push, or a review.

import * as z from "zod";
import { claim } from "./findings.ts";
import { gateReport } from "./gate-report.ts";

/** One thing that an agent is told as its turn begins. `briefing/prompts.ts` has the words. */
const prompt = z.discriminatedUnion("kind", [
  /** What is `feedback` on our pull request is `requests` on a person's. */
  z.object({ kind: z.enum(["feedback", "requests", "messages"]), ids: z.array(z.number()) }),
  z.object({ kind: z.literal("answer"), question: z.string(), by: z.string(), answer: z.string() }),
  z.object({ kind: z.literal("correction"), problem: z.string(), advice: z.string() }),
  z.object({ kind: z.literal("send_back"), by: z.string(), reasons: z.string() }),
  z.object({
    kind: z.enum(["paths_rejected", "secret_rejected"]),
    by: z.string(),
    reasons: z.string(),
    paths: z.array(z.string()),
  }),
  z.object({ kind: z.enum(["take_in", "wrap_up"]) }),
  z.object({ kind: z.literal("setup_failed"), output: z.string() }),
  z.object({ kind: z.literal("text"), text: z.string() }),
]);
export type Prompt = z.infer<typeof prompt>;

const fileChange = z.object({ path: z.string(), added: z.number(), removed: z.number() });

export const description = z.object({ title: z.string(), body: z.string() });
export type Description = z.infer<typeof description>;

/** A commit that the next turn begins by merging. */
const merge = z.object({
  /** People's new commits on the run's own branch, or the base of a pull request in conflict. */
  of: z.enum(["branch", "base"]),
  commit: z.string(),
  /** The merge is all that the turn is for, so only a conflict needs the agent. */
  skipAgentIfClean: z.boolean(),
});
export type Merge = z.infer<typeof merge>;

export const work = z.object({
  goal: z.discriminatedUnion("kind", [
    z.object({ kind: z.literal("issue") }),
    /** `base` is the pull request's head when the round began. `fixes` are ids of findings. */
    z.object({ kind: z.literal("round"), base: z.string(), fixes: z.array(z.number()).optional() }),
    /** A review of a person's pull request. It changes nothing. `since` was reviewed before. */
    z.object({ kind: z.literal("review"), since: z.string().optional() }),
  ]),
  /** The ids of the feedback that its turns have taken. */
  feedback: z.array(z.number()),

  /** The latest commit that was taken from an agent. */
  head: z.string(),
  /** The first files that it changes against the base, and how many there are in all. */
  changes: z.array(fileChange),
  changeCount: z.number(),
  /** Where the run's branch on GitHub is, as far as this work knows. A push must build on it. */
  branchTip: z.string().optional(),
  /** Commits of the base and of people. The agent may rewrite its own history, and never these. */
  mustContain: z.array(z.string()),
  merge: merge.optional(),
  /** GitHub will not take its push until it has the base's newer workflows. */
  needsBase: z.boolean().optional(),

  /** The index of the present step in the plan, and the commit that it began from. */
  step: z.number(),
  stepStart: z.string(),
  /** What the latest turn was told. */
  prompts: z.array(prompt),
  repairs: z.number(),
  sendBacks: z.number(),
  /** In the present step. */
  corrections: z.number(),

  /** From the agents: closing words, the plan, the pull request's text, and replies by thread. */
  summary: z.string().optional(),
  agentPlan: z.string().optional(),
  description: description.optional(),
  title: z.string().optional(),
  replies: z.record(z.string(), z.string()),

  /** What people should know of work that the agent left where the hand-in could not take it. */
  leftOut: z.array(z.string()),

  /** An agent was told to wrap up, because a limit was near. */
  wasWrappedUp: z.boolean().optional(),

  /** What a reviewer has handed in, until the gate has run the tests of its claims. */
  unproved: z
    .object({ claims: z.array(claim), comments: z.array(z.string()), sendsBack: z.boolean() })
    .optional(),
  /** The last gate that ran, whether it passed or not. */
  gate: gateReport.optional(),
  /** What people have decided, by the ids of what they were shown. */
  approved: z.array(z.string()),
  rejected: z.array(z.string()),
  /** `head` has come through every step of the pipeline. */
  isPublishable: z.boolean(),
});
export type Work = z.infer<typeof work>;

const PURPOSES = [
  "task",
  "repair",
  "correction",
  "send_back",
  "feedback",
  "merge",
  "review",
] as const;

export const turn = z.object({
  purpose: z.enum(PURPOSES),
  /** The last event before it, so that what the agent asks in this turn can be found. */
  afterEvent: z.number(),
  /** The sandbox is awake, and whatever the mirror holds as handed in is this turn's. */
  hasBegun: z.boolean(),
  /** Whatever earlier turns left in the sandbox, or in a checkpoint, is thrown away first. */
  startsClean: z.boolean().optional(),
  /** A cap was near as it began, which the agent was told, or has come near since. */
  nearCap: z.enum(["known", "new"]).optional(),
  /** The turn is over and accepted, but the sub-issues that it proposed are yet to be opened. */
  accepted: z
    .object({
      words: z.string(),

      subIssues: z.array(description),
    })
    .optional(),
});
export type Turn = z.infer<typeof turn>;
