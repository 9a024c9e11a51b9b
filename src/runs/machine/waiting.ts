// Where a run turns to people. The inbox holds each question and its answer.
import { plural } from "../../config/units.ts";
import type { NewItem } from "../../store/inbox.ts";
import type { Question, Resume, Run } from "../../store/run.ts";
import type { Work } from "../../store/work.ts";
import { clip } from "../../text/text.ts";
import { MAX_DETAIL } from "./approvals.ts";
import {
  type Change,
  type Context,
  comment,
  feedbackIn,
  mark,
  moveTo,
  preceded,
  stateIn,
  withdrawal,
} from "./change.ts";
import * as endings from "./endings.ts";
import type { Approval, TurnReport } from "./outcome.ts";
import { beginStopping } from "./stopping.ts";

const APPROVE_OR_REJECT = ["approve", "reject"];

/** All that one turn asked is one question, with one answer. */
export function askQuestion(run: Run, work: Work, asked: TurnReport["questions"]): Change {
  const question = newQuestion(run, "question");
  const detail = clip(asked.map((it) => it.question).join("\n\n"), MAX_DETAIL);
  const choices = asked.length === 1 ? (asked[0]?.choices ?? []) : [];

  return ask(
    run,
    question,
    { kind: "answer", question, work },
    {
      kind: "question",
      title: clip(detail.replace(/\s+/g, " "), 200),
      detail,
      choices: choices.slice(0, 10).map((choice) => clip(choice, 100)),
    },
  );
}

export function askForApproval(run: Run, work: Work, approval: Approval): Change {
  const { id, title, detail, paths } = approval;
  const question = { ...newQuestion(run, approval.for), content: id };

  return ask(
    run,
    question,
    { kind: "answer", question, work },
    {
      kind: "approval",
      title,
      detail,
      choices: APPROVE_OR_REJECT,
      data: paths.length > 0 ? { paths } : {},
    },
  );
}

export function askForRounds(run: Run, rounds: number): Change {
  return ask(
    run,
    newQuestion(run, "rounds"),
    { kind: "round" },
    {
      kind: "approval",
      title: `There is more feedback after ${plural(rounds, "round")}. May the agent go on?`,
      choices: APPROVE_OR_REJECT,
    },
  );
}

/** The item is about the repository, and other runs may wait for the same answer. */
export function onHostsNeeded(run: Run, key: string): Change {
  const { resume } = stateIn(run, "planning");
  const question = { for: "hosts", key } as const;
  const asked = comment(run, `asked:${run.version}`, { about: "question", question });
  return moveTo(run, { phase: "waiting", question, resume }, asked);
}

/** Puts the decision on record on GitHub, and queues the run to act on it. */
export function onAnswered(run: Run, context: Context): Change {
  const { question, resume } = stateIn(run, "waiting");
  const { item } = context;
  if (!item) throw new Error(`The inbox has lost what run ${run.id} waited for.`);

  const record = comment(run, `decided:${item.id}`, { about: "decision", item });
  const queued = { phase: "queued", resume, blockedBy: [] } satisfies Run["state"];

  if (question.for === "hosts" && item.answer === "deny") {
    return preceded([record], beginStopping(run, endings.hostsDenied(item), context));
  }
  if (question.for !== "rounds" || !run.pullRequest) return moveTo(run, queued, record);

  if (item.answer !== "approve") {
    return moveTo(run, { phase: "review" }, record, mark(feedbackIn(context, "pending"), "failed"));
  }
  const pullRequest = { ...run.pullRequest, roundsGranted: run.pullRequest.rounds };
  return moveTo({ ...run, pullRequest }, queued, record);
}

export function onUnanswered(run: Run, context: Context): Change {
  const { question } = stateIn(run, "waiting");
  const ending =
    context.item?.status === "dismissed" ? endings.dismissed : endings.unanswered(context.settings);
  return preceded(withdrawal(question, "expired"), beginStopping(run, ending, context, true));
}

function newQuestion({ id, version }: Run, about: Question["for"]): Question {
  return { for: about, key: `${id}:asked:${version}` };
}

function ask(run: Run, question: Question, resume: Resume, item: Omit<NewItem, "key">): Change {
  return moveTo(
    run,
    { phase: "waiting", question, resume },
    { write: "open_item", item: { ...item, key: question.key } },
    comment(run, `asked:${run.version}`, { about: "question", question }),
  );
}
