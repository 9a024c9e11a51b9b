// What GitHub takes as a new review. One comment that is out of place makes it refuse them all.
import * as z from "zod";
import type { HubPull } from "./state.ts";

export const STATES = {
  APPROVE: "APPROVED",
  REQUEST_CHANGES: "CHANGES_REQUESTED",
  COMMENT: "COMMENTED",
} as const;

const comment = z.object({
  path: z.string(),
  body: z.string().min(1),
  line: z.int(),
  start_line: z.int().optional(),
});

export const newReview = z.object({
  commit_id: z.string().optional(),
  event: z.enum(["APPROVE", "REQUEST_CHANGES", "COMMENT"]).optional(),
  body: z.string().default(""),
  comments: z.array(comment).default([]),
});

export function problemWithReview(
  { repo: { git }, base, head }: HubPull,
  commit: string,
  comments: z.infer<typeof comment>[],
): string | undefined {
  if (!git.git("rev-list", `${base}..${head}`).split("\n").includes(commit))
    return "The commitOID is not part of the pull request";

  const files = git.git("diff", "--find-renames", `${base}...${commit}`).split(/^diff --git /m);
  for (const { path, line, start_line: start } of comments) {
    const diff = files.find((it) => it.split("\n")[0]?.endsWith(` b/${path}`)) ?? "";
    const hunk = [...diff.matchAll(/^@@ \S+ \+(\d+)(?:,(\d+))?/gm)].find(
      ([, first, count = 1]) => Number(first) <= line && line < Number(first) + Number(count),
    );

    if (!hunk) return "Pull request review thread line must be part of the diff";
    if (start !== undefined && start >= line)
      return "Pull request review thread start line must precede the end line.";
    if (start !== undefined && start < Number(hunk[1]))
      return "Pull request review thread start line must be part of the same hunk as the line.";
  }
  return undefined;
}
