// Reads what has happened to a run's pull request, and stores each thing once.

import { settingsFor } from "../../config/schema.ts";
import { type Check, listChecks } from "../../github/checks.ts";
import { isClean } from "../../github/merge.ts";
import type { Pull } from "../../github/pulls.ts";
import type { InlineComment, Review, Reviews } from "../../github/reviews.ts";
import type { Feedback } from "../../store/feedback.ts";
import { isLive, type Run } from "../../store/run.ts";
import { isFromPerson } from "../machine/change.ts";
import { record } from "../record.ts";
import { unreadableChecksNotice } from "../report/notices.ts";
import { readCommand } from "./command-text.ts";
import { isIgnored, triage } from "./failed-checks.ts";
import { inlineAsks, reviewAsks } from "./requests-in-reviews.ts";
import { wasUsedUp } from "./said.ts";
import type { Look } from "./trust.ts";

const MAX_THREAD = 10;

type Found = { key: string; item: Feedback };

export async function readFeedback(
  run: Run,
  pull: Pull & { number: number },
  said: Reviews,
  look: Look,
): Promise<void> {
  const { config, store } = look.parts;
  const settings = settingsFor(config(), run.repo);
  const { number, head: commit } = pull;
  const isNew = (key: string): boolean => !store.runs.feedback.has(run.id, key);

  const found = await whatPeopleAsk(run, number, said, look);

  // During a round the head is about to change, and so are its checks.
  const isAtRest = run.state.phase === "review";
  const { all, unreadable } = isAtRest
    ? await listChecks(look.repo, commit)
    : { all: [], unreadable: [] };
  const checks = all.filter(({ name }) => !isIgnored(name, settings.feedback.ignore_checks));

  const keyOf = ({ name }: { name: string }): string => `check:${commit}:${name}`;
  const failed = checks.filter((check) => check.state === "failed" && isNew(keyOf(check)));
  const earlier = failed.length > 0 ? store.runs.feedback.all(run.id) : [];
  for (const item of await triage(failed, pull, { repo: look.repo, settings, earlier }))
    found.push({ key: keyOf(item), item });

  if (isAtRest && pull.conflicts)
    found.push({ key: `conflict:${commit}`, item: { kind: "conflict", commit } });
  if (unreadable.length > 0) {
    const body = unreadableChecksNotice(unreadable);
    store.notices.add({ key: `${run.id}:unreadable-checks`, repo: run.repo, issue: number, body });
  }

  const isMergeable = areGreen(checks) && unreadable.length === 0 && !pull.conflicts;
  const approving =
    settings.auto_merge === "off" ? undefined : await approvalAmong(said.reviews, look);
  // An approval that an earlier run saw may have been for work that it never finished.
  const isCurrent = approving && Date.parse(approving.at) >= run.createdAt - 1000;
  const approval =
    !isCurrent || isOvertaken(approving, number, look)
      ? undefined
      : {
          review: approving.id,
          commit: approving.commit ?? "",
          at: Date.parse(approving.at),
          isMergeable: isMergeable && approving.commit === commit,
          isBlocked: !isClean(pull),
        };

  const feedback = found.filter(({ key }) => isNew(key));
  record(look.parts, run.id, { type: "pull_seen", number, feedback, approval, head: commit });
}

async function whatPeopleAsk(
  run: Run,
  number: number,
  { reviews, inline }: Reviews,
  look: Look,
): Promise<Found[]> {
  const { parts, repo, isTrusted } = look;
  const counts = async (key: string, { author, at }: { author: string; at: string }) =>
    Date.parse(at) >= (run.externalPull?.watchingSince ?? run.createdAt - 1000) &&
    !parts.store.runs.feedback.has(run.id, key) &&
    (await isTrusted(author));

  const found: Found[] = [];
  for (const review of reviews.filter(reviewAsks)) {
    const { id, author, body } = review;
    if (!wasUsedUp({ place: "review", id }, number, look) && (await counts(`review:${id}`, review)))
      found.push({ key: `review:${id}`, item: { kind: "review", author, body } });
  }

  const dismissed = reviews.flatMap(({ id, state }) => (state === "DISMISSED" ? id : []));
  let isFresh = false;

  for (const comment of inline.filter(({ review = 0 }) => !dismissed.includes(review))) {
    const { id, body, thread } = comment;
    const before = inline.filter((it) => it.thread === thread && it.id < id);
    if (!inlineAsks(comment, before) || wasUsedUp({ place: "inline", id }, number, look)) continue;

    // A command is obeyed even in a thread that is resolved, also one that an edit has made.
    const isCommand = readCommand(body) !== undefined;
    if (!(await counts(`inline:${id}`, comment))) continue;

    // One that was left in a resolved thread counts once the thread is un-resolved.
    const wasLeft = parts.store.runs.feedback.has(run.id, `resolved:${id}`);
    if (!wasLeft && !isFresh) parts.github.resolvedThreads.onNews(repo.name, number);
    isFresh ||= !wasLeft;
    const resolved = await parts.github.resolvedThreads.of(repo, number);
    const leftBecause = resolved.includes(thread) && !isCommand ? "resolved" : undefined;
    found.push({
      key: `${leftBecause ?? "inline"}:${id}`,
      item: { ...inlineFeedback(comment, inline), leftBecause },
    });
  }
  return found;
}

/** With the start of its thread, and the latest of what came before it there. */
export function inlineFeedback(
  { id, author, body, thread, path, line, hunk }: InlineComment,
  all: InlineComment[],
): Extract<Feedback, { kind: "inline" }> {
  const before = all.filter((it) => it.thread === thread && it.id < id);
  const earlier = before
    .filter((_, at) => at === 0 || at > before.length - MAX_THREAD)
    .map((it) => ({ author: it.author, body: it.body }));
  return { kind: "inline", author, body, thread, path, line, hunk, earlier };
}

/** A review or a fix of our own pull request is a second run's work, and no merge may go past it. */
function isOvertaken(approving: Review, pull: number, { parts, repo }: Look): boolean {
  const { runs } = parts.store;
  const other = runs.latest(repo.name, pull);
  const requests = other ? runs.feedback.all(other.id).filter(isFromPerson) : [];

  return requests.some(
    ({ at, status }) =>
      at >= Date.parse(approving.at) ||
      (other && isLive(other) && (status === "pending" || status === "taken")),
  );
}

/** No checks at all is not green: they may not have begun. */
function areGreen(checks: Check[]): boolean {
  const states = checks.map(({ state }) => state).filter((state) => state !== "skipped");
  return states.length > 0 && states.every((state) => state === "passed");
}

/** The newest approval by a trusted person, if none of them objects. */
async function approvalAmong(reviews: Review[], { isTrusted }: Look): Promise<Review | undefined> {
  const verdicts = new Map<string, Review>();
  for (const review of reviews) {
    const isVerdict = ["APPROVED", "CHANGES_REQUESTED", "DISMISSED"].includes(review.state);
    if (isVerdict && (await isTrusted(review.author))) verdicts.set(review.author, review);
  }

  const latest = [...verdicts.values()].sort((a, b) => a.id - b.id);
  if (latest.some(({ state }) => state === "CHANGES_REQUESTED")) return undefined;
  return latest.findLast((it) => it.state === "APPROVED" && !it.byBot);
}
