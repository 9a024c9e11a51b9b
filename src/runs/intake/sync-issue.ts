import { settingsFor } from "../../config/schema.ts";
import { getIssue, listEvents } from "../../github/issues.ts";
import { getPull } from "../../github/pulls.ts";
import { openBlockers } from "../../github/relations.ts";
import { isLive } from "../../store/run.ts";
import type { Store } from "../../store/store.ts";
import { endsOnlyTheRound } from "../machine/stopping.ts";
import { createRun, record } from "../record.ts";
import { obeyCommands } from "./commands.ts";
import { readFeedback } from "./feedback.ts";
import { editedSince, labelledRole, labellings, labelWord } from "./labels.ts";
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
  const repo = github.repo(name);

  const run = store.runs.latest(name, number);
  const live = run && isLive(run) ? run : undefined;
  const issue = await getIssue(repo, number);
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
      isLabelled: issue?.labels.some(labelWord) ?? false,
      pull: pull && { number: pull.number, state: pull.state },
    });
  }
  if (!issue?.open || issue.isPull) return;

  const look = { parts, repo, issue, isTrusted: trustIn(repo, settingsFor(config(), name)) };
  if (mayStart && issue.labels.some(labelWord)) await answerLabels(look);

  const since = store.runs.latest(name, number)?.createdAt ?? watchedSince(name, store);
  await obeyCommands(number, { since, mayStart }, look);
  if (run?.pullRequest)
    await obeyCommands(run.pullRequest.number, { since, mayStart: false }, look);

  if (live && pull?.state === "open") await readFeedback(live, pull.number, pull, look);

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
  const trusted = applied.filter((_, at) => verdicts[at]);
  const labelling = trusted.findLast(({ id }) => id > answered);
  const text = labelling && (await freezeText(repo, issue, isTrusted));
  const edited = labelling && (await editedSince(labelling, { repo, issue, events, isTrusted }));

  store.db.transaction(() => {
    const last = store.runs.latest(repo.name, issue.number);
    const live = last && isLive(last) ? last : undefined;
    // A label for a run that is on its way out is answered once that run has ended.
    if (live?.state.phase === "stopping" && !endsOnlyTheRound(live, live.state.ending)) return;
    store.meta.set(cursor, newest.id);

    if (!labelling || !text) {
      log.info(
        { repo: repo.name, issue: issue.number },
        `ignored a label from ${newest.actor}, who is not trusted`,
      );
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
        text,
      });
    }
  });
}
