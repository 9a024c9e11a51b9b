// An agent's turn: what it is told as it begins, and what follows from its work.

import type { Output } from "../../briefing/outputs.ts";
import type { FileChange } from "../../git/mirror.ts";
import { agentStepOf, planOf, type Run, roleOf } from "../../store/run.ts";
import type { Prompt, Turn, Work } from "../../store/work.ts";
import { clip } from "../../text/text.ts";
import { MAX_DETAIL } from "./approvals.ts";
import {
  type Change,
  type Context,
  comment,
  event,
  mark,
  moveTo,
  preceded,
  stateIn,
  steeringMessages,
  unchanged,
  type Write,
} from "./change.ts";
import * as endings from "./endings.ts";
import type { Objection, Outcome, TurnReport } from "./outcome.ts";
import { authorOf, type Running, sendBack, startTurn } from "./pipeline.ts";
import { awakening } from "./sandbox.ts";
import { completeStep, heedReview } from "./step-end.ts";
import { stopWith } from "./stopping.ts";
import { askQuestion } from "./waiting.ts";

const MAX_CORRECTIONS = 2;
const MAX_LEFT_OUT = 20;
const MAX_LISTED_FILES = 100;

/** The turn takes the messages that wait, unless its role comes after the author's. */
export function onTurnBegun(
  run: Run,
  { wasWoken, isNearCap }: Extract<Outcome, { type: "turn_begun" }>,
  context: Context,
): Change {
  const state = stateIn(run, "working");
  const woken = wasWoken ? [awakening(run)] : [];
  const turn: Turn = { ...state.turn, hasBegun: true, nearCap: isNearCap ? "known" : undefined };

  const messages = steeringMessages(state.work, context);
  if (messages.length === 0) return moveTo(run, { ...state, turn }, ...woken);
  if (isPastAuthor(run, state.work))
    return preceded(woken, backToAuthor({ run, ...state }, context));

  const ids = messages.map(({ id }) => id);
  const { feedback, prompts, merge } = state.work;
  const work: Work = {
    ...state.work,
    feedback: [...feedback, ...ids],
    prompts: [...prompts, { kind: "messages", ids }],
    merge: merge && { ...merge, skipAgentIfClean: false },
  };
  return moveTo(run, { ...state, work, turn }, ...woken, mark(messages, "taken"));
}

export function onCapNear(run: Run): Change {
  const state = stateIn(run, "working");
  return moveTo(run, { ...state, turn: { ...state.turn, nearCap: "new" } });
}

export function onNotified(
  run: Run,
  { seq, message }: Extract<Outcome, { type: "notified" }>,
): Change {
  const key = notificationKey(run.id, seq);
  const detail = clip(message, MAX_DETAIL);
  const title = clip(detail.replace(/\s+/g, " "), 200);

  return unchanged(
    run,
    { write: "open_item", item: { key, kind: "notification", title, detail } },
    {
      write: "comment",
      key,
      comment: { about: "notification", role: roleOf(run), message: detail },
    },
  );
}

export function notificationKey(runId: string, seq: number): string {
  return `${runId}:notification:${seq}`;
}

export function onTurnEnded(before: Run, report: TurnReport, context: Context): Change {
  const state = stateIn(before, "working");
  const { merge, step } = state.work;

  const run = report.agentRan
    ? { ...before, sandbox: { ...before.sandbox, transcriptStep: step } }
    : before;
  const leftOut = report.leftOut.map(({ message }) => message);
  const work = {
    ...state.work,
    head: report.head,
    leftOut: [...new Set([...state.work.leftOut, ...leftOut])].slice(-MAX_LEFT_OUT),
    merge: merge && { ...merge, skipAgentIfClean: false },
  };
  const running = { run, slot: state.slot, work };

  if (report.questions.length > 0) return askQuestion(run, work, report.questions);

  const isSteered = steeringMessages(work, context).length > 0;
  if (report.isInterrupted && state.turn.nearCap === "new" && !isSteered) {
    const told = { ...running, work: { ...work, wasWrappedUp: true } };
    const change = startTurn(
      told,
      state.turn.purpose,
      [...work.prompts, { kind: "wrap_up" }],
      context,
    );
    return preceded([event("run.wrap_up", { role: roleOf(run) })], change);
  }

  if (report.isInterrupted || isSteered) {
    if (work.goal.kind !== "review" && isPastAuthor(run, work))
      return backToAuthor(running, context);

    // An agent that was cut short may never have read what the turn was about.
    return startTurn(
      running,
      state.turn.purpose,
      report.isInterrupted ? work.prompts : [],
      context,
    );
  }

  // A role that only reads has done its job even if it left files behind.
  const isReader = agentStepOf(run).changes?.length === 0;
  const objection = report.objection ?? (isReader ? undefined : aboutLeftOut(report, state.work));
  const isForgiven = isReader && objection?.code === "role_limit";
  if (objection && !isForgiven) return correct(running, objection, report.words, context);

  const refusal = objection ? [refused(run, objection)] : [];
  const accepted = { ...running, work: withAccepted(run, work, report) };
  const output = outputEvent(run, work, report.output);

  const { sub_issues: subIssues = [], review, findings: claims = [] } = report.output;
  if (subIssues.length > 0) {
    const turn = { ...state.turn, accepted: { words: report.words, subIssues } };
    return moveTo(run, { ...state, work: accepted.work, turn }, ...refusal, ...output);
  }

  const writes = [...refusal, ...closingWords(run, work, report.words, []), ...output];
  const sendsBack = review?.verdict === "send_back";
  const comments = review?.comments ?? [];

  if (work.goal.kind === "review" || claims.length > 0) {
    const proving = { ...accepted.work, unproved: { claims, comments, sendsBack } };
    return moveTo(run, { phase: "verifying", slot: state.slot, work: proving }, ...writes);
  }
  return preceded(
    writes,
    sendsBack
      ? heedReview(accepted, comments, [], context)
      : completeStep(accepted, report.words, context),
  );
}

