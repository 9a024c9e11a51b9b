// `/agent …` in a comment on an issue or its pull request.

import { DEFAULT_ROLE } from "../../briefing/roles.ts";
import { skillCalled } from "../../briefing/skills.ts";
import { Conflict } from "../../errors/errors.ts";
import { type Comment, isOurs, listComments } from "../../github/comments.ts";
import { listEvents } from "../../github/issues.ts";
import { inline } from "../../github/markdown.ts";
import { type IssueText, isLive, type Run } from "../../store/run.ts";
import { stoppedBy } from "../machine/endings.ts";
import type { Request } from "../machine/outcome.ts";
import { createRun, record } from "../record.ts";
import { editedSince } from "./labels.ts";
import { freezeText, type Look } from "./trust.ts";

/** GitHub's times have whole seconds. */
const SECOND_MS = 1000;

export interface Command {
  word: "stop" | "retry" | "approve" | "reject" | "say";
  /** What follows the word, or for "say", all of it. */
  text: string;
}

export function readCommand(body: string): Command | undefined {
  const text = /^\s*\/agent(?:[\s:,]+(.*))?$/is.exec(body.trim())?.[1] ?? "";
  if (!text) return undefined;

  // "/agent stop using floats" steers the run, and "/agent approve of it?" approves nothing.
  const [, alone, rest = ""] =
    /^(stop|approve)(?:[ ,]+(?:please|now|it|this))* *(?:[.!:,;\r\n-]+(.*))?$/is.exec(text) ??
    /^(retry|reject)(?![\w-])[\s.!:,;-]*(.*)$/is.exec(text) ??
    [];
  const word = (["stop", "retry", "approve", "reject"] as const).find(
    (it) => it === alone?.toLowerCase(),
  );
  return word ? { word, text: rest.trim() } : { word: "say", text };
}

/**
 * Obeys the comments of `number`, which is the issue or its pull request, from after `since`. Each
 * is obeyed once: its id is stored in the same transaction as its effect.
 */
export async function obeyCommands(
  number: number,
  { since, mayStart }: { since: number; mayStart: boolean },
  look: Look,
): Promise<void> {
  const { parts, repo, issue, isTrusted } = look;
  const { store } = parts;
  const cursor = `command:${repo.name}#${number}`;

  for (const comment of await listComments(repo, number)) {
    const command = readCommand(comment.body);
    const isOld =
      comment.id <= Number(store.meta.get(cursor) ?? 0) ||
      Date.parse(comment.at) < since - SECOND_MS;
    if (!command || isOld || isOurs(comment)) continue;

    const trusted = await isTrusted(comment.author);
    const isSkill = command.word === "say" && skillCalled(command.text) !== undefined;
    const text = trusted && isSkill && mayStart ? await textAsSeen(comment, look) : undefined;

    store.db.transaction(() => {
      store.meta.set(cursor, comment.id);
      if (!trusted) return;
      try {
        const last = store.runs.latest(repo.name, issue.number);
        const starts = text && (!last || !isLive(last));
        const run = starts ? startForSkill(comment, text, look) : last;
        if (run) record(parts, run.id, requestOf(run, command, comment));
        else if (mayStart) throw new Conflict("This issue has no run. Label it agent:spawn.");
      } catch (error) {
        if (!(error instanceof Conflict)) throw error;
        const body = inline(error.message, 1000);
        store.notices.add({ key: `${cursor}:${comment.id}`, repo: repo.name, issue: number, body });
      }
    });
  }
}

function requestOf(run: Run, { word, text }: Command, comment: Comment): Request {
  const by = comment.author;
  const at = Date.parse(comment.at) + SECOND_MS;
  const message = (body: string) => ({ key: `message:${comment.id}`, by, at, body });
  if (word === "stop") return { type: "stop", ending: stoppedBy(by) };

  // "/agent retry the upload" may well be the answer to a question.
  const isAsking = run.state.phase === "waiting" && run.state.question.for === "question";
  if (word === "say" || isAsking) {
    return {
      type: "message",
      message: message(comment.body.trim().replace(/^\/agent[\s:,]+/i, "")),
    };
  }

  return word === "retry"
    ? { type: "retry", hint: text ? message(text) : undefined }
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
