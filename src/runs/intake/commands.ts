// Obeys `/agent …`. A trusted person's command gets a reaction, or a comment that says why not.

import { createHash } from "node:crypto";
import { DEFAULT_ROLE } from "../../briefing/roles.ts";
import { skillCalled } from "../../briefing/skills.ts";
import { Conflict } from "../../errors/errors.ts";
import type { Comment } from "../../github/comment.ts";
import { inline } from "../../github/markdown.ts";
import type { Reviews } from "../../github/reviews.ts";
import { type IssueText, isLive, type Run } from "../../store/run.ts";
import { isEnding } from "../machine/stopping.ts";
import { createRun, record } from "../record.ts";
import { type Reading, readComment, resemblesCommand } from "./command-text.ts";
import { editedAfter } from "./labels.ts";
import { isForPullRun, obeyOnPull } from "./pull-commands.ts";
import { readPullToWorkOn } from "./pull-run.ts";
import { commandKey, isAsking, requestOf, type Said, saidOn } from "./said.ts";
import { freezeText, type Look } from "./trust.ts";

const HOW_TO =
  "If that was meant for the agent, it was not read as a command. Begin a line with `/agent`, " +
  "followed by `stop`, `retry`, `approve`, `reject` or your message.";
const EDITED = "That command was acted on before it was edited. Write the change as a new comment.";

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
    const key = commandKey(repo.name, number, said);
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
      const { reviews } = scope;
      const isForPull = reviews && isForPullRun(reading, said, { number, reviews }, look);
      const pull = isForPull ? await readPullToWorkOn(number, look) : undefined;
      // What follows a stop is for the next run, and is read again once this one has ended.
      if (look.issue.isPull && isEnding(store.runs.latest(repo.name, number))) return;

      const startsRun = scope.mayStart && !reviews && skillCalled(reading.message) !== undefined;
      const text = startsRun ? await textAsSeen(said, look) : undefined;

      store.db.transaction(() => {
        store.meta.set(key, digest);
        try {
          const result =
            pull && reviews
              ? // A command that is refused half way must leave no run behind.
                store.db.transaction(() =>
                  obeyOnPull(reading, said, { ...scope, pull, reviews }, parts),
                )
              : obey(reading, said, { ...scope, text }, look);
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
  // A review of our own pull request is a second run, which a stop must not leave behind.
  const reviewing =
    last?.pullRequest && parts.store.runs.latest(repo.name, last.pullRequest.number);
  if (reviewing && word === "stop")
    record(parts, reviewing.id, requestOf(reviewing, reading, said));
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

/** The issue's text, unless a stranger has changed it since the comment was written. */
async function textAsSeen({ at }: Comment, look: Look): Promise<IssueText | "edited"> {
  const { repo, issue, isTrusted } = look;
  const text = await freezeText(repo, issue, isTrusted);
  return (await editedAfter(at, look)) ? "edited" : text;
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
