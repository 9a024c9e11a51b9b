// What a role hands in as JSON, beside its commits.

import * as z from "zod";
import { messageOf } from "../errors/errors.ts";
import type { Claim } from "../store/findings.ts";
import type { AgentStep } from "../store/plan.ts";
import { FINDINGS_GUIDE, findings } from "./findings.ts";

const line = z.string().trim().min(1).max(200);
const prose = z.string().trim().min(1).max(10_000);

const plan = z.object({
  summary: prose,
  steps: z
    .array(z.object({ description: prose, files: z.array(line).default([]) }))
    .min(1)
    .max(30),
  risks: z.array(prose).max(20).default([]),
});

const review = z
  .object({
    verdict: z.enum(["approve", "send_back"]),
    comments: z.array(prose).max(30).default([]),
    findings: findings.default([]),
  })
  .refine((it) => it.verdict === "approve" || it.comments.length + it.findings.length > 0, {
    path: ["comments"],
    error: "say what has to change",
  });

const subIssue = z.object({ title: line, body: prose });
export type SubIssue = z.infer<typeof subIssue>;

const pullRequest = z.object({ title: line, body: prose });

const title = z.object({ title: line.optional() });
const threadReplies = z.object({ replies: z.record(z.string(), prose).default({}) });
const replies = title.extend(threadReplies.shape);

/** In a round of feedback, every role hands in replies instead of its own output. */
export type OutputKind =
  NonNullable<AgentStep["output"]> | "replies" | "thread_replies" | "findings" | "title";

export type Output = Partial<{
  plan: z.infer<typeof plan>;
  review: Omit<z.infer<typeof review>, "findings">;
  findings: Claim[];
  sub_issues: SubIssue[];
  pull_request: z.infer<typeof pullRequest>;
  replies: Record<string, string>;
  title: string;
}>;

interface Format {
  schema: z.ZodType<Output>;
  /** When it is wanted, if not always. */
  when?: string;
  guide?: string;
}

function formatOf(kind: OutputKind, maxSubIssues: number): Format {
  switch (kind) {
    case "plan":
      return { schema: plan.transform((it) => ({ plan: it })) };
    case "review":
      return {
        schema: review.transform(({ findings, ...it }) => ({
          review: it,
          ...(findings.length > 0 && { findings }),
        })),
        guide: `${FINDINGS_GUIDE}\nA confirmed finding sends the work back. Keep \`comments\` for what no test can show, such as a part of the issue that is not done.`,
      };
    case "findings":
      return { schema: z.object({ findings }), guide: FINDINGS_GUIDE };
    case "thread_replies":
      return {
        schema: threadReplies,
        when: "To reply to each review thread by itself, by its number",
      };
    case "pull_request":
      return { schema: pullRequest.transform((it) => ({ pull_request: it })) };
    case "sub_issues":
      return {
        schema: z.object({ sub_issues: z.array(subIssue).max(maxSubIssues) }),
        when: "To have sub-issues opened",
      };
    case "replies":
      return {
        schema: replies,
        when: "To reply to each review thread, by its number, or to give the pull request a new title",
      };
    case "title":
      return { schema: title, when: "To give the pull request a better title than the issue's" };
  }
}

export function outputRequest(kind: OutputKind, maxSubIssues: number): string {
  const { schema, when = "Before you finish", guide } = formatOf(kind, maxSubIssues);
  const { $schema: _, ...shape } = z.toJSONSchema(schema, { io: "input" });
  return `${when}, write JSON of this schema to the file that \`$OUTPUT_FILE\` names.
It is a \`${kind}.json\` outside the checkout, and is gone at the start of each turn.

    ${JSON.stringify(shape)}${guide ? `\n\n${guide}` : ""}`;
}

/** The output, or what is wrong with it, in words for the model. */
export function readOutput(
  kind: OutputKind,
  text: string | undefined,
  maxSubIssues: number,
): { output: Output } | { problem: string } {
  const { schema, when } = formatOf(kind, maxSubIssues);
  if (!text?.trim()) return when ? { output: {} } : { problem: `You wrote no ${kind}.json.` };

  let json: unknown;
  try {
    json = JSON.parse(text.trim().replace(/^```\w*\n|\n```$/g, ""));
  } catch (error) {
    return { problem: `${kind}.json is not JSON: ${messageOf(error)}` };
  }
  const { data, error } = schema.safeParse(json);
  return data ? { output: data } : { problem: `${kind}.json is wrong:\n${z.prettifyError(error)}` };
}
