// The issue and the pull request of one run.
import { settingsFor } from "../../config/schema.ts";
import { type Commenter, listComments } from "../../github/comments.ts";
import type { GitHub } from "../../github/github.ts";
import { getIssue } from "../../github/issues.ts";
import { defuse, quote } from "../../github/markdown.ts";
import { findOpenPull, getPull, mergePull, openPull, updatePull } from "../../github/pulls.ts";
import { openBlockers, openSubIssue } from "../../github/relations.ts";
import { planOf, type Run } from "../../store/run.ts";
import { clip } from "../../text/text.ts";
import type { Masker } from "../../vault/mask.ts";
import type { Hub } from "../effects/ports.ts";
import { readOverrides } from "../intake/overrides.ts";
import { trustedComments, trustIn } from "../intake/trust.ts";
import { descriptionOf } from "../machine/pull-request.ts";
import type { Ledger } from "../record.ts";
import { pullBody } from "../report/pull-request.ts";

/** Our clock may be ahead of GitHub's. */
const CLOCK_SLACK_MS = 10 * 60_000;

export interface HubParts extends Ledger {
  github: GitHub;
  commenter: Commenter;
  masker: Masker;
}

export function hubFor(run: Run, signal: AbortSignal, parts: HubParts): Hub {
  const { config, store, github, commenter, masker } = parts;
  const repo = github.repo(run.repo);
  const settings = () => settingsFor(config(), run.repo);
  const titleOf = (text: string): string =>
    masker.text(defuse(clip(text.replace(/\s+/g, " "), 240)));

  return {
    async issue(rereadComments) {
      const isTrusted = trustIn(repo, settings());
      const issue = await getIssue(repo, run.issue);
      if (!issue?.open) return { state: issue ? "closed" : "gone", overrides: {}, text: run.text };

      const comments = rereadComments
        ? await trustedComments(await listComments(repo, run.issue), isTrusted)
        : run.text.comments;
      const overrides = await readOverrides(repo, issue, isTrusted);
      return { state: "open", overrides, text: { ...run.text, comments } };
    },

    openBlockers: () => openBlockers(repo, run.issue, run.text.body),

    async pull(number) {
      const { state, base } = await getPull(repo, number);
      return { state, base };
    },

    async openPullOnBranch() {
      const pull = await findOpenPull(repo, run.branch);
      return pull && { number: pull.number, url: pull.html_url };
    },

    async publishPull(work, changes) {
      const { title } = descriptionOf(run, work);
      const costUsd = store.spend.usd({ run: run.id });
      const body = masker.text(pullBody({ run, work, changes, costUsd }));

      if (!run.pullRequest) {
        const pull = { branch: run.branch, base: planOf(run).base, title: titleOf(title), body };
        return openPull(repo, pull, signal);
      }
      await updatePull(repo, run.pullRequest.number, body);
      return run.pullRequest;
    },

    async merge(number, sha) {
      const { auto_merge } = settings();
      if (auto_merge === "off") return "`auto_merge` has been turned off.";
      return mergePull(repo, number, { sha, merge_method: auto_merge }, signal);
    },

    openSubIssue(place, { title, body }) {
      signal.throwIfAborted();
      const text = `Part of #${run.issue}. An agent proposed this:\n\n${quote(body)}`;

      return openSubIssue(repo, {
        parent: run.issue,
        title: titleOf(title),
        body: commenter.marked(`${run.id}:sub-issue:${place}`, masker.text(text)),
        since: run.createdAt - CLOCK_SLACK_MS,
      });
    },
  };
}
