// What people have written on an issue or a pull request, in any of the three places for that.

import type { Comment } from "../../github/comment.ts";
import { isOurs, listComments } from "../../github/comments.ts";
import type { Reviews } from "../../github/reviews.ts";
import type { Run } from "../../store/run.ts";
import { stoppedBy } from "../machine/endings.ts";
import type { Request } from "../machine/outcome.ts";
import type { Reading } from "./command-text.ts";
import type { Look } from "./trust.ts";

/** GitHub's times have whole seconds. */
const SECOND_MS = 1000;

export interface Said extends Comment {
  place: "comment" | "review" | "inline";
  thread?: number;
  /** For a review and its comments, the commit that they were written on. */
  commit?: string;
  /** A bot's comment right above it, which "fix this" would be about. */
  follows?: Comment;
}

/** Oldest first. */
export async function saidOn(
  number: number,
  { since, reviews }: { since: number; reviews?: Reviews },
  look: Look,
): Promise<Said[]> {
  const { parts, repo } = look;
  const comments = await listComments(repo, number);
  // Version 0.1 read only a comment that began with a command, and stored the id of the last.
  const upgradedAt = Number(parts.store.meta.get("commands-since") ?? 0);
  const wasPassedOver = ({ at, place, body }: Said): boolean =>
    Date.parse(at) < upgradedAt && (place !== "comment" || !/^\s*\/agent\s*\S/i.test(body));
  const obeyedUpTo = Number(parts.store.meta.get(`command:${repo.name}#${number}`) ?? 0);

  const all: Said[] = [
    ...comments
      .map((comment, at): Said => {
        const above = comments[at - 1];
        const isParted = reviews?.reviews.some(
          (it) => above && above.at < it.at && it.at <= comment.at,
        );
        const follows = above?.byBot && !isOurs(above) && !isParted ? above : undefined;
        return { ...comment, place: "comment", follows };
      })
      .filter(({ id }) => id > obeyedUpTo),
    ...(reviews?.reviews ?? []).map((it): Said => ({ ...it, place: "review" })),
    ...(reviews?.inline ?? []).map((it): Said => ({ ...it, place: "inline" })),
  ];
  return all
    .filter(
      (said) => !isOurs(said) && !wasPassedOver(said) && Date.parse(said.at) >= since - SECOND_MS,
    )
    .sort((a, b) => a.at.localeCompare(b.at));
}

export function commandKey(
  repo: string,
  number: number,
  { place, id }: Pick<Said, "place" | "id">,
): string {
  return `command:${repo}#${number}:${place}:${id}`;
}

/** Whether a command in a review was an answer or a retry, and so is no feedback. */
export function wasUsedUp(
  said: Pick<Said, "place" | "id">,
  pull: number,
  { parts, repo }: Look,
): boolean {
  return parts.store.meta.get(`${commandKey(repo.name, pull, said)}:used`) !== undefined;
}

export function isAsking({ state }: Run): boolean {
  return state.phase === "waiting" && state.question.for === "question";
}

/** What a command asks of a run. */
export function requestOf(run: Run, { command, message }: Reading, said: Said): Request {
  const { word, text } = command;
  const by = said.author;
  const at = Date.parse(said.at) + SECOND_MS;
  const earlier = said.follows && [{ author: said.follows.author, body: said.follows.body }];
  const saying = (body: string) => ({ key: `message:${said.id}`, by, at, body, earlier });
  if (word === "stop") return { type: "stop", ending: stoppedBy(by) };

  // "/agent retry the upload" may well be the answer to a question.
  if (word === "say" || isAsking(run)) return { type: "message", message: saying(message) };

  return word === "retry"
    ? { type: "retry", hint: text ? saying(text) : undefined }
    : { type: "decision", by, at, answer: word, note: text };
}
