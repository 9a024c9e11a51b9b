import * as z from "zod";
import { repoName } from "../../config/repo-name.ts";
import { Conflict } from "../../errors/errors.ts";
import { type Decision, type InboxItem, inboxItem } from "../../store/inbox.ts";
import { type Context, NotFound, operation } from "../operation.ts";
import { pageInput, pageOf } from "../paging.ts";

const by = z
  .string()
  .trim()
  .min(1)
  .max(100)
  .default("the operator")
  .describe("Who decides, for the record");

export const listInbox = operation({
  name: "list_inbox",
  description: "Lists questions, approvals, blocked hosts, notifications and alerts, newest first.",
  method: "GET",
  path: "/api/inbox",
  input: z.object({
    status: z.enum([...inboxItem.shape.status.options, "all"]).default("open"),
    kind: inboxItem.shape.kind.optional(),
    repo: repoName.optional(),
    run: z.string().optional(),
    ...pageInput,
  }),
  output: z.object({ items: z.array(inboxItem), next: z.string().nullable() }),
  summary: ({ items }) =>
    items.map(({ id, kind, title }) => `${id} ${kind}: ${title}`).join("\n") ||
    "The inbox is empty.",
  run: ({ status, ...filter }, { store }) =>
    pageOf(filter.limit, (limit) =>
      store.inbox.list({ ...filter, limit, status: status === "all" ? undefined : status }),
    ),
});

export const answerInbox = operation({
  name: "answer_inbox",
  description:
    "Answers an item: a question with any text, and other kinds with one of their choices.",
  method: "POST",
  path: "/api/inbox/:id/answer",
  input: z.object({
    id: z.string(),
    answer: z.string().trim().min(1).max(20_000),
    note: z.string().trim().max(20_000).optional().describe("Why, as for a rejection"),
    by,
  }),
  output: inboxItem,
  summary: ({ id, answer }) => `Answered ${id}: ${answer}`,
  run({ id, answer, note, by }, context) {
    const { kind, choices } = findItem(id, context);
    const chosen = kind === "question" ? answer : choices.find((it) => it === answer.toLowerCase());
    if (!chosen) {
      throw new Conflict(
        choices.length > 0
          ? `Answer ${id} with ${choices.join(" or ")}.`
          : `${id} takes no answer. Dismiss it.`,
      );
    }
    return close(id, { status: "answered", answer: chosen, note, by }, context);
  },
});

export const dismissInbox = operation({
  name: "dismiss_inbox",
  description: "Closes an item that no run is waiting on.",
  method: "POST",
  path: "/api/inbox/:id/dismiss",
  input: z.object({ id: z.string(), by }),
  output: inboxItem,
  summary: ({ id }) => `Dismissed ${id}.`,
  run({ id, by }, context) {
    if (["question", "approval"].includes(findItem(id, context).kind)) {
      throw new Conflict(`A run is waiting on ${id}. Answer it, or cancel the run.`);
    }
    return close(id, { status: "dismissed", by }, context);
  },
});

function findItem(id: string, { store }: Context): InboxItem {
  const item = store.inbox.get(id);
  if (!item) throw new NotFound(`The inbox has no "${id}". "issuedock inbox" lists what it has.`);
  return item;
}

function close(id: string, decision: Decision, context: Context): InboxItem {
  const item = context.store.inbox.close(id, decision);
  if (!item) throw new Conflict(`${id} is already ${findItem(id, context).status}.`);

  if (item.run) context.serving?.wake(item.run);
  return item;
}
