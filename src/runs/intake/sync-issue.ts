import { settingsFor } from "../../config/schema.ts";
import { getIssue, listEvents } from "../../github/issues.ts";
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
import { freezeText, type IntakeParts, type Look, trustIn } from "./trust.ts";

const EDITED =
  "The issue was edited after it was labelled, so no run was started. Read it again, then remove the label and apply it anew.";

/** Reads how one issue stands on GitHub, and stores what follows from it. Safe to repeat. */
export async function syncIssue(
  name: string,
  number: number,
  mayStart: boolean,
  parts: IntakeParts,
): Promise<void> {
  const { config, store, github } = parts;
  const repo = github.polled(name);

  const run = store.runs.latest(name, number);
  const live = run && isLive(run) ? run : undefined;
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
  const look = { parts, repo, issue, isTrusted: trustIn(repo, settingsFor(config(), name)) };
  const watchedAt = watchedSince(name, store);
  if (issue.isPull) return syncPull(look, pull, { mayStart, watchedAt });

  if (mayStart && issue.open && issue.labels.some(labelWord)) await answerLabels(look);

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

/** Each labelling is answered once: the last one's id is stored with the run that it starts. */
async function answerLabels({ parts, repo, issue, isTrusted }: Look): Promise<void> {
  const { store, log } = parts;
  const cursor = `label:${repo.name}#${issue.number}`;
  const events = await listEvents(repo, issue.number);
  const applied = labellings(issue, events);
  const answered = Number(store.meta.get(cursor) ?? 0);
  const newest = applied.at(-1);
  if (!newest || newest.id <= answered) return;

  const verdicts = await Promise.all(applied.map(({ actor }) => isTrusted(actor)));
  const byTrusted = applied.filter((_, at) => verdicts[at]);
  for (const event of byTrusted) await learnLabel(event, repo.name, parts);
  const trusted = byTrusted.filter(({ label = "" }) => isOurLabel(label, repo.name, store));
  const labelling = trusted.findLast(({ id }) => id > answered);
  const text = labelling && (await freezeText(repo, issue, isTrusted));
  const edited = labelling && (await editedSince(labelling, { repo, issue, events, isTrusted }));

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
