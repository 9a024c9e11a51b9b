// Roles and pipelines as people write them. There is no key for secrets, egress, limits or trust.
import * as z from "zod";
import { AGENTS } from "../protocol/agents.ts";
import { numeric, oneOf } from "./units.ts";
import { section } from "./yaml-file.ts";

export const OUTPUTS = ["plan", "review", "sub_issues", "pull_request"] as const;

/** The steps of a pipeline that need no agent. */
export const PLAIN_STEPS = ["tester", "approval"] as const;

/** Which steps a round of feedback goes through: the author and all after it, or the author alone. */
export const ROUND_STEPS = ["all-steps", "author-only"] as const;

const text = z.string().trim().min(1);
const word = text.toLowerCase();

/** One entry may be written without the brackets. */
function listOf(entry: z.ZodType<string>) {
  return z.preprocess((it) => (typeof it === "string" ? [it] : it), z.array(entry));
}

export const roleName = z
  .string()
  .regex(/^[a-z][a-z0-9_-]{0,39}$/, "a name is made of lower-case letters, digits, - and _")
  .refine(
    (name) => ![...PLAIN_STEPS, "spawn"].includes(name),
    "tester, approval and spawn are taken: choose another name",
  );

/** Nothing has a default, so that an override changes only the keys that it names. */
export const role = section({
  briefing: text.optional(),
  agent: oneOf(AGENTS).optional(),
  command: text.optional(),
  model: text.optional(),
  budget_usd: numeric(z.number().min(0)).optional(),
  changes: listOf(text).optional(),
  max_lines: numeric(z.int().min(1)).optional(),
  output: oneOf(OUTPUTS).optional(),
  posts: z.boolean().optional(),
  skills: listOf(word).optional(),
});
export type Role = z.infer<typeof role>;

const pipeline = z.preprocess(
  (it) => (Array.isArray(it) ? { steps: it } : it),
  section({
    steps: z.array(word).min(1).max(20),
    send_backs: numeric(z.int().min(0).max(10)).default(2),
    rounds: oneOf(ROUND_STEPS).default("all-steps"),
  }),
);

function named<Value extends z.ZodType>(value: Value) {
  return z
    .record(roleName, value, {
      error: (issue) => (issue.code === "invalid_key" ? issue.issues[0]?.message : undefined),
    })
    .default({});
}

export const roleSettings = { roles: named(role), pipelines: named(pipeline) };

export const roleFile = section(roleSettings);
export type Roles = z.infer<typeof roleFile>;
