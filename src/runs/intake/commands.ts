// Obeys `/agent …`. A trusted person's command gets a reaction, or a comment that says why not.

import { createHash } from "node:crypto";
import { DEFAULT_ROLE } from "../../briefing/roles.ts";
import { skillCalled } from "../../briefing/skills.ts";
import { Conflict } from "../../errors/errors.ts";
import type { Comment } from "../../github/comment.ts";
import { isOurs, listComments } from "../../github/comments.ts";
import { listEvents } from "../../github/issues.ts";
import { inline } from "../../github/markdown.ts";
import type { Reviews } from "../../github/reviews.ts";
import { type IssueText, isLive, type Run } from "../../store/run.ts";
import { stoppedBy } from "../machine/endings.ts";
import type { Request } from "../machine/outcome.ts";
import { createRun, record } from "../record.ts";
import { type Reading, readComment, resemblesCommand } from "./command-text.ts";
import { editedSince } from "./labels.ts";
import { freezeText, type Look } from "./trust.ts";

/** GitHub's times have whole seconds. */
const SECOND_MS = 1000;

const HOW_TO =
  "If that was meant for the agent, it was not read as a command. Begin a line with `/agent`, " +
  "followed by `stop`, `retry`, `approve`, `reject` or your message.";
const EDITED = "That command was acted on before it was edited. Write the change as a new comment.";

interface Said extends Comment {
  place: "comment" | "review" | "inline";
  thread?: number;
  /** A bot's comment right above it, which "fix this" would be about. */
  follows?: Comment;
}

export interface Scope {
  /** What was said before this is history. */
  since: number;
  mayStart: boolean;
  /** Where `number` is a pull request. */
  reviews?: Reviews;
}

/**
 * `number` is the issue or its pull request. Each command is obeyed once: that it was is stored in
 * the same transaction as its effect.
 */
export async function obeyCommands(number: number, scope: Scope, look: Look): Promise<void> {
  const { parts, repo, isTrusted } = look;
  const { store } = parts;

  for (const said of await saidOn(number, scope, look)) {
    const reading = readComment(said.body);
    const key = keyOf(repo.name, number, said);
    const digest = createHash("sha256")
      .update(reading?.message ?? "")
      .digest("base64url");
    const obeyed = store.meta.get(key);

    const isNews = reading
      ? obeyed !== digest
      : !obeyed && !said.byBot && resemblesCommand(said.body);
    if (!isNews || obeyed === "untrusted") continue;

    const notice = { repo: repo.name, issue: number, thread: said.thread };
    if (!(await isTrusted(said.author))) {
      store.meta.set(key, "untrusted");
    } else if (!reading) {
      store.notices.add({ ...notice, key: `${key}:hint`, body: HOW_TO });
    } else if (obeyed) {
      store.notices.add({ ...notice, key: `${key}:edited`, body: EDITED });
      store.meta.set(key, digest);
    } else {
      const startsRun =
        scope.mayStart && !look.issue.isPull && skillCalled(reading.message) !== undefined;
      const text = startsRun ? await textAsSeen(said, look) : undefined;

      store.db.transaction(() => {
        store.meta.set(key, digest);
        try {
          const result = obey(reading, said, { ...scope, text }, look);
          if (result === "obeyed" && said.place !== "comment") store.meta.set(`${key}:used`, 1);
          if (result !== "not_ours")
            store.notices.add({ ...notice, key, body: "", reactsTo: said.nodeId });
        } catch (error) {
          if (!(error instanceof Conflict)) throw error;
          // A bot would answer the answer.
          if (!said.byBot) store.notices.add({ ...notice, key, body: inline(error.message, 1000) });
        }
      });
    }
  }
}

function keyOf(repo: string, number: number, { place, id }: Pick<Said, "place" | "id">): string {
  return `command:${repo}#${number}:${place}:${id}`;
}

/** Whether a command in a review was an answer or a retry, and so is no feedback. */
export function wasUsedUp(
  said: Pick<Said, "place" | "id">,
  pull: number,
  { parts, repo }: Look,
): boolean {
  return parts.store.meta.get(`${keyOf(repo.name, pull, said)}:used`) !== undefined;
}

/** Oldest first. */
async function saidOn(number: number, { since, reviews }: Scope, look: Look): Promise<Said[]> {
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
        const follows = above?.byBot && !isOurs(above) ? above : undefined;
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

function obey(
  reading: Reading,
  said: Said,
  { mayStart, text }: Scope & { text: IssueText | "edited" | undefined },
  look: Look,
): "obeyed" | "feedback" | "not_ours" {
  const { parts, repo, issue } = look;
  const last = parts.store.runs.latest(repo.name, issue.number);
  const { word } = reading.command;

  if (!last && !mayStart) return "not_ours";
  if (issue.isPull)
    throw new Conflict(
      "issuedock takes commands only on issues, and on pull requests that it opened.",
    );
  if (!issue.open && word !== "stop")
    throw new Conflict(`Issue #${issue.number} is closed. Reopen it, and apply the label anew.`);

  const run = text && (!last || !isLive(last)) ? startForSkill(said, text, look) : last;
  if (!run) throw new Conflict("This issue has no run. Label it agent:spawn.");

  // In a review, a message reaches the agent as feedback, along with its place in the code. So does
  // "/agent retry the request on a 503", unless there is something to retry.
  const hasFailed = parts.store.runs.feedback
    .unanswered(run.id)
    .some((it) => it.status === "failed");
  const isMessage =
    word === "say" || (word === "retry" && reading.command.text !== "" && !hasFailed);
  if (isMessage && said.place !== "comment" && isLive(run) && !isAsking(run)) return "feedback";

  record(parts, run.id, requestOf(run, reading, said));
  return "obeyed";
}

function isAsking({ state }: Run): boolean {
  return state.phase === "waiting" && state.question.for === "question";
}

function requestOf(run: Run, { command, message }: Reading, said: Said): Request {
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

/** The issue's text, unless a stranger has changed it since the comment was written. */
async function textAsSeen({ at }: Comment, look: Look): Promise<IssueText | "edited"> {
  const { repo, issue, isTrusted } = look;
  const events = await listEvents(repo, issue.number);
  const moment = { at, id: events.findLast((event) => event.at < at)?.id ?? 0 };
  const text = await freezeText(repo, issue, isTrusted);
  return (await editedSince(moment, { repo, issue, events, isTrusted })) ? "edited" : text;
}

function startForSkill({ author }: Comment, text: IssueText | "edited", look: Look): Run {
  if (text === "edited")
    throw new Conflict("The issue was edited after that comment. Read it, and comment again.");

  return createRun(look.parts, {
    repo: look.repo.name,
    issue: look.issue.number,
    role: DEFAULT_ROLE,
    trigger: { kind: "comment", by: author },
    text,
  });
}
