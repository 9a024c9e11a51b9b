// Which reviews and inline comments ask something of the agent. The rest must cost nothing.
import { isOurs } from "../../github/comments.ts";
import type { InlineComment, Review } from "../../github/reviews.ts";
import { type Command, readCommand, resemblesCommand } from "./command-text.ts";

const THANKS =
  /\b(?:thank(?:s| you)?|thx|ty|cheers|merci|danke|gracias)(?: (?:a lot|so much|very much|again))?(?: for (?:the|that|this|your)(?: quick)?(?: fix| change| update| explanation| work)?| for (?:fixing|explaining|clarifying|updating)(?: it| this| that)?)?\b/g;
const PRAISE =
  /\b(?:lgtm|(?:(?:this|that|it) )?looks? (?:good|great|fine|better|right)(?: to me)?(?: now)?|(?:much )?better|(?:great|nice|good) (?:work|job|catch|one)|great|nice|perfect|awesome|excellent|cool|got it|i see|understood|noted|resolved|never ?mind|nvm|ship it|all good)\b/g;
/** These would be a go-ahead, if the agent had asked for one. */
const ASSENT =
  /\b(?:ok(?:ay)?|agreed?|(?:that )?makes sense|sounds good|fair(?: enough)?|ah|oh)\b/g;

const NOTHING_FOUND =
  /generated no (?:new )?comments|actionable comments posted: 0|no (?:new )?(?:issues|bugs|problems) (?:were )?found|(?:did not|didn't) find any/i;

/** `isAnswer`: it follows a question of the agent's. */
function isOnlyThanks(body: string, isAnswer = false): boolean {
  const words = body
    .toLowerCase()
    .replace(/^\s*>.*$|@[\w[\]-]+/gm, "")
    .replace(/\+1|:(?:\+1|thumbsup):|👍/gu, " ok ")
    .replace(
      /:(?:tada|heart|pray|rocket|smile):|[🎉🙏🚀🙂😊❤✅👌💯]|\p{Emoji_Modifier}|\ufe0f/gu,
      "",
    )
    .replace(THANKS, "")
    .replace(PRAISE, "");
  return /^[\s.,!:;)-]*$/.test(isAnswer ? words : words.replace(ASSENT, ""));
}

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
