// The words of each comment that a transition asks for, and where it goes.

import { formatUsd } from "../../config/units.ts";
import { isBotLogin } from "../../github/account.ts";
import { GHOST } from "../../github/issues.ts";
import { inline } from "../../github/markdown.ts";
import type { Notice } from "../../store/notices.ts";
import type { Run } from "../../store/run.ts";
import type { Store } from "../../store/store.ts";
import type { Comment } from "../machine/change.ts";
import { endNotice, failedRoundNotice, unansweredNotice } from "./end-notice.ts";
import {
  askNotice,
  checkLeftNotice,
  decisionNotice,
  findingsNotice,
  mergeNotice,
  notificationNotice,
  roundNotice,
  threadReply,
} from "./notices.ts";
import { pullNotice } from "./pull-request.ts";
import { replyNotice } from "./reply.ts";
import { reviewNotice } from "./review.ts";

/** Gives nothing where there is nothing to say. */
export function noticeOf(
  comment: Comment,
  run: Run,
  store: Pick<Store, "inbox" | "spend">,
): Pick<Notice, "issue" | "body" | "thread" | "review"> | undefined {
  if (comment.about === "review" || comment.about === "reply") {
    const footer = `cost so far ${formatUsd(store.spend.usd({ run: run.id }))} · issuedock run \`${run.id}\``;
    const notice =
      comment.about === "review"
        ? reviewNotice(run, comment, footer)
        : replyNotice(run, comment, footer);
    return { issue: run.issue, ...notice };
  }

  const body = bodyOf(comment, run, store);
  if (!body) return undefined;

  // Once there is a pull request, that is where people are.
  const isForIssue = ["pull_request", "ending", "findings"].includes(comment.about);
  const issue = isForIssue ? run.issue : (run.pullRequest?.number ?? run.issue);
  const asker = waitsForPerson(comment) && askerOf(run);
  return {
    issue,
    body: asker ? `${body}\n\ncc @${asker}` : body,
    thread: comment.about === "thread" ? comment.thread : null,
  };
}

/** The person on GitHub who asked for the run. */
export function askerOf({ trigger: { kind, by } }: Run): string | undefined {
  return kind === "manual" || by === GHOST || isBotLogin(by) ? undefined : by;
}

function waitsForPerson(comment: Comment): boolean {
  if (comment.about === "ending") return comment.ending.state === "failed";
  return ["question", "failed_round", "check_left"].includes(comment.about);
}

function bodyOf(
  comment: Exclude<Comment, { about: "review" | "reply" }>,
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
      return threadReply(comment);
    case "round":
      return roundNotice(run.pullRequest?.rounds ?? 0, comment);
    case "failed_round":
      return failedRoundNotice(comment.ending, run);
    case "merge":
      return mergeNotice(comment.result);
    case "check_left":
      return checkLeftNotice(comment.name, comment.because);
    case "unanswered":
      return unansweredNotice(comment.items, comment.ending);
    case "ending":
      return endNotice(run, comment, spend.usd({ run: run.id }));
    case "note":
      return inline(comment.text, 1000);
  }
}
