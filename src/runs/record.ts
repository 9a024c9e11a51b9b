// The one writer: stores what follows from an outcome, all of it or none, in one transaction.

import { type Config, settingsFor } from "../config/schema.ts";
import { Conflict } from "../errors/errors.ts";
import { type ExternalPull, isLive, type NewRun, type Run } from "../store/run.ts";
import type { Store } from "../store/store.ts";
import { questionOf, type Write } from "./machine/change.ts";
import type { Outcome } from "./machine/outcome.ts";
import { transition } from "./machine/transition.ts";
import { branchName } from "./names.ts";
import { noticeOf } from "./report/comments.ts";

export interface Ledger {
  config(): Config;
  store: Store;
}

export function createRun({ config, store }: Ledger, fields: Omit<NewRun, "branch">): Run {
  return store.db.transaction(() => {
    const last = store.runs.latest(fields.repo, fields.issue);
    if (last && isLive(last))
      throw new Conflict(`${last.repo}#${last.issue} already has a run, ${last.id}.`);

    if (last?.pullRequest?.state !== "open") {
      const branch = branchName(settingsFor(config(), fields.repo).branch, fields.issue);
      return store.runs.create({ ...fields, branch });
    }

    // It will come to the same pull request, where people still wait for their answers.
    const run = store.runs.create({ ...fields, branch: last.branch });
    store.runs.feedback.handOver(last.id, run.id);
    return run;
  });
}

/** For a person's pull request. It knows what earlier reviews found, and nothing else of earlier runs. */
export function createPullRun(
  { store }: Ledger,
  fields: Omit<NewRun, "externalPull"> & { externalPull: Omit<ExternalPull, "findings"> },
): Run {
  const {
    reviewed,
    reviewedAgainst,
    findings = [],
  } = store.runs.latest(fields.repo, fields.issue)?.externalPull ?? {};
  const externalPull = { ...fields.externalPull, reviewed, reviewedAgainst, findings };
  return store.runs.create({ ...fields, subject: "pull", externalPull });
}

/**
 * Gives the run as it is afterwards. With `version`, the outcome is an effect's, and is dropped if
 * the run's state has changed since the effect began.
 */
export function record(
  { config, store }: Ledger,
  id: string,
  outcome: Outcome,
  version?: number,
): Run {
  return store.db.transaction(() => {
    const before = store.runs.get(id);
    if (!before) throw new Conflict(`There is no run ${id}.`);
    if (version !== undefined && version !== before.version) return before;

    if (outcome.type === "retry" && store.runs.latest(before.repo, before.issue)?.id !== id) {
      throw new Conflict(`A later run has taken the place of ${id}.`);
    }

    const question = questionOf(before);
    const { run, writes } = transition(before, masked(outcome, store), {
      now: Date.now(),
      settings: settingsFor(config(), before.repo),
      feedback: store.runs.feedback.unanswered(id),
      item: question && store.inbox.byKey(question.key),
      lastEvent: store.events.lastSeq(),
    });

    const events = writes.flatMap((it) => (it.write === "event" ? it.event : []));
    if (run !== before || events.length > 0) store.runs.commit(run, before.version, events);
    for (const write of writes) apply(write, run, store);
    return run;
  });
}

/** An error may quote anything. What sandboxes send is masked as it arrives. */
function masked(outcome: Outcome, { mask }: Store): Outcome {
  return ["stop", "failed", "pull_seen", "asked"].includes(outcome.type) ? mask(outcome) : outcome;
}

function apply(write: Write, run: Run, store: Store): void {
  const { runs, inbox, notices } = store;

  if (write.write === "add_feedback") runs.feedback.add(run.id, write.key, write.item);
  if (write.write === "mark_feedback") runs.feedback.mark(write.ids, write.status);
  if (write.write === "forget_feedback") runs.feedback.forget(write.ids);
  if (write.write === "open_item") inbox.add(run, write.item);

  if (write.write === "close_item") {
    const item = inbox.byKey(write.key);
    if (item) inbox.close(item.id, write.decision);
  }
  if (write.write === "comment") {
    const notice = noticeOf(write.comment, run, store);
    if (notice) notices.add({ key: write.key, repo: run.repo, ...notice });
  }
}
