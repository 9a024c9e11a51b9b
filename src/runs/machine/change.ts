// What a transition is given, and what it gives: the next run, and what is stored along with it.

import type { Settings } from "../../config/settings.ts";
import type { Suggestions } from "../../gate/findings/suggestions.ts";
import type { FileChange } from "../../git/mirror.ts";
import type { MergeResult } from "../../github/merge.ts";
import type {
  Feedback,
  FeedbackStatus,
  LeftBecause,
  StoredFeedback,
} from "../../store/feedback.ts";
import type { Finding, FindingsProof } from "../../store/findings.ts";
import type { Decision, InboxItem, NewItem } from "../../store/inbox.ts";
import type { Ending, Phase, Question, Run, State, StateIn } from "../../store/run.ts";
import type { RunEvent } from "../../store/run-events.ts";
import type { Work } from "../../store/work.ts";
import type { KeptWork } from "./outcome.ts";

export interface Context {
  now: number;
  settings: Settings;
  /** The run's feedback that is not done, oldest first. */
  feedback: StoredFeedback[];
  /** The inbox item of `questionOf(run)`. */
  item?: InboxItem;
  lastEvent: number;
}

export interface Change {
  run: Run;
  /** In order, in the transaction that stores the run. */
  writes: Write[];
}

export type Write =
  | { write: "event"; event: RunEvent }
  /** A second comment with the same key is dropped. */
  | { write: "comment"; key: string; comment: Comment }
  | { write: "add_feedback"; key: string; item: Feedback }
  | { write: "mark_feedback"; ids: number[]; status: FeedbackStatus }
  | { write: "forget_feedback"; ids: number[] }
  | { write: "open_item"; item: NewItem }
  | { write: "close_item"; key: string; decision: Decision };

/** Something to say on GitHub. `report/comments.ts` has the words. */
export type Comment =
  | { about: "question"; question: Question }
  | { about: "decision"; item: InboxItem }
  | { about: "notification"; role: string; message: string }
  | { about: "findings"; role: string; words: string; subIssues: number[] }
  | { about: "pull_request"; work: Work; changes: FileChange[] }
  | { about: "thread"; thread: number; words?: string; pushed?: string; isOffered?: boolean }
  | { about: "round"; work: Work; items: Feedback[]; pushed?: string; needsNewApproval: boolean }
  /** These two are for a person's pull request. */
  | { about: "reply"; work: Work; suggestions?: Suggestions }
  | { about: "review"; work: Work; proof: FindingsProof; earlier: Finding[] }
  | { about: "failed_round"; ending: Ending }
  | { about: "merge"; result: MergeResult }
  | { about: "check_left"; name: string; because: LeftBecause }
  | { about: "unanswered"; items: Feedback[]; ending: Ending }
  | { about: "ending"; ending: Ending; kept?: KeptWork; lingerMs: number; deniedHosts: string[] }
  /** One plain sentence. */
  | { about: "note"; text: string };

export function unchanged(run: Run, ...writes: Write[]): Change {
  return { run, writes };
}

export function moveTo(run: Run, state: State, ...writes: Write[]): Change {
  return { run: { ...run, state }, writes };
}

/** `change`, with `writes` before its own. */
export function preceded(writes: Write[], change: Change): Change {
  return { run: change.run, writes: [...writes, ...change.writes] };
}

export function event<Type extends RunEvent["type"]>(
  type: Type,
  payload: Extract<RunEvent, { type: Type }>["payload"],
): Write {
  return { write: "event", event: { type, payload } as RunEvent };
}

/** The key is the run's own. A name that holds its version is used once. */
export function comment(run: Run, name: string, said: Comment): Write {
  return { write: "comment", key: `${run.id}:${name}`, comment: said };
}

export function note(run: Run, text: string): Write {
  return comment(run, `note:${run.version}`, { about: "note", text });
}

export function mark(items: StoredFeedback[], status: FeedbackStatus): Write {
  return { write: "mark_feedback", ids: items.map(({ id }) => id), status };
}

export function feedbackIn(
  { feedback }: Pick<Context, "feedback">,
  ...statuses: FeedbackStatus[]
): StoredFeedback[] {
  return feedback.filter(({ status }) => statuses.includes(status));
}

export function pendingMessages(context: Pick<Context, "feedback">): StoredFeedback[] {
  return feedbackIn(context, "pending").filter(({ kind }) => kind === "message");
}

/** Those that cut a turn of this work short. A review is finished first, and they are answered after it. */
export function steeringMessages(
  { goal }: Work,
  context: Pick<Context, "feedback">,
): StoredFeedback[] {
  return goal.kind === "review" ? [] : pendingMessages(context);
}

/** Not a failed check, a conflict or a push. */
export function isFromPerson(item: Feedback): boolean {
  return "author" in item;
}

/** Whether a command or a label waits for its answer. A review that is only watched is neither. */
export function hasRequest(context: Pick<Context, "feedback">): boolean {
  return feedbackIn(context, "pending").some((it) =>
    it.kind === "review" || it.kind === "inline" ? it.isCommand : isFromPerson(it),
  );
}

/** The question that the run waits for, or whose answer it has yet to act on. */
export function questionOf({ state }: Run): Question | undefined {
  if (state.phase === "waiting") return state.question;
  return "resume" in state && state.resume.kind === "answer" ? state.resume.question : undefined;
}

/** The version check lets an effect's outcome reach only the state in which the effect began. */
export function stateIn<P extends Phase>(run: Run, ...phases: P[]): StateIn<P> {
  if ((phases as Phase[]).includes(run.state.phase)) return run.state as StateIn<P>;
  throw new Error(`Run ${run.id} is ${run.state.phase}, and not ${phases.join(" or ")}.`);
}

/** For a run that stops waiting without an answer. The first decision on an item stands. */
export function withdrawal(
  { key, for: about }: Question,
  status: "expired" | "dismissed",
): Write[] {
  // A question about hosts is the repository's, and other runs may wait for it too.
  return about === "hosts"
    ? []
    : [{ write: "close_item", key, decision: { status, by: "issuedock" } }];
}
