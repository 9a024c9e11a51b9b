import type { Logger } from "pino";
import type { Settings } from "../../config/settings.ts";
import type { Mirrors } from "../../git/mirrors.ts";
import type { Comment } from "../../github/comment.ts";
import { isOurs, listComments } from "../../github/comments.ts";
import type { GitHub, Repo } from "../../github/github.ts";
import type { Issue } from "../../github/issues.ts";
import { canWrite } from "../../github/repository.ts";
import type { IssueText } from "../../store/run.ts";
import type { Ledger } from "../record.ts";

/** GitHub shows the first, and its API gives either. */
const COPILOT = ["copilot", "copilot-pull-request-reviewer[bot]"];

export type Trust = (login: string) => Promise<boolean>;

export interface IntakeParts extends Ledger {
  github: GitHub;
  mirrors: Mirrors;
  log: Logger;
}

/** One look at one issue. */
export interface Look {
  parts: IntakeParts;
  repo: Repo;
  issue: Issue;
  isTrusted: Trust;
}

/** Asks GitHub once for each login. Make a new one for each look, so that lost access counts. */
export function trustIn(repo: Repo, { trusted_users }: Settings): Trust {
  const known = new Map<string, Promise<boolean>>();

  return async (login) => {
    const names = COPILOT.includes(login.toLowerCase()) ? COPILOT : [login.toLowerCase()];
    if (names.some((name) => trusted_users.includes(name))) return true;
    if (!known.has(login)) known.set(login, canWrite(repo, login));
    return (await known.get(login)) === true;
  };
}

export async function trustedComments(
  comments: Comment[],
  isTrusted: Trust,
): Promise<IssueText["comments"]> {
  const others = comments.filter(({ body }) => !isOurs({ body }));
  const verdicts = await Promise.all(others.map(({ author }) => isTrusted(author)));
  return others
    .filter((_, index) => verdicts[index])
    .map(({ author, body, at }) => ({ author, body, at }));
}

export async function freezeText(
  repo: Repo,
  issue: Pick<Issue, "number" | "title" | "body" | "author" | "openedAt">,
  isTrusted: Trust,
  known?: Comment[],
): Promise<IssueText> {
  const all = known ?? (await listComments(repo, issue.number));
  const comments = await trustedComments(all, isTrusted);
  const { title, body, author, openedAt } = issue;
  return { title, body, author, openedAt, comments };
}
