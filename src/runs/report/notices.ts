// The comments of a run that is under way.

import { plural } from "../../config/units.ts";
import { code, codeBlock, inline, quote } from "../../github/markdown.ts";
import type { MergeResult } from "../../github/merge.ts";
import type { Feedback, LeftBecause } from "../../store/feedback.ts";
import type { InboxItem } from "../../store/inbox.ts";
import type { Question } from "../../store/run.ts";
import { paragraphs } from "../../text/text.ts";
import type { Comment } from "../machine/change.ts";
import { checksOn, leftOutNotice, wrapUpNotice } from "./pull-request.ts";

const HOW_TO_DECIDE: Partial<Record<Question["for"], string>> = {
  rounds: "Comment `/agent approve` for more rounds, or `/agent reject` to take it from here.",
  hosts:
    "Comment `/agent approve` to allow that for setup alone, `/agent approve: always` to allow it for the agent and the tests too, or `/agent reject`.",
};

export function askNotice(item: InboxItem, waitsFor: Question["for"]): string {
  const { id, title, detail, choices } = item;
  const footer = `<sub>Or with \`issuedock inbox\`, where it is \`${id}\`.</sub>`;

  if (waitsFor === "question") {
    return paragraphs(
      "### ✋ The agent has a question",
      quote(detail),
      choices.length > 0 && `It suggests: ${choices.map((it) => code(it)).join(", ")}.`,
      "Comment `/agent` and your answer.",
      footer,
    );
  }
  return paragraphs(
    "### ✋ Waiting for approval",
    inline(title, 400),
    detail && codeBlock(detail),
    HOW_TO_DECIDE[waitsFor] ?? "Comment `/agent approve`, or `/agent reject` and why.",
    footer,
  );
}

export function decisionNotice({ kind, answer, note, decided_by }: InboxItem): string {
  const verdict = answer === "reject" || answer === "deny" ? "Rejected" : "Approved";
  const words = paragraphs(kind === "question" && (answer ?? ""), note ?? "");
  return paragraphs(
    `${kind === "question" ? "Answered" : verdict} by ${inline(decided_by ?? "")}.`,
    words && quote(words),
  );
}

export function notificationNotice(role: string, message: string): string {
  return paragraphs(`### 🔔 A note from ${code(role)}`, quote(message));
}

export function findingsNotice(role: string, words: string, subIssues: number[]): string {
  return paragraphs(
    `### 📝 From ${code(role)}`,
    words ? quote(words) : "The agent left no closing message.",
    subIssues.length > 0 && "It opened these sub-issues. Label one to start it:",
    subIssues.map((number) => `- #${number}`).join("\n"),
  );
}

export function threadReply({
  words,
  pushed,
  isOffered,
}: Extract<Comment, { about: "thread" }>): string {
  const unpushed = isOffered
    ? "The change is offered on the pull request."
    : "No change was pushed.";
  return paragraphs(words && quote(words), pushed ? `Pushed ${pushed}.` : unpushed);
}

const NOUNS: Record<Feedback["kind"], string> = {
  review: "review",
  inline: "inline comment",
  message: "message",
  check: "failed check",
  conflict: "merge conflict",
  review_request: "review request",
  fix_request: "fix request",
  push: "new head",
};

/** Such as "1 review, 2 inline comments". */
export function describeFeedback(items: Feedback[]): string {
  return Object.entries(NOUNS)
    .flatMap(([kind, noun]) => {
      const count = items.filter((item) => item.kind === kind).length;
      return count > 0 ? plural(count, noun) : [];
    })
    .join(", ");
}

export function roundNotice(
  round: number,
  { work, items, pushed, needsNewApproval }: Extract<Comment, { about: "round" }>,
): string {
  return paragraphs(
    `### 🔁 Round ${round}: ${describeFeedback(items)}`,
    work.summary && quote(work.summary),
    wrapUpNotice(work),
    leftOutNotice(work),
    pushed
      ? `Pushed ${pushed}. ${checksOn(work)}.`
      : `The agent changed nothing${work.title ? " but the title" : ""}.`,
    needsNewApproval &&
      "The approval was given before this answer, so auto-merge waits for a new one.",
  );
}

export function mergeNotice(result: MergeResult): string | undefined {
  switch (result.is) {
    case "merged":
      return undefined;
    case "queued":
      return "It is green and approved, and is now in the merge queue.";
    case "auto_merge":
      return "It is green and approved. GitHub's auto-merge is on, and merges it once the branch's rules are met.";
    case "blocked":
      return `It is approved, but issuedock merges only what GitHub calls ready. ${inline(result.reason, 500)} It is merged once that has passed.`;
    case "refused":
      return paragraphs(
        `It is green and approved, but GitHub refused the merge: ${inline(result.reason, 500)}`,
        "Merge it by hand, or approve it again for another try.",
      );
  }
}

const WHY_LEFT: Partial<Record<LeftBecause, string>> = {
  needs_a_person: "it does not look like something that a commit can mend",
  red_on_base: "it fails on the base branch too",
  failed_twice: "it failed in the same way before the agent's last try",
  failed_again: "it failed before the agent's last try too, and neither log could be read",
};

export function checkLeftNotice(name: string, because: LeftBecause): string {
  return `The check ${code(name)} failed, and starts no round: ${WHY_LEFT[because]}. To have the agent try anyway, comment \`/agent\` and what to do.`;
}

export function unreadableChecksNotice(permissions: string[]): string {
  const names = permissions.map((it) => `"${it}: read"`).join(" and ");
  return `issuedock's login lacks ${names}, so it cannot see all checks. Those start no round, and \`auto_merge\` waits. Once that is granted, run \`issuedock doctor\` to have it noticed at once.`;
}
