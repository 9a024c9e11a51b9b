// A round: the agent's answer to all the feedback that its pull request has gathered.
import { feedbackRequest } from "../../briefing/follow-ups.ts";
import { settingsFor } from "../../config/schema.ts";
import { PermanentError } from "../../errors/errors.ts";
import { mergePull } from "../../github/pulls.ts";
import type { StoredFeedback } from "../../store/feedback.ts";
import { type Ending, planOf, type Run } from "../../store/run.ts";
import type { Parts } from "../parts.ts";
import { failedRoundNotice } from "../report/end-notice.ts";
import { mergeRefusedNotice, noticeFor, roundNotice, threadReply } from "../report/notices.ts";
import { sendBack } from "./pipeline.ts";
import { withSkillsCalled } from "./turns.ts";

/** What is left of a round when the run goes back to review. */
export const BETWEEN_ROUNDS = {
  phase: "review",
  parked: true,
  roundCommit: undefined,
  request: undefined,
  merge: undefined,
  wait: undefined,
  approved: undefined,
  pending: undefined,
  replies: {},
  skills: [],
} satisfies Partial<Run>;

/** Starts from the branch as GitHub has it, with whatever people have pushed to it. */
export async function beginRound(run: Run, parts: Parts): Promise<void> {
  const { store, mirrors } = parts;
  const { base, baseCommit, steps } = planOf(run);
  const mirror = mirrors.of(run.repo);
  const head = await mirror.branch(run.branch);
  if (!head) throw new PermanentError(`The branch ${run.branch} is gone.`, "Restore it.");
  const hasBase = await mirror.contains(head, baseCommit);
  const unfinished = run.unfinishedOn === head ? await mirror.work(run.id) : undefined;

  const isStale = (item: StoredFeedback): boolean =>
    "commit" in item && (item.commit !== head || (item.kind === "conflict" && hasBase));

  store.db.transaction(() => {
    for (const item of store.runs.feedback.list(run.id, "pending").filter(isStale))
      store.runs.feedback.forget(item);
    const items = store.runs.feedback.list(run.id, "pending");
    if (items.length === 0) return void store.runs.update(run.id, BETWEEN_ROUNDS);

    const kinds = [...new Set(items.map(({ kind }) => kind))];
    const request = feedbackRequest(items);
    const message = `chore(agent): merge ${base} (#${run.issue})`;
    const payload = { round: run.rounds + 1, kinds, count: items.length };
    store.runs.feedback.mark(items, "taken");
    store.events.append(run, { type: "feedback.started", payload });

    sendBack(
      { ...run, step: steps.length - 1 },
      {
        purpose: "feedback",
        rounds: run.rounds + 1,
        repairs: 0,
        head: unfinished ?? head,
        rewind: true,
        roundCommit: head,
        unfinishedOn: undefined,
        summary: undefined,
        request,
        followUp: request,
        skills: withSkillsCalled(run.skills, items),
        merge: kinds.includes("conflict")
          ? { commit: baseCommit, message, alone: kinds.length === 1 }
          : undefined,
      },
      parts,
    );
  });
}

/** Replies to each thread and sums the round up, once `head` is pushed. */
export function reportRound(run: Run, head: string, { store }: Parts): void {
  const items = store.runs.feedback.list(run.id, "taken");
  const key = `${run.id}:round:${run.attempt}:${run.rounds}`;
  const pushed = head === run.roundCommit ? undefined : head;

  for (const thread of new Set(items.flatMap((it) => (it.kind === "inline" ? it.thread : [])))) {
    const body = threadReply(run.replies[thread] ?? run.summary, pushed);
    store.notices.add({ ...noticeFor(run, `${key}:${thread}`, body), thread });
  }
  store.notices.add(noticeFor(run, key, roundNotice(run, items, pushed)));
  store.events.append(run, {
    type: "feedback.finished",
    payload: { round: run.rounds, commit: pushed },
  });
}

/** The pull request is as good as it was, so the run goes back to waiting for its review. */
export function giveUpRound(run: Run, ending: Ending, { store }: Parts): void {
  store.db.transaction(() => {
    // Without this, a failure before the round had begun would come again at once.
    store.runs.feedback.move(run.id, run.roundCommit ? "taken" : "pending", "failed");
    const key = `${run.id}:round-failed:${run.phaseAt}`;
    store.notices.add(noticeFor(run, key, failedRoundNotice(ending)));
    store.events.append(run, {
      type: "feedback.failed",
      payload: { round: run.rounds, reason: ending.reason },
    });

    const { stopRequest } = store.runs.get(run.id) ?? run;
    store.runs.update(run.id, {
      ...BETWEEN_ROUNDS,
      ...leftOfRound(run),
      ending: undefined,
      stopRequest: stopRequest?.state === "failed" ? undefined : stopRequest,
    });
  });
}

/** Work that the gateway cut short, as at a cap, is kept for the next round. Failed work is not. */
function leftOfRound({ roundCommit, stopRequest, merge }: Run): Partial<Run> {
  if (!roundCommit) return {};
  return stopRequest && !merge
    ? { unfinishedOn: roundCommit }
    : { unfinishedOn: undefined, head: roundCommit, rewind: true };
}

/** GitHub itself refuses if the head is no longer the commit that was approved. */
export async function autoMerge(run: Run, { config, store, github }: Parts): Promise<void> {
  const { pr, approved } = run;
  const { auto_merge } = settingsFor(config(), run.repo);
  if (!pr || !approved || auto_merge === "off") return;

  const how = { sha: approved.commit, merge_method: auto_merge };
  const refusal = await mergePull(github.repo(run.repo), pr.number, how);
  store.db.transaction(() => {
    store.runs.update(run.id, { mergeTried: approved.review });
    if (refusal) {
      const key = `${run.id}:merge:${approved.review}`;
      store.notices.add(noticeFor(run, key, mergeRefusedNotice(refusal)));
    } else {
      store.events.append(run, { type: "pr.merged", payload: { url: pr.url, method: auto_merge } });
      store.runs.update(run.id, { facts: { ...run.facts, pr: "merged" } });
    }
  });
}