export function onSubIssuesOpened(
  run: Run,
  issues: Extract<Outcome, { type: "sub_issues_opened" }>["issues"],
  context: Context,
): Change {
  const { slot, work, turn } = stateIn(run, "working");
  const words = turn.accepted?.words ?? "";
  const subIssues = [...run.subIssues, ...issues.map(({ number }) => number)];

  return preceded(
    [
      ...issues.map((it) => event("run.sub_issue", it)),
      ...closingWords(run, work, words, subIssues),
    ],
    completeStep({ run: { ...run, subIssues }, slot, work }, words, context),
  );
}

function isPastAuthor(run: Run, { step }: Work): boolean {
  return step > authorOf(planOf(run).steps);
}

/** The present step comes again after the author's, so what it has changed so far is dropped. */
function backToAuthor(running: Running, context: Context): Change {
  const { work } = running;
  return sendBack(
    { ...running, work: { ...work, head: work.stepStart } },
    "send_back",
    [],
    context,
  );
}

/** If the agent leaves it as it is, people are told instead. */
function aboutLeftOut({ leftOut }: TurnReport, work: Work): Objection | undefined {
  const news = leftOut.filter(({ message, advice }) => advice && !work.leftOut.includes(message));
  if (news.length === 0 || work.corrections >= MAX_CORRECTIONS) return undefined;

  const problem = news.map(({ message }) => message).join("\n");
  return {
    code: "hand_in",
    problem,
    advice: [...new Set(news.map(({ advice }) => advice))].join("\n"),
  };
}

function correct(running: Running, objection: Objection, words: string, context: Context): Change {
  const { run, work } = running;
  const { problem, advice } = objection;

  if (work.corrections >= MAX_CORRECTIONS) {
    return preceded(
      [refused(run, objection), ...closingWords(run, work, words, [])],
      stopWith(running, endings.notAccepted(problem, objection.fix), context),
    );
  }

  const again = { ...running, work: { ...work, corrections: work.corrections + 1 } };
  const prompt: Prompt = { kind: "correction", problem, advice };
  return preceded([refused(run, objection)], startTurn(again, "correction", [prompt], context));
}

function withAccepted(run: Run, work: Work, { words, output, changes, leftOut }: TurnReport): Work {
  const { merge } = work;
  const isAuthor =
    planOf(run).steps.length === 1 ||
    (agentStepOf(run).changes?.length !== 0 && !output.pull_request);

  return {
    ...work,
    ...listed(changes),
    merge: undefined,
    leftOut: isAuthor ? leftOut.map(({ message }) => message) : work.leftOut,
    mustContain: merge ? [...work.mustContain, merge.commit] : work.mustContain,
    branchTip: merge?.of === "branch" ? merge.commit : work.branchTip,
    summary: (isAuthor && words) || work.summary,
    agentPlan: output.plan ? JSON.stringify(output.plan, null, 2) : work.agentPlan,
    description: output.pull_request ?? work.description,
    title: output.pull_request ? undefined : (output.title ?? work.title),
    replies: { ...work.replies, ...output.replies },
  };
}

function listed(changes: FileChange[]): Pick<Work, "changes" | "changeCount"> {
  return { changes: changes.slice(0, MAX_LISTED_FILES), changeCount: changes.length };
}

function refused(run: Run, { code, problem }: Objection): Write {
  return event("run.refused", { role: roleOf(run), code, problem });
}

function outputEvent(run: Run, { goal }: Work, output: Output): Write[] {
  const isNews = Object.keys(output).some((key) => key !== "title") && goal.kind === "issue";
  return isNews ? [event("run.output", { role: roleOf(run), ...output })] : [];
}

/** A round is summed up in a comment of its own. */
function closingWords(run: Run, { goal, step }: Work, words: string, subIssues: number[]): Write[] {
  const { posts, role } = agentStepOf(run);
  if (!posts || goal.kind !== "issue") return [];
  return [
    comment(run, `findings:${run.attempt}:${step}`, { about: "findings", role, words, subIssues }),
  ];
}
