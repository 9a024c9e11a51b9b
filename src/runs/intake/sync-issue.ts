import { settingsFor } from "../../config/schema.ts";
import type { Comment } from "../../github/comment.ts";
import { listComments } from "../../github/comments.ts";
import type { Repo } from "../../github/github.ts";
import { getIssue, type IssueEvent, listEvents } from "../../github/issues.ts";
import { getPull } from "../../github/pulls.ts";
import { openBlockers } from "../../github/relations.ts";
import { readReviews } from "../../github/reviews.ts";
import { isLive } from "../../store/run.ts";
import type { Store } from "../../store/store.ts";
import { isEnding } from "../machine/stopping.ts";
import { createRun, record } from "../record.ts";
import { obeyCommands } from "./commands.ts";
import { readFeedback } from "./feedback.ts";
import { editedSince, isReviewLabel, labelledRole, labellings, labelWord } from "./labels.ts";
import { isOurLabel, learnLabel } from "./role-labels.ts";
import { syncPull } from "./sync-pull.ts";
import { freezeText, type IntakeParts, type Look, type Trust, trustIn } from "./trust.ts";

const EDITED =
  "The issue was edited after it was labelled, so no run was started. Read it again, then remove the label and apply it anew.";

interface Occasion {
  mayStart: boolean;
  /** Set if the issue is said to have just been labelled: whose access is about to matter. */
  people?: string[];
}

/** Asked for beside the issue, so they may be older than it. What failed is absent. */
interface EarlyReads {
  events: Promise<IssueEvent[] | undefined>;
  comments: Promise<Comment[] | undefined>;
}

/** Reads how one issue stands on GitHub, and stores what follows from it. Safe to repeat. */
export async function syncIssue(
  name: string,
  number: number,
  { mayStart, people }: Occasion,
  parts: IntakeParts,
): Promise<void> {
  const { config, store, github } = parts;
  const repo = github.polled(name);

  const run = store.runs.latest(name, number);
  const live = run && isLive(run) ? run : undefined;
  const isTrusted = trustIn(repo, settingsFor(config(), name));
  const early = people && readEarly(repo, number, people, isTrusted);

  // A refusal that is only remembered must not end a run.
  const issue =
    (await getIssue(repo, number)) ?? (live && (await getIssue(github.repo(name), number)));
  // After the issue, so that an issue closed by a merge is never seen without that merge.
  const pull = live?.pullRequest && {
    ...live.pullRequest,
    ...(await getPull(repo, live.pullRequest.number)),
  };

  if (live) {
    record(parts, live.id, {
      type: "subject_seen",
      attempt: live.attempt,
      issue: issue ? (issue.open ? "open" : "closed") : "gone",
      isLabelled: (issue?.labels ?? []).some((label) =>
        live.externalPull ? isReviewLabel(label) : isOurLabel(label, name, store),
      ),
      pull: pull && { number: pull.number, state: pull.state },
    });
  }
  if (!issue) return;
  const look = { parts, repo, issue, isTrusted };
  const watchedAt = watchedSince(name, store);
  if (issue.isPull) return syncPull(look, pull, { mayStart, watchedAt });

  if (mayStart && issue.open && issue.labels.some(labelWord)) await answerLabels(look, early);

  const { createdAt = 0, labelledAt = createdAt } = store.runs.latest(name, number) ?? {};
  const since = createdAt ? Math.min(createdAt, Math.max(labelledAt, watchedAt)) : watchedAt;
  await obeyCommands(number, { since, mayStart }, look);

  const pullNumber = run && (run.pullRequest?.number ?? store.runs.lastPullOf(name, number));
  if (pullNumber) {
    const reviews = await readReviews(repo, pullNumber);
    await obeyCommands(pullNumber, { since, mayStart, reviews }, look);
    if (live && issue.open && pull?.state === "open") await readFeedback(live, pull, reviews, look);
  }

  if (live?.state.phase === "queued" && live.state.blockedBy.length > 0) {
    const blockedBy = await openBlockers(repo, number, live.text.body);
    record(parts, live.id, { type: "blockers_seen", blockedBy }, live.version);
  }
}

/** A command from before the repository was first watched is history, and starts nothing. */
export function watchedSince(repo: string, { meta }: Store): number {
  const key = `watched:${repo}`;
  if (!meta.get(key)) meta.set(key, Date.now());
  return Number(meta.get(key));
}

function readEarly(repo: Repo, number: number, people: string[], isTrusted: Trust): EarlyReads {
  void Promise.allSettled(people.map(isTrusted));
  return {
    events: listEvents(repo, number).catch(() => undefined),
    comments: listComments(repo, number).catch(() => undefined),
  };
}

/** Each labelling is answered once: the last one's id is stored with the run that it starts. */
async function answerLabels(look: Look, early?: EarlyReads): Promise<void> {
  const { parts, repo, issue, isTrusted } = look;
  const { store, log } = parts;
  const cursor = `label:${repo.name}#${issue.number}`;
  const answered = Number(store.meta.get(cursor) ?? 0);
  let read: Promise<IssueEvent[]> | undefined;
  const eventsAfterIssue = (): Promise<IssueEvent[]> => {
    read ??= listEvents(repo, issue.number);
    return read;
  };
  const earlyEvents = (await early?.events) ?? [];
  const seen = labellings(issue, earlyEvents);
  const hasAll =
    seen.length === issue.labels.filter(labelWord).length && seen.some(({ id }) => id > answered);
  const events = hasAll ? earlyEvents : await eventsAfterIssue();
  const applied = labellings(issue, events);
  const newest = applied.at(-1);
  if (!newest || newest.id <= answered) return;

  const verdicts = await Promise.all(applied.map(({ actor }) => isTrusted(actor)));
  const byTrusted = applied.filter((_, at) => verdicts[at]);
  for (const event of byTrusted) await learnLabel(event, repo.name, parts);
  const trusted = byTrusted.filter(({ label = "" }) => isOurLabel(label, repo.name, store));
  const labelling = trusted.findLast(({ id }) => id > answered);
  const [text, edited] = await Promise.all([
    labelling && freezeText(repo, issue, isTrusted, await early?.comments),
    labelling && editedSince(labelling, { ...look, events: eventsAfterIssue }),
  ]);

  store.db.transaction(() => {
    const last = store.runs.latest(repo.name, issue.number);
    const live = last && isLive(last) ? last : undefined;
    // A label for a run that is on its way out is answered once that run has ended.
    if (isEnding(live)) return;
    store.meta.set(cursor, newest.id);

    if (!labelling || !text) {
      const why = byTrusted.includes(newest)
        ? `the label "${newest.label}", which names no role`
        : `a label from ${newest.actor}, who is not trusted`;
      log.info({ repo: repo.name, issue: issue.number }, `ignored ${why}`);
    } else if (live) {
      record(parts, live.id, { type: "relabelled", role: labelledRole(trusted) });
    } else if (edited) {
      store.notices.add({
        key: `${cursor}:${labelling.id}`,
        repo: repo.name,
        issue: issue.number,
        body: EDITED,
      });
    } else {
      const trigger = { kind: "label", by: labelling.actor } as const;
      createRun(parts, {
        repo: repo.name,
        issue: issue.number,
        role: labelledRole(trusted),
        trigger,
        labelledAt: Date.parse(labelling.at) || undefined,
        text,
      });
    }
  });
}
