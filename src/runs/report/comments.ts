// The words of each comment that a transition asks for, and where it goes.
import { inline } from "../../github/markdown.ts";
import type { Notice } from "../../store/notices.ts";
import type { Run } from "../../store/run.ts";
import type { Store } from "../../store/store.ts";
import type { Comment } from "../machine/change.ts";
import { endNotice, failedRoundNotice, unansweredNotice } from "./end-notice.ts";
import {
  askNotice,
  decisionNotice,
  findingsNotice,
  mergeRefusedNotice,
  notificationNotice,
  roundNotice,
  threadReply,
} from "./notices.ts";
import { pullNotice } from "./pull-request.ts";

/** Gives nothing where there is nothing to say. */
export function noticeOf(
  comment: Comment,
  run: Run,
  store: Pick<Store, "inbox" | "spend">,
): Pick<Notice, "issue" | "body" | "thread"> | undefined {
  const body = bodyOf(comment, run, store);
  if (!body) return undefined;

  // Once there is a pull request, that is where people are.
  const isForIssue = ["pull_request", "ending", "findings"].includes(comment.about);
  const issue = isForIssue ? run.issue : (run.pullRequest?.number ?? run.issue);
  return { issue, body, thread: comment.about === "thread" ? comment.thread : null };
}

function bodyOf(
  comment: Comment,
  run: Run,
  { inbox, spend }: Pick<Store, "inbox" | "spend">,
): string | undefined {
  switch (comment.about) {
    case "question": {
      const item = inbox.byKey(comment.question.key);
      return item && askNotice(item, comment.question.for);
    }
    case "decision":
      return decisionNotice(comment.item);
    case "notification":
      return notificationNotice(comment.role, comment.message);
    case "findings":
      return findingsNotice(comment.role, comment.words, comment.subIssues);
    case "pull_request":
      return pullNotice({ ...comment, run, costUsd: spend.usd({ run: run.id }) });
    case "thread":
      return threadReply(comment.words, comment.pushed);
    case "round":
      return roundNotice(run.pullRequest?.rounds ?? 0, comment);
    case "failed_round":
      return failedRoundNotice(comment.ending);
    case "merge_refused":
      return mergeRefusedNotice(comment.reason);
    case "unanswered":
      return unansweredNotice(comment.items, comment.ending);
    case "ending":
      return endNotice(run, comment, spend.usd({ run: run.id }));
    case "note":
      return inline(comment.text, 1000);
  }
}
