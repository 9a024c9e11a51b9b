// Reads what has happened to a run's pull request, and stores each thing once.

import { settingsFor } from "../../config/schema.ts";
import { type Check, listChecks } from "../../github/checks.ts";
import { isOurs } from "../../github/comments.ts";
import type { Pull } from "../../github/pulls.ts";
import { unlessRefused } from "../../github/refusals.ts";
import { listInlineComments, listReviews, type Review } from "../../github/reviews.ts";
import type { Feedback } from "../../store/feedback.ts";
import type { Run } from "../../store/run.ts";
import { record } from "../record.ts";
import { readCommand } from "./commands.ts";
import type { Look } from "./trust.ts";

type Found = Map<string, Feedback>;

export async function readFeedback(
  run: Run,
  number: number,
  pull: Pull,
  look: Look,
): Promise<void> {
  const { config, store } = look.parts;
  const reviews = (await unlessRefused(listReviews(look.repo, number))) ?? [];
  const found = await whatPeopleSaid(run, number, reviews, look);

  // During a round the head is about to change, and so are its checks.
  const isAtRest = run.state.phase === "review";
  const checks = isAtRest ? await listChecks(look.repo, pull.head) : [];
  const commit = pull.head;
  for (const { name, state, log } of checks) {
    const key = `check:${commit}:${name}`;
    if (state === "failed" && !store.runs.feedback.has(run.id, key))
      found.set(key, { kind: "check", commit, name, log: await log() });
  }
  if (isAtRest && pull.conflicts) found.set(`conflict:${commit}`, { kind: "conflict", commit });

  const isMergeable = areGreen(checks) && !pull.conflicts;
  const mayMerge = settingsFor(config(), run.repo).auto_merge !== "off";
  const approving = mayMerge ? await approvalAmong(reviews, look) : undefined;
  const approval = approving && {
    review: approving.id,
    commit: approving.commit ?? "",
    isMergeable: isMergeable && approving.commit === commit,
  };

  const feedback = [...found].flatMap(([key, item]) =>
    store.runs.feedback.has(run.id, key) ? [] : { key, item },
  );
  record(look.parts, run.id, { type: "pull_seen", number, feedback, approval });
}

async function whatPeopleSaid(
  run: Run,
  number: number,
  reviews: Review[],
  { parts, repo, isTrusted }: Look,
): Promise<Found> {
  const found: Found = new Map();
  const counts = async (key: string, said: { author: string; body: string; at: string }) =>
    said.body.trim() !== "" &&
    !isOurs(said) &&
    Date.parse(said.at) >= run.createdAt - 1000 &&
    !parts.store.runs.feedback.has(run.id, key) &&
    (await isTrusted(said.author));

  // The token may be the reviewer's own, and then it sees their drafts.
  const unsaid = reviews.filter(({ state }) => state === "PENDING" || state === "DISMISSED");
  for (const review of reviews.filter((it) => !unsaid.includes(it))) {
    const { id, state, author, body } = review;
    // "Looks good" asks for nothing.
    const asks = state !== "APPROVED" || readCommand(body)?.word === "say";
    if (asks && (await counts(`review:${id}`, review)))
      found.set(`review:${id}`, { kind: "review", author, body });
  }

  for (const comment of (await unlessRefused(listInlineComments(repo, number))) ?? []) {
    const { id, review, author, body, thread, path, line, hunk } = comment;
    if (!unsaid.some((it) => it.id === review) && (await counts(`inline:${id}`, comment)))
      found.set(`inline:${id}`, { kind: "inline", author, body, thread, path, line, hunk });
  }
  return found;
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
