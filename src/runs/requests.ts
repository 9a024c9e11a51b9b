// What people ask of runs. These only write to the store; the reconciler does the rest.
import { randomUUID } from "node:crypto";
import { skillCalled, unknownSkill } from "../briefing/skills.ts";
import { type Config, settingsFor } from "../config/schema.ts";
import { Conflict } from "../errors/errors.ts";
import type { InboxItem } from "../store/inbox.ts";
import { type Ending, type Run, stateOf } from "../store/run.ts";
import type { NewRun } from "../store/runs.ts";
import type { Store } from "../store/store.ts";
import { branchName } from "./names.ts";

const FRESH_ATTEMPT = {
  phase: "queued",
  settled: false,
  facts: { issue: "open", label: "none" },
  purpose: "task",
  parked: false,
  told: [],
  ...{ step: 0, repairs: 0, corrections: 0, sendBacks: 0, rounds: 0, roundsGranted: 0 },
  ...{ followUp: undefined, speaker: undefined, merge: undefined, wait: undefined },
  ...{ pr: undefined, roundCommit: undefined, request: undefined, approved: undefined },
  ...{ stepCommit: undefined, stopRequest: undefined, ending: undefined },
} satisfies Partial<Run>;

export function requestRun(store: Store, config: Config, fields: Omit<NewRun, "branch">): Run {
  return store.db.transaction(() => {
    const last = store.runs.latest(fields.repo, fields.issue);
    if (last && last.phase !== "ended")
      throw new Conflict(`${last.repo}#${last.issue} already has a run, ${last.id}.`);

    const branch = branchName(settingsFor(config, fields.repo).branch, fields.issue);
    return store.runs.create({ ...fields, branch });
  });
}

/** The first request stands, and one for a run that has ended changes nothing. */
export function requestStop(store: Store, id: string, ending: Ending): void {
  store.db.transaction(() => {
    const run = store.runs.get(id);
    // A failure only ends a round, so a person's stop must not be lost behind one.
    const isFirst = !run?.stopRequest || (run.pr && run.stopRequest.state === "failed");
    if (run && run.phase !== "ended" && isFirst) store.runs.update(id, { stopRequest: ending });
  });
}

interface Said {
  by: string;
  /** When. What was said before a question was asked does not answer it. */
  at: number;
}

/** Answers the run's question if it has one, and otherwise tells its agent. */
export function requestSteer(store: Store, id: string, said: Said & { message: string }): void {
  const { by, message, at } = said;
  store.db.transaction(() => {
    const run = store.runs.get(id);
    if (!run || run.phase === "ended")
      throw new Conflict(`${id} has ended. Retry it, or apply the label anew.`);

    const item = openItem(run, at, store);
    if (item?.kind === "question")
      return void store.inbox.close(item.id, { status: "answered", answer: message, by });

    // A run that is not at work reads the skills anew before it goes on.
    const skill = stateOf(run) === "running" && run.phase !== "planning" && skillCalled(message);
    const problem = skill && unknownSkill(skill, run.plan?.skills ?? []);
    if (problem) throw new Conflict(problem);

    const key = `message:${randomUUID()}`;
    store.runs.feedback.add(id, key, { kind: "message", author: by, body: message });
    store.events.append(run, { type: "run.steered", payload: { by, message } });
  });
}

export function requestDecision(
  store: Store,
  id: string,
  { by, at, answer, note }: Said & { answer: "approve" | "reject"; note: string },
): void {
  const run = store.runs.get(id);
  const item = run && openItem(run, at, store);
  if (item?.kind !== "approval") throw new Conflict(`${id} is not waiting for an approval.`);
  store.inbox.close(item.id, { status: "answered", answer, note: note || undefined, by });
}

function openItem({ wait }: Run, at: number, store: Store): InboxItem | undefined {
  const item = wait && store.inbox.byKey(wait.key);
  return item?.status === "open" && Date.parse(item.created_at) <= at ? item : undefined;
}

/** Queues the same run again. It keeps its work, and its spend still counts against its budget. */
export function requestRetry(store: Store, config: Config, id: string): Run {
  return store.db.transaction(() => {
    const run = store.runs.get(id);
    if (run?.phase === "review" && store.runs.feedback.list(id, "failed").length > 0) {
      store.runs.feedback.move(id, "failed", "pending");
      return store.runs.update(id, { roundsGranted: run.rounds });
    }
    if (run?.phase !== "ended")
      throw new Conflict(`${id} has not ended, so there is nothing to retry.`);
    if (run.facts.pr === "merged")
      throw new Conflict(
        `The pull request of ${id} is merged. Apply the label anew for more work.`,
      );
    if (store.runs.latest(run.repo, run.issue)?.id !== id)
      throw new Conflict(`A later run has taken the place of ${id}.`);

    const { attempts } = settingsFor(config, run.repo);
    if (run.attempt >= attempts) {
      throw new Conflict(
        `${id} has used all ${attempts} of its attempts. Apply the label anew, or raise "attempts".`,
      );
    }

    // A run that was started for a skill needs to be told of it again.
    if (!run.pr) store.runs.feedback.move(id, "taken", "pending");
    return store.runs.update(id, {
      ...FRESH_ATTEMPT,
      attempt: run.attempt + 1,
      cleared: run.pr ? undefined : run.cleared,
    });
  });
}
