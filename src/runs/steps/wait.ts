// Where a run turns to people. The inbox holds each question and its answer.
import * as z from "zod";
import { plural } from "../../config/units.ts";
import type { FileChange } from "../../git/mirror.ts";
import type { StoredEvent } from "../../protocol/events.ts";
import type { InboxItem } from "../../store/inbox.ts";
import { type Run, roleOf } from "../../store/run.ts";
import type { Store } from "../../store/store.ts";
import { clip } from "../../text/text.ts";
import type { ProtectedChange } from "../guards/protected-paths.ts";
import type { Parts } from "../parts.ts";
import {
  askNotice,
  decisionNotice,
  noticeFor,
  notificationNotice,
  paragraphs,
} from "../report/notices.ts";

const MAX_DETAIL = 20_000;
const MAX_NOTIFICATIONS_PER_TURN = 5;
const APPROVAL = { kind: "approval", choices: ["approve", "reject"] } as const;

const question = z.object({
  question: z.string().trim().min(1).catch("(The agent sent an empty question.)"),
  choices: z.array(z.string()).catch([]),
});

type Wait = NonNullable<Run["wait"]>;
type Item = Pick<InboxItem, "kind" | "title" | "detail"> & {
  choices: readonly string[];
  data?: InboxItem["data"];
};

function ask(run: Run, wait: Wait, fields: Item, { store }: Parts): void {
  store.db.transaction(() => {
    const item = store.inbox.add(run, {
      ...fields,
      key: wait.key,
      choices: [...fields.choices],
      detail: clip(fields.detail, MAX_DETAIL),
    });
    store.notices.add(noticeFor(run, wait.key, askNotice(item, wait.for)));
    store.runs.update(run.id, { phase: "waiting", step: run.step, parked: true, wait });
  });
}

/** All that one turn asked is one question, with one answer. */
export function askQuestion(run: Run, events: StoredEvent[], parts: Parts): void {
  const asked = events.map(({ payload }) => question.parse(payload));
  const detail = asked.map((it) => it.question).join("\n\n");
  const choices = asked.length === 1 ? (asked[0]?.choices ?? []) : [];

  const item = {
    kind: "question",
    title: clip(detail.replace(/\s+/g, " "), 200),
    detail,
    choices: choices.slice(0, 10).map((choice) => clip(choice, 100)),
  } as const;
  ask(run, { for: "question", key: `${run.id}:question:${run.turn}` }, item, parts);
}

export function askForStep(run: Run, parts: Parts): void {
  const key = `${run.id}:approval:${run.turn}:${run.step}`;
  const title = `May the pipeline "${run.role}" go on?`;
  const [changed] = parts.store.events.latest(run.id, "run.changes");
  const files = (changed?.payload.files ?? []) as FileChange[];
  const list = files.map(({ path, added, removed }) => `${path} +${added} −${removed}`).join("\n");
  const detail = paragraphs(run.summary, list, run.outline);
  ask(run, { for: "step", key }, { ...APPROVAL, title, detail }, parts);
}

export function askForPaths(run: Run, { key, paths, diff }: ProtectedChange, parts: Parts): void {
  const title = clip(`May this change to protected paths be pushed? ${paths.join(", ")}`, 300);
  const item = { ...APPROVAL, title, detail: diff, data: { paths } };
  ask(run, { for: "protected_paths", key }, item, parts);
}

export function askForRounds(run: Run, parts: Parts): void {
  const title = `There is more feedback after ${plural(run.rounds, "round")}. May the agent go on?`;
  const key = `${run.id}:rounds:${run.phaseAt}`;
  ask(run, { for: "rounds", key }, { ...APPROVAL, title, detail: "" }, parts);
}

/** Puts the decision on record on GitHub, and queues the run to act on it. */
export function resume(run: Run, item: InboxItem, { store }: Parts): void {
  store.db.transaction(() => {
    store.notices.add(noticeFor(run, `${item.id}:decided`, decisionNotice(item)));

    if (run.wait?.for !== "rounds") {
      store.runs.update(run.id, { phase: "queued" });
    } else if (item.answer === "approve") {
      store.runs.update(run.id, { phase: "queued", wait: undefined, roundsGranted: run.rounds });
    } else {
      store.runs.feedback.move(run.id, "pending", "failed");
      store.runs.update(run.id, { phase: "review", wait: undefined });
    }
  });
}

/** For a run that stops waiting without an answer. */
export function withdrawQuestion(
  { wait }: Run,
  store: Store,
  status: "expired" | "dismissed",
): void {
  const item = wait && store.inbox.byKey(wait.key);
  if (item) store.inbox.close(item.id, { status, by: "issuedock" });
}

const keyOf = ({ run, seq }: StoredEvent): string => `${run}:notification:${seq}`;

/** What the present turn sent that is not in the inbox yet. */
export function unrelayed(run: Run, store: Store): StoredEvent[] {
  return store.events
    .read({ run: run.id, type: ["notification"] }, run.turnSeq, MAX_NOTIFICATIONS_PER_TURN)
    .filter((event) => !store.inbox.byKey(keyOf(event)));
}

export function relay(run: Run, notification: StoredEvent, { store }: Parts): void {
  const key = keyOf(notification);
  const detail = clip(String(notification.payload.message ?? ""), MAX_DETAIL);
  const title = clip(detail.replace(/\s+/g, " "), 200);

  store.db.transaction(() => {
    store.inbox.add(run, { key, kind: "notification", title, detail });
    store.notices.add(noticeFor(run, key, notificationNotice(roleOf(run), detail)));
  });
}
