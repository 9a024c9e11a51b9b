// Reads what is asked for on a pull request: by a label, by a command, or by `auto_review`.

import { REVIEWER_ROLE } from "../../briefing/roles.ts";
import { settingsFor } from "../../config/schema.ts";
import { Conflict } from "../../errors/errors.ts";
import { listEvents } from "../../github/issues.ts";
import { inline } from "../../github/markdown.ts";
import { hasOurSection } from "../../github/pull-text.ts";
import { getPull, type Pull } from "../../github/pulls.ts";
import { readReviews } from "../../github/reviews.ts";
import { endingOf, isLive, type Run } from "../../store/run.ts";
import { isByRequest } from "../machine/endings.ts";
import { pushOf } from "../machine/external-requests.ts";
import { isEnding } from "../machine/stopping.ts";
import { record } from "../record.ts";
import { obeyCommands } from "./commands.ts";
import { readFeedback } from "./feedback.ts";
import { isReviewLabel, labellings } from "./labels.ts";
import { askOnPull, readPullToWorkOn, reviewRequest } from "./pull-run.ts";
import type { Look } from "./trust.ts";

/** `pull` was read for the run that is live on it, if one is. */
export async function syncPull(
  look: Look,
  pull: Pull | undefined,
  { mayStart, watchedAt }: { mayStart: boolean; watchedAt: number },
): Promise<void> {
  const { parts, repo, issue } = look;
  const { store } = parts;
  const { number } = issue;

  // The commands on a pull request of our own are read together with its issue.
  const isOwn = store.runs.ofPull(repo.name, number) !== undefined;
  if (!isOwn && (await isBeingOpened(look))) return;
  if (mayStart && issue.open && issue.labels.some(isReviewLabel)) await answerReviewLabel(look);

  const reviews = isOwn ? undefined : await readReviews(repo, number);
  // Version 0.1 passed over commands here. They are not obeyed now, long after they were meant.
  const since = Math.max(watchedAt, Number(store.meta.get("commands-since") ?? 0));
  if (reviews) await obeyCommands(number, { since, mayStart, reviews }, look);

  const isRecent = Date.parse(issue.updatedAt) >= watchedAt - 1000;
  if (mayStart && !isOwn && issue.open && isRecent) await reviewUnasked(look);

  const run = store.runs.latest(repo.name, number);
  if (!run || !isLive(run) || pull?.state !== "open") return;

  if (reviews && run.externalPull?.watchingSince)
    await readFeedback(run, { ...pull, number }, reviews, look);
  else
    record(parts, run.id, {
      type: "pull_seen",
      number,
      head: pull.head,
      feedback: [],
      approval: undefined,
    });
}

/** A pull request of ours can be listed a moment before its run knows of it. */
async function isBeingOpened({ parts, repo, issue }: Look): Promise<boolean> {
  if (!hasOurSection(issue.body)) return false;

  const { fork, branch } = await getPull(repo, issue.number);
  const isItsRun = (run: Run): boolean =>
    run.repo === repo.name && run.subject === "issue" && run.branch === branch;
  return !fork && parts.store.runs.unsettled().some(isItsRun);
}

/** Each labelling is answered once: its id is stored with what it asks for. */
async function answerReviewLabel(look: Look): Promise<void> {
  const { parts, repo, issue, isTrusted } = look;
  const { store } = parts;
  const cursor = `label:${repo.name}#${issue.number}`;

  const applied = labellings(issue, await listEvents(repo, issue.number));
  const labelling = applied.findLast(({ label }) => isReviewLabel(label));
  if (!labelling || labelling.id <= Number(store.meta.get(cursor) ?? 0)) return;

  const { id, actor, at } = labelling;
  const pull = (await isTrusted(actor)) ? await readPullToWorkOn(issue.number, look) : undefined;
  const notice = { key: `${cursor}:${id}`, repo: repo.name, issue: issue.number };

  store.db.transaction(() => {
    // A label for a run that is on its way out is answered once that run has ended.
    if (isEnding(store.runs.latest(repo.name, issue.number))) return;
    store.meta.set(cursor, id);
    if (!pull) return;

    try {
      const asking = { trigger: { kind: "label", by: actor }, role: REVIEWER_ROLE, at } as const;
      askOnPull(parts, pull, asking, [reviewRequest(`label:${id}`, actor)]);
      store.notices.add({ ...notice, body: "", reactsTo: pull.nodeId });
    } catch (error) {
      if (!(error instanceof Conflict)) throw error;
      store.notices.add({ ...notice, body: inline(error.message, 1000) });
    }
  });
}

/** Only the first review is started here. The run itself sees to later pushes. */
async function reviewUnasked(look: Look): Promise<void> {
  const { parts, repo, issue, isTrusted } = look;
  const { config, store } = parts;
  const last = () => store.runs.latest(repo.name, issue.number);
  if (!settingsFor(config(), repo.name).auto_review || !mayReviewUnasked(last())) return;
  if (!(await isTrusted(issue.author))) return;

  const { fork, isDraft, state, head } = await getPull(repo, issue.number);
  const run = last();
  const isKnown =
    run &&
    (run.externalPull?.reviewed === head || store.runs.feedback.has(run.id, pushOf(head).key));
  if (fork || isDraft || state !== "open" || isKnown) return;

  const pull = await readPullToWorkOn(issue.number, look);
  store.db.transaction(() => {
    if (pull.state !== "open" || !mayReviewUnasked(last())) return;
    const asking = {
      trigger: { kind: "auto_review", by: pull.author },
      role: REVIEWER_ROLE,
    } as const;
    askOnPull(parts, pull, asking, [pushOf(pull.head)]);
  });
}

/** Reviews that a person has stopped do not start again by themselves. */
function mayReviewUnasked(last: Run | undefined): boolean {
  if (!last) return true;
  const ending = endingOf(last);
  return isLive(last)
    ? !ending && !last.externalPull?.reviewsPast
    : !(ending && isByRequest(ending));
}
