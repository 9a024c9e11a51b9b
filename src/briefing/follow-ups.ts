// What an agent is told at the start of each turn after its first.
import type { CommandResult } from "../protocol/jobs.ts";
import type { Feedback } from "../store/feedback.ts";
import { clip, tail } from "../text/text.ts";
import { asData, listed } from "./as-data.ts";
import { skillCalled } from "./skills.ts";
import { visibleText } from "./visible-text.ts";

const MAX_ITEM = 12_000;

function said(author: string, text: string): string {
  return asData("comment", author, clip(visibleText(text), MAX_ITEM));
}

export function repairRequest({ cmd, exitCode, output }: CommandResult): string {
  return `# The checks failed

In a fresh checkout of your last commit, \`${cmd}\` exited with code ${exitCode}:

${asData("output", undefined, tail(output, MAX_ITEM))}

Find the cause and fix it, without weakening a test. If it passes for you, look for a file that is
ignored or a tool that only your sandbox has. End with a summary of the whole change.`;
}

export function regressionRequest(regression: string): string {
  return `# The benchmark got worse

${regression}

Find the cause and fix it, without changing what the benchmark measures.`;
}

export function correctionRequest(problem: string, advice: string): string {
  return `# Your work was not accepted

${asData("output", undefined, clip(problem, MAX_ITEM))}

${advice}`;
}

export function sendBackRequest(by: string, reasons: string): string {
  return `# Your work was sent back

${said(by, reasons || "(no reason given)")}

Address each point, and end with a summary of the whole change.`;
}

export function protectedRefusal(by: string, reason: string, paths: string[]): string {
  return `# A maintainer rejected your changes to protected paths

${said(by, reason || "(no reason given)")}

Undo what you did to ${listed(paths)}, and resolve the issue without it if you can.`;
}

export function answerFor(question: string, by: string, answer: string): string {
  return `# Your question was answered

You asked:

${asData("question", undefined, question)}

${said(by, answer)}

Go on with the work.`;
}

export const TAKE_IN_REQUEST = `# Someone pushed to your branch

Their commits are being merged with yours. Keep what they did.`;

export function feedbackRequest(items: Feedback[]): string {
  return `# Feedback on your pull request

Address each item with new commits, and leave the commits that are there as they are. Where you
disagree, change nothing and say why. Your closing message is posted on the pull request.

${items.map(describe).join("\n\n")}`;
}

export function steeringRequest(messages: Feedback[]): string {
  const heading = "# From a maintainer\n\nTake this into account, and go on with the work.";
  return [heading, ...messages.map(describe)].join("\n\n");
}

function describe(item: Feedback): string {
  switch (item.kind) {
    case "message": {
      const skill = skillCalled(item.body);
      const heading = skill ? `## Run the skill \`${skill}\`` : "## A message";
      return `${heading}\n\n${said(item.author, item.body)}`;
    }
    case "review":
      return `## A review\n\n${said(item.author, item.body)}`;
    case "inline": {
      const place = `${item.path}${item.line ? `:${item.line}` : ""}`;
      const hunk = asData("diff", undefined, `${place}\n${tail(item.hunk, 3000)}`);
      return `## Review thread ${item.thread}\n\n${hunk}\n\n${said(item.author, item.body)}`;
    }
    case "check": {
      const log = asData("output", undefined, `${item.name}\n\n${item.log}`);
      return `## A check failed in CI\n\n${log}`;
    }
    case "conflict":
      return "## A conflict with the base\n\nThe base is being merged into your checkout.";
  }
}
