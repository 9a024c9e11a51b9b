// The issue and the pull request of one run.

import type { Logger } from "pino";
import { subjectLine } from "../../briefing/conventions.ts";
import { settingsFor } from "../../config/schema.ts";
import { messageOf } from "../../errors/errors.ts";
import type { Mirrors } from "../../git/mirrors.ts";
import { pushRef } from "../../git/remote.ts";
import { type Commenter, listComments } from "../../github/comments.ts";
import type { GitHub } from "../../github/github.ts";
import { getIssue } from "../../github/issues.ts";
import { defuse, quote } from "../../github/markdown.ts";
import { withoutPings } from "../../github/mentions.ts";
import { cancelMerge, mergePull } from "../../github/merge.ts";
import {
  addReviewersAndLabels,
  findOpenPull,
  getPull,
  hasOpenPullsInto,
  openPull,
  updatePull,
} from "../../github/pulls.ts";
import { openBlockers, openSubIssue } from "../../github/relations.ts";
import { planOf, type Run } from "../../store/run.ts";
import { clip } from "../../text/text.ts";
import type { Masker } from "../../vault/mask.ts";
import type { Hub } from "../effects/ports.ts";
import { readOverrides } from "../intake/overrides.ts";
import { trustedComments, trustIn } from "../intake/trust.ts";
import { descriptionOf } from "../machine/pull-request.ts";
import type { Ledger } from "../record.ts";
import { askerOf } from "../report/comments.ts";
import { pullText } from "../report/pull-request.ts";

/** Our clock may be ahead of GitHub's. */
const CLOCK_SLACK_MS = 10 * 60_000;

export interface HubParts extends Ledger {
  github: GitHub;
  commenter: Commenter;
  masker: Masker;
  mirrors: Mirrors;
  log: Logger;
}

export function hubFor(run: Run, signal: AbortSignal, parts: HubParts): Hub {
  const { config, store, github, commenter, masker, mirrors, log } = parts;
  const repo = github.repo(run.repo);
  const settings = () => settingsFor(config(), run.repo);
  const titleOf = (text: string): string =>
    clip(withoutPings(masker.text(defuse(text.replace(/\s+/g, " "))), repo.params.owner), 250);

  return {
    async issue(rereadComments) {
      const isTrusted = trustIn(repo, settings());
      const issue = await getIssue(repo, run.issue);
      if (!issue?.open)
        return { state: issue ? "closed" : "gone", overrides: {}, text: run.text, labels: [] };

      const comments = rereadComments
        ? await trustedComments(await listComments(repo, run.issue), isTrusted)
        : run.text.comments;
      const overrides = await readOverrides(repo, issue, isTrusted);
      const labels = [issue.type ?? [], issue.labels].flat();
      // A pull request's text changes with its code. Only a stranger's stays as it was first seen.
      const { title, body } = run.externalPull?.isTrusted ? issue : run.text;
      return { state: "open", overrides, text: { ...run.text, title, body, comments }, labels };
    },

    openBlockers: () => openBlockers(repo, run.issue, run.text.body),

    async pull(number) {
      const { state, base } = await getPull(repo, number);
      return { state, base };
    },

    async openPullOnBranch() {
      const pull = await findOpenPull(repo, run.branch);
      return pull && { number: pull.number, url: pull.url, isOurs: pull.isOurs };
    },

    async publishPull(work, changes) {
      const { base, conventions } = planOf(run);
      const title = titleOf(subjectLine(descriptionOf(run, work).title, conventions));
      const costUsd = store.spend.usd({ run: run.id });
      const text = masker.data(pullText({ run, work, changes, costUsd }));

      if (run.pullRequest) {
        // People may have changed the title, so it is written only when an agent gives a new one.
        const changed = { ...text, title: work.title && title };
        await updatePull(repo, run.pullRequest.number, changed);
        return run.pullRequest;
      }

      const { draft, labels, reviewers, ask_labeller } = settings().pull_request;
      const pull = await openPull(
        repo,
        { branch: run.branch, base, title, text, isDraft: draft },
        signal,
      );

      const asked = new Set([(ask_labeller && askerOf(run)) || [], reviewers].flat());
      const others = [...asked].filter((it) => it.toLowerCase() !== pull.author.toLowerCase());
      const problems = await addReviewersAndLabels(repo, pull.number, {
        reviewers: others,
        labels,
      });
      return { ...pull, problems };
    },

    async merge(number, head) {
      const { auto_merge: method } = settings();
      if (method === "off") return { is: "refused", reason: "`auto_merge` has been turned off." };
      return mergePull(repo, number, { head, method }, signal);
    },

    cancelMerge: (number) => cancelMerge(repo, number),

    async deleteMergedBranch(number) {
      if (!settings().pull_request.delete_branch) return;
      try {
        // GitHub would close a pull request whose base is deleted.
        if (await hasOpenPullsInto(repo, run.branch)) return;

        const { head: expected } = await getPull(repo, number);
        const remote = repo.remote(planOf(run).cloneUrl);
        await pushRef(mirrors.of(run.repo).dir, remote, { branch: run.branch, expected }, signal);
      } catch (error) {
        log.warn(`cannot delete ${run.branch} of ${run.repo}: ${messageOf(error)}`);
      }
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
