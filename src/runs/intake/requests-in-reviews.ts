// Which reviews and inline comments ask something of the agent. The rest must cost nothing.
import { isOurs } from "../../github/comments.ts";
import type { InlineComment, Review } from "../../github/reviews.ts";
import { type Command, readCommand, resemblesCommand } from "./command-text.ts";
import { isOnlyThanks } from "./thanks.ts";

const NOTHING_FOUND =
  /generated no (?:new )?comments|actionable comments posted: 0|no (?:new )?(?:issues|bugs|problems) (?:were )?found|(?:did not|didn't) find any/i;

function mayBeMessage({ word, text }: Command): boolean {
  return word === "say" || (word === "retry" && text !== "");
}

/** What only resembles a command gets a hint instead. */
export function reviewAsks({ state, body, byBot }: Review): boolean {
  if (isOurs({ body }) || state === "DISMISSED") return false;

  const command = readCommand(body);
  if (command) return mayBeMessage(command);
  if (!byBot && resemblesCommand(body)) return false;
  if (state === "CHANGES_REQUESTED") return body.trim() !== "";
  return state !== "APPROVED" && !isOnlyThanks(body) && !(byBot && NOTHING_FOUND.test(body));
}

/** `earlier` is the thread up to it. Some bots answer each reply, ours too, and would never stop. */
export function inlineAsks(comment: InlineComment, earlier: InlineComment[]): boolean {
  if (isOurs(comment) || (comment.byBot && earlier.length > 0)) return false;

  const command = readCommand(comment.body);
  if (command) return mayBeMessage(command);
  if (!comment.byBot && resemblesCommand(comment.body)) return false;

  // Under another's finding, "agreed" asks for it to be acted on.
  const last = earlier.at(-1);
  const isAnswer = last !== undefined && (!isOurs(last) || last.body.includes("?"));
  return !isOnlyThanks(comment.body, isAnswer);
}
