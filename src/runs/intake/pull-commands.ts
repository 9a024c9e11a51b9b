// `/agent …` on a pull request, where it is for a run on that pull request itself.

import { ASSISTANT_ROLE, REVIEWER_ROLE } from "../../briefing/roles.ts";
import { Conflict } from "../../errors/errors.ts";
import { isOurs } from "../../github/comments.ts";
import type { Reviews } from "../../github/reviews.ts";
import type { Feedback } from "../../store/feedback.ts";
import { isFixable } from "../../store/findings.ts";
import { externalPullOf, isLive, type Run } from "../../store/run.ts";
import { taskKindOf } from "../machine/external-requests.ts";
import { type Ledger, record } from "../record.ts";
import { findingOf } from "../report/review.ts";
import { pullCommandIn, type Reading, readCommand } from "./command-text.ts";
import { inlineFeedback } from "./feedback.ts";
import { askOnPull, type PullToWorkOn, reviewRequest } from "./pull-run.ts";
import { isAsking, requestOf, type Said } from "./said.ts";
import type { Look } from "./trust.ts";

/**
 * On a person's pull request, every command is. On one that a run for an issue has opened, only a
 * review is, with what follows from one: the rest is for that run.
 */
export function isForPullRun(
  { command }: Reading,
  said: Said,
  { number, reviews }: { number: number; reviews: Reviews },
  { parts, repo, issue }: Look,
): boolean {
  if (issue.isPull) return true;

  const run = parts.store.runs.latest(repo.name, number);
  const asked = pullCommandIn(command);
  if (asked?.word === "review") return asked.focus === "";
  if (asked?.word === "fix") return fixRequestIn(said, reviews, run, parts) !== undefined;
  if (!run || command.word === "stop") return false;

  const hasFailed = parts.store.runs.feedback
    .unanswered(run.id)
    .some((it) => it.status === "failed");
  const isDecision = run.state.phase === "waiting" && ["approve", "reject"].includes(command.word);
  return isAsking(run) || isDecision || (command.word === "retry" && isLive(run) && hasFailed);
}

export function obeyOnPull(
  reading: Reading,
  said: Said,
  { pull, reviews, mayStart }: { pull: PullToWorkOn; reviews: Reviews; mayStart: boolean },
  ledger: Ledger,
): "obeyed" | "not_ours" {
  const last = ledger.store.runs.latest(pull.repo, pull.number);
  const live = last && isLive(last) ? last : undefined;
  if (!live && !mayStart) return "not_ours";

  const { word, text } = reading.command;
  const { author, at, commit } = said;
  const key = `${said.place}:${said.id}`;
  const asked = live && isAsking(live) ? undefined : pullCommandIn(reading.command);
  const ask = (role: string, requests: Parameters<typeof askOnPull>[3]): Run =>
    askOnPull(
      ledger,
      pull,
      { trigger: { kind: "comment", by: author }, role, at, commit },
      requests,
    );

  // "/agent retry the request on a 503" is a request, unless there is something to retry.
  const isMessage = word === "say" || (word === "retry" && text !== "" && !live);
  const fix = asked?.word === "fix" ? fixRequestIn(said, reviews, last, ledger) : undefined;

  if (asked?.word === "review") {
    ask(REVIEWER_ROLE, [reviewRequest(key, author, asked.focus)]);
  } else if (fix) {
    ask(ASSISTANT_ROLE, [{ key, item: fix }]);
  } else if (asked?.word === "watch") {
    record(ledger, ask(ASSISTANT_ROLE, []).id, { type: "watch", since: Date.parse(at) });
  } else if (asked?.word === "unwatch") {
    if (!live) throw new Conflict("This pull request is not being watched.");
    record(ledger, live.id, { type: "watch", since: undefined });
  } else if (isMessage && said.place !== "comment" && !(live && isAsking(live))) {
    ask(ASSISTANT_ROLE, requestsInReview(said, reviews));
  } else if (isMessage) {
    const run = ask(ASSISTANT_ROLE, []);
    record(ledger, run.id, requestOf(run, { ...reading, command: { word: "say", text } }, said));
  } else {
    if (!last)
      throw new Conflict("This pull request has no run. Write `/agent` and what you want.");
    if (word === "retry" && pull.state !== "open")
      throw new Conflict(`Pull request #${pull.number} is ${pull.state}.`);
    record(ledger, last.id, requestOf(last, reading, said));
  }
  return "obeyed";
}

/** Under anyone else's comment, and before any review, "fix this" is a message like any other. */
function fixRequestIn(
  { author, body, thread, follows }: Said,
  { inline }: Reviews,
  run: Run | undefined,
  { store }: Ledger,
): Feedback | undefined {
  const first = inline.find(({ id }) => id === thread);
  const finding = first && isOurs(first) ? findingOf(first.body) : undefined;
  // Bots comment at any time, and our review asks for just these words.
  const isAboutBot = follows && /\b(it|this|these|them)\b/i.test(readCommand(body)?.text ?? "");
  if (!run || isAboutBot || (thread && !finding)) return undefined;

  const isReviewing = store.runs.feedback
    .unanswered(run.id)
    .some((it) => taskKindOf(it) === "review");
  const hasFindings = externalPullOf(run).findings.some(isFixable);
  return finding || hasFindings || isReviewing
    ? { kind: "fix_request", author, body, finding, thread }
    : undefined;
}

/** A command in a review's text is about that review's inline comments too. */
function requestsInReview(said: Said, { inline }: Reviews): { key: string; item: Feedback }[] {
  const { place, id, author, body } = said;
  const comments = inline.filter((it) => (place === "inline" ? it.id : it.review) === id);

  return [
    ...(place === "review" ? [{ key: `review:${id}`, item: { kind: place, author, body } }] : []),
    ...comments.map((it) => ({ key: `inline:${it.id}`, item: inlineFeedback(it, inline) })),
  ].map(({ key, item }) => ({ key, item: { ...item, isCommand: true } }));
}
