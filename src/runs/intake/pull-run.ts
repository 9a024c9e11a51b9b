// Starts a run on a pull request, or finds the one that is live, and gives it what a person asks for.
import { Conflict } from "../../errors/errors.ts";
import { getPull, type Pull } from "../../github/pulls.ts";
import type { Feedback } from "../../store/feedback.ts";
import { type IssueText, isLive, type Run } from "../../store/run.ts";
import { createPullRun, type Ledger, record } from "../record.ts";
import { freezeText, type Look } from "./trust.ts";

/** A pull request, read after the comment or the label that asks for something. */
export interface PullToWorkOn extends Pull {
  repo: string;
  number: number;
  text: IssueText;
  isAuthorTrusted: boolean;
}

export interface Asking {
  trigger: Run["trigger"];
  role: string;
  /** When it was asked, by GitHub's clock. Absent if that is now. */
  at?: string;
  /** A review says which commit it was written on. A comment and a label do not. */
  commit?: string;
}

export async function readPullToWorkOn(
  number: number,
  { repo, isTrusted }: Pick<Look, "repo" | "isTrusted">,
): Promise<PullToWorkOn> {
  const pull = await getPull(repo, number);
  const text = await freezeText(repo, { ...pull, number }, isTrusted);
  return { ...pull, repo: repo.name, number, text, isAuthorTrusted: await isTrusted(pull.author) };
}

/** Throws a `Conflict` that says why, if nothing can be asked of it. Call it in a transaction. */
export function askOnPull(
  ledger: Ledger,
  pull: PullToWorkOn,
  asking: Asking,
  requests: { key: string; item: Feedback }[],
): Run {
  const { repo, number, fork, text } = pull;
  if (pull.state !== "open") throw new Conflict(`Pull request #${number} is ${pull.state}.`);

  const last = ledger.store.runs.latest(repo, number);
  const commit = commitSeen(pull, asking, last?.externalPull?.askedAt);
  if (!commit) {
    throw new Conflict(
      `Nothing was run, because the fork may have been pushed to since you asked. Read ${pull.head.slice(0, 7)}, and ask again. A command in a review's text always holds for the commit that you reviewed.`,
    );
  }

  const { id } =
    last && isLive(last)
      ? last
      : createPullRun(ledger, {
          ...{ repo, issue: number, text, role: asking.role, trigger: asking.trigger },
          // A fork's branch may have the name of one of ours, such as "main".
          branch: fork ? `pull/${number}` : pull.branch,
          pullRequest: {
            ...{ number, url: pull.url, state: "open", rounds: 0, roundsGranted: 0 },
            ...{ description: { title: text.title, body: "" }, untested: { is: "done" } },
          },
          externalPull: {
            isFork: Boolean(fork),
            isTrusted: !fork && pull.isAuthorTrusted,
            askedAt: commit,
          },
        });
  return record(ledger, id, { type: "asked", commit, requests });
}

/**
 * The head that was there when the person asked, if that can be told. A commit's own dates are its
 * author's to choose, so only GitHub's time of the fork's last push counts.
 */
export function commitSeen(
  { fork, head }: Pick<Pull, "fork" | "head">,
  { at, commit }: Pick<Asking, "at" | "commit">,
  askedBefore: string | undefined,
): string | undefined {
  if (!fork || at === undefined) return head;
  if (commit) return commit;
  return head === askedBefore || Date.parse(fork.pushedAt ?? "") < Date.parse(at)
    ? head
    : undefined;
}

export function reviewRequest(
  key: string,
  author: string,
  body = "",
): { key: string; item: Feedback } {
  return { key, item: { kind: "review_request", author, body } };
}
