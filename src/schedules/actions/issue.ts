import { ExponentialBackoff, handleWhen, retry } from "cockatiel";
import type { IssueTemplate } from "../../config/schedule-actions.ts";
import { msOf } from "../../config/schedule-trigger.ts";
import { PermanentError } from "../../errors/errors.ts";
import { getIssue } from "../../github/issues.ts";
import {
  findMarkedIssue,
  type NewIssue,
  type OpenedIssue,
  openIssue,
} from "../../github/new-issue.ts";
import { draftIssue } from "../issue-text.ts";
import type { Outcome, Turn } from "./action.ts";

const DEFAULT_TIMEOUT = "10m";

export function issueAction(template: IssueTemplate, turn: Turn): Promise<Outcome> {
  const { definition, firing, parts } = turn;

  return withRetries(turn, async () => {
    const last = await lastIssue(turn);
    const earlier = last?.key === firing.id ? undefined : last;
    if (earlier && (await getIssue(parts.github.repo(earlier.repo), earlier.number))?.open) {
      const summary = `${earlier.repo}#${earlier.number} is still open.`;
      return { status: "skipped", summary, issueUrl: earlier.url };
    }
    const draft = draftIssue(template, definition, Date.parse(firing.due_at));
    return opened(turn, await openOnce(firing.id, draft, turn));
  });
}

export function opened({ definition }: Turn, { number, url }: OpenedIssue): Outcome {
  return { status: "ok", summary: `Opened ${definition.repo}#${number}.`, issueUrl: url };
}

/** The next firing may be a week away, so a passing fault of GitHub's must not cost this one. */
export function withRetries<T>({ definition, signal }: Turn, work: () => Promise<T>): Promise<T> {
  const giveUpAt = Date.now() + msOf(definition.timeout ?? DEFAULT_TIMEOUT);
  const mayPass = handleWhen(
    (error) => !(error instanceof PermanentError) && Date.now() < giveUpAt,
  );
  const policy = retry(mayPass, { backoff: new ExponentialBackoff() }).dangerouslyUnref();

  return policy.execute(() => {
    signal.throwIfAborted();
    return work();
  }, signal);
}

/** Opens the issue named `key`, unless an earlier try has, even one whose answer was lost. */
export async function openOnce(key: string, draft: NewIssue, turn: Turn): Promise<OpenedIssue> {
  const { parts, schedules, definition } = turn;
  const { name, repo = "" } = definition;
  const last = await lastIssue(turn);
  if (last?.key === key) return last;

  turn.signal.throwIfAborted();
  const asked = { repo, key, askedAt: Date.now() };
  schedules.table.change(name, { lastIssue: asked });

  const { title, body, labels } = parts.masker.data(draft);
  const marked = { title, labels, body: parts.commenter.marked(key, body) };
  const issue = await openIssue(parts.github.repo(repo), marked);
  schedules.table.change(name, { lastIssue: { ...asked, opened: issue } });
  return issue;
}

async function lastIssue({
  parts: { github, commenter },
  schedules: { table },
  definition: { name },
}: Turn): Promise<(OpenedIssue & { repo: string; key: string }) | undefined> {
  const last = table.get(name)?.lastIssue;
  if (!last) return undefined;

  const { repo, key, askedAt } = last;
  const marker = commenter.marked(key, "").trim();
  const issue = last.opened ?? (await findMarkedIssue(github.repo(repo), marker, askedAt));
  if (issue && !last.opened) table.change(name, { lastIssue: { ...last, opened: issue } });
  return issue && { ...issue, repo, key };
}
