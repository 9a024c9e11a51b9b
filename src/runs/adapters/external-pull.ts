// Reads what an agent is to be told of a person's pull request.

import type { ExternalPullFacts } from "../../briefing/external-pull.ts";
import { visibleText } from "../../briefing/visible-text.ts";
import { settingsFor } from "../../config/schema.ts";
import type { PullDiff } from "../../gate/findings/suggestions.ts";
import type { Mirror } from "../../git/mirror.ts";
import type { Mirrors } from "../../git/mirrors.ts";
import { listChecks } from "../../github/checks.ts";
import { isOurs } from "../../github/comments.ts";
import type { GitHub, Repo } from "../../github/github.ts";
import { getIssue } from "../../github/issues.ts";
import { readReviews } from "../../github/reviews.ts";
import { planOf, type Run } from "../../store/run.ts";
import type { Work } from "../../store/work.ts";
import { differing } from "../guards/diffs.ts";
import { editedAfter } from "../intake/labels.ts";
import { type Trust, trustIn } from "../intake/trust.ts";
import type { Ledger } from "../record.ts";

const MAX_LINKED_ISSUES = 3;
const MAX_FAILED_CHECKS = 5;
/** They go on a command line. */
const MAX_PATHS = 300;

export interface ExternalPullParts extends Ledger {
  github: GitHub;
  mirrors: Mirrors;
}

export async function readExternalPull(
  run: Run,
  { goal, head: workHead, branchTip: head = workHead }: Work,
  { config, store, github, mirrors }: ExternalPullParts,
): Promise<ExternalPullFacts> {
  const repo = github.repo(run.repo);
  const mirror = mirrors.of(run.repo);
  const settings = settingsFor(config(), run.repo);
  const base = planOf(run).baseCommit;

  const isTrusted = trustIn(repo, settings);
  const reviewed = goal.kind === "review" ? goal.since : undefined;
  const paths = reviewed ? await pathsChangedSince(mirror, { base, head }, reviewed) : undefined;
  const since = paths && paths.length <= MAX_PATHS ? reviewed : undefined;
  const range = since && paths ? [since, head, "--", ...paths] : [`${base}...${head}`];

  const [diff, linkedIssues, failedChecks, remarks] = await Promise.all([
    mirror.git("diff", "-M", ...range),
    issuesNamedIn(run, repo, isTrusted),
    goal.kind === "review" ? [] : checksFailingOn(head, repo),
    remarksOn(run.issue, repo, isTrusted),
  ]);
  return store.mask({ diff, since, linkedIssues, failedChecks, remarks });
}

/**
 * The pull request's own files that differ from how they were at `since`. What a rebase or a merge
 * brought to other files is the base's. Gives nothing if that commit is no longer kept.
 */
export async function pathsChangedSince(
  mirror: Mirror,
  { base, head }: PullDiff,
  since: string,
): Promise<string[] | undefined> {
  if (!(await mirror.mergeBase(base, since))) return undefined;

  const touched = await Promise.all([since, head].map((commit) => mirror.changes(base, commit)));
  const own = new Set(touched.flat().map(({ path }) => path));
  return (await differing(mirror, since, head)).filter((path) => own.has(path));
}

/** Those that it closes come first. One that a stranger has edited since the run began is left out. */
async function issuesNamedIn(
  { text: { body }, createdAt }: Run,
  repo: Repo,
  isTrusted: Trust,
): Promise<ExternalPullFacts["linkedIssues"]> {
  const named = [
    ...visibleText(body).matchAll(
      /(\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?):? +)?(?<![\w/&])#(\d{1,9})\b/gi,
    ),
  ].sort((a, b) => Number(!a[1]) - Number(!b[1]));
  const numbers = [...new Set(named.map(([, , number]) => Number(number)))];

  const issues = await Promise.all(
    numbers.slice(0, MAX_LINKED_ISSUES).map((number) => getIssue(repo, number)),
  );
  const at = new Date(createdAt).toISOString().replace(/\.\d+/, "");

  const unedited: ExternalPullFacts["linkedIssues"] = [];
  for (const issue of issues) {
    if (!issue || issue.isPull) continue;
    if (!(await editedAfter(at, { repo, issue, isTrusted }))) unedited.push(issue);
  }
  return unedited;
}

async function checksFailingOn(
  commit: string,
  repo: Repo,
): Promise<ExternalPullFacts["failedChecks"]> {
  const failed = (await listChecks(repo, commit)).all.filter(({ state }) => state === "failed");
  return Promise.all(
    failed.slice(0, MAX_FAILED_CHECKS).map(async ({ name, log }) => ({ name, log: await log() })),
  );
}

async function remarksOn(
  pull: number,
  repo: Repo,
  isTrusted: Trust,
): Promise<ExternalPullFacts["remarks"]> {
  const { reviews, inline } = await readReviews(repo, pull);
  const remarks: ExternalPullFacts["remarks"] = [];

  for (const it of [...reviews, ...inline].sort((a, b) => a.at.localeCompare(b.at))) {
    if (it.body.trim() && !isOurs(it) && (await isTrusted(it.author))) remarks.push(it);
  }
  return remarks;
}
