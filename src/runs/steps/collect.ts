// What follows an agent's turn. What it changed is read from the mirror, not from what it says.
import { correctionRequest } from "../../briefing/follow-ups.ts";
import { type Output, readOutput } from "../../briefing/outputs.ts";
import { settingsFor } from "../../config/schema.ts";
import type { Mirror } from "../../git/mirror.ts";
import type { JobResult } from "../../protocol/jobs.ts";
import { agentStepOf, headOf, planOf, type Run } from "../../store/run.ts";
import { clip } from "../../text/text.ts";
import * as endings from "../endings.ts";
import { withHarmlessMessages } from "../guards/commit-messages.ts";
import { type Objection, objectionTo, roleObjection } from "../guards/objections.ts";
import type { Parts } from "../parts.ts";
import { completeStep, postFindings } from "./complete.ts";
import { stop } from "./end.ts";
import { outputKindOf } from "./jobs.ts";
import { openSubIssues } from "./sub-issues.ts";
import { isMessage, startTurn } from "./turns.ts";
import { askQuestion } from "./wait.ts";

const MAX_SUMMARY = 20_000;
const MAX_CORRECTIONS = 2;

export async function collect(run: Run, result: JobResult, parts: Parts): Promise<void> {
  const { config, store, mirrors } = parts;
  if (result.error && !result.interrupted)
    return stop(run, endings.agentFailed(result.error), parts);

  const mirror = mirrors.of(run.repo);
  const { baseCommit } = planOf(run);
  const work = await mirror.work(run.id);
  const handedIn = await lastCommit(mirror, work ?? headOf(run), result.head);
  const written = await withHarmlessMessages(mirror, {
    head: handedIn,
    baseCommit,
    issue: run.issue,
  });
  const words = clip(result.summary.trim(), MAX_SUMMARY);

  /** Stores the turn's commit, and what comes next, as one. */
  const conclude = (head: string, then: (run: Run) => void): void =>
    store.db.transaction(() => {
      const rewind = work !== undefined && head !== work;
      // No agent ran for a clean merge, or for a turn that was cut short before it began.
      const spoke = result.head && !(run.merge?.alone && !words);
      const speaker = spoke ? run.step : run.speaker;
      const merge = run.merge && { ...run.merge, alone: false };
      then(store.runs.update(run.id, { head, rewind, speaker, merge }));
    });

  const questions = store.events.read({ run: run.id, type: ["question"] }, run.turnSeq, 5);
  if (questions.length > 0) return conclude(written, (now) => askQuestion(now, questions, parts));
  if (result.interrupted || store.runs.feedback.list(run.id, "pending").some(isMessage)) {
    // An agent that was cut short may never have read what the turn was about.
    const followUp = result.interrupted ? run.followUp : undefined;
    return conclude(written, (now) => startTurn(now, { followUp }, store));
  }

  const refusal = await roleObjection(run, written, parts);
  const head = refusal ? (run.stepCommit ?? baseCommit) : written;
  // A role that only reads has done its job even if it left files behind.
  const isReader = agentStepOf(run).changes?.length === 0;
  const objection = isReader ? undefined : (refusal ?? (await objectionTo(run, head, parts)));
  if (objection) return conclude(head, (now) => correct(now, objection, words, parts));

  const kind = outputKindOf(run);
  const { max_sub_issues } = settingsFor(config(), run.repo);
  const read = kind ? readOutput(kind, result.output, max_sub_issues) : { output: {} };
  if ("problem" in read) {
    const malformed = { code: "output", ...read, advice: "Write it again, whole." } as const;
    return conclude(head, (now) => correct(now, malformed, words, parts));
  }

  const output: Output = read.output;
  const changes = await mirror.changes(baseCommit, head);
  const subIssues = await openSubIssues(run, output.sub_issues ?? [], parts);
  conclude(head, (now) => {
    if (refusal) noteRefusal(now, refusal, parts);
    completeStep(now, { words, output, changes, subIssues }, parts);
  });
}

/** An agent that only drops commits hands nothing in. It may name no commit but one of those. */
async function lastCommit(mirror: Mirror, work: string, said: string | undefined): Promise<string> {
  return said && said !== work && (await mirror.contains(work, said)) ? said : work;
}

function noteRefusal(run: Run, { code, problem }: Objection, { store }: Parts): void {
  const payload = { role: agentStepOf(run).role, code, problem };
  store.events.append(run, { type: "run.refused", payload });
}

function correct(run: Run, objection: Objection, words: string, parts: Parts): void {
  noteRefusal(run, objection, parts);
  if (run.corrections < MAX_CORRECTIONS) {
    const changes = {
      purpose: "correction",
      corrections: run.corrections + 1,
      followUp: correctionRequest(objection.problem, objection.advice),
    } as const;
    startTurn(run, changes, parts.store);
  } else {
    postFindings(run, words, [], parts);
    stop(run, endings.notAccepted(objection.problem), parts);
  }
}
