import { randomBytes } from "node:crypto";
import * as z from "zod";
import { type Database, where } from "./database.ts";
import { type EventLog, type Mask, NO_RUN, type Origin } from "./events.ts";

export const inboxItem = z.object({
  id: z.string(),
  kind: z.enum(["question", "approval", "blocked_host", "notification", "cost_alert", "alert"]),
  status: z.enum(["open", "answered", "dismissed", "expired"]),
  run: z.string().nullable(),
  repo: z.string().nullable(),
  issue: z.number().nullable(),
  trace_id: z.string(),
  /** Both may hold an agent's words. */
  title: z.string(),
  detail: z.string(),
  /** The answers that it takes. A question takes any text, and other kinds without choices none. */
  choices: z.array(z.string()),
  /** For the code that acts on the answer, such as the host that was blocked. */
  data: z.record(z.string(), z.unknown()),
  answer: z.string().nullable(),
  note: z.string().nullable(),
  decided_by: z.string().nullable(),
  created_at: z.string(),
  closed_at: z.string().nullable(),
});
export type InboxItem = z.infer<typeof inboxItem>;

export type NewItem = Pick<InboxItem, "kind" | "title"> &
  Partial<Pick<InboxItem, "detail" | "choices" | "data">> & {
    /** Names the matter for good: a second item with the same key is not added. */
    key: string;
  };

export interface Decision {
  status: Exclude<InboxItem["status"], "open">;
  by: string;
  answer?: string;
  note?: string;
}

type InboxFilter = Partial<Pick<InboxItem, "kind" | "status">> & {
  run?: string;
  repo?: string;
  cursor?: string;
  limit: number;
};

/** What waits for a person, and the record of who decided what. */
export class Inbox {
  readonly #db: Database;
  readonly #events: EventLog;
  readonly #mask: Mask;

  constructor(db: Database, events: EventLog, mask: Mask) {
    this.#db = db;
    this.#events = events;
    this.#mask = mask;
  }

  add(origin: Origin, { key, ...fields }: NewItem): InboxItem {
    return this.#db.transaction(() => {
      const known = this.byKey(key);
      if (known) return known;

      const item: InboxItem = {
        id: `i_${randomBytes(5).toString("hex")}`,
        status: "open",
        run: origin.id || null,
        repo: origin.repo || null,
        issue: origin.issue || null,
        trace_id: origin.traceId,
        detail: "",
        choices: [],
        data: {},
        ...this.#mask(fields),
        answer: null,
        note: null,
        decided_by: null,
        created_at: new Date().toISOString(),
        closed_at: null,
      };
      const values = [
        item.id,
        key,
        item.kind,
        item.status,
        item.run,
        item.repo,
        JSON.stringify(item),
      ];
      this.#db.run("INSERT INTO inbox VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", ...values);

      const { id, kind, title, detail, choices } = item;
      this.#events.append(origin, {
        type: "inbox.opened",
        payload: { id, kind, title, detail, choices },
      });
      return item;
    });
  }

  /** The first decision stands: this gives undefined when the item is no longer open. */
  close(id: string, { status, by, answer, note }: Decision): InboxItem | undefined {
    return this.#db.transaction(() => {
      const open = this.get(id);
      if (open?.status !== "open") return undefined;

      const decision = this.#mask({
        status,
        answer: answer ?? null,
        note: note ?? null,
        decided_by: by,
      });
      const item = { ...open, ...decision, closed_at: new Date().toISOString() };
      this.#db.run(
        "UPDATE inbox SET status = ?, record = ? WHERE id = ?",
        status,
        JSON.stringify(item),
        id,
      );

      const origin = {
        id: item.run ?? NO_RUN.id,
        repo: item.repo ?? NO_RUN.repo,
        issue: item.issue ?? NO_RUN.issue,
        traceId: item.trace_id,
      };
      this.#events.append(origin, {
        type: "inbox.closed",
        payload: { id, kind: item.kind, title: item.title, ...decision },
      });
      return item;
    });
  }

  get(id: string): InboxItem | undefined {
    return this.#select("WHERE id = ?", id)[0];
  }

  byKey(key: string): InboxItem | undefined {
    return this.#select("WHERE key = ?", key)[0];
  }

  countOpen(): { kind: InboxItem["kind"]; count: number }[] {
    return this.#db.all(
      "SELECT kind, count(*) AS count FROM inbox WHERE status = 'open' GROUP BY kind",
    );
  }

  keyOf({ id }: InboxItem): string {
    return this.#db.get<{ key: string }>("SELECT key FROM inbox WHERE id = ?", id)?.key ?? "";
  }

  /** Newest first. */
  list({ kind, status, run, repo, cursor, limit }: InboxFilter): InboxItem[] {
    const { sql, values } = where({
      "kind = ?": kind,
      "status = ?": status,
      "run = ?": run,
      "repo = ?": repo,
      "number < (SELECT number FROM inbox WHERE id = ?)": cursor,
    });
    return this.#select(`${sql} ORDER BY number DESC LIMIT ?`, ...values, limit);
  }

  #select(clauses: string, ...values: unknown[]): InboxItem[] {
    return this.#db
      .all<{ record: string }>(`SELECT record FROM inbox ${clauses}`, ...values)
      .map(({ record }) => inboxItem.parse(JSON.parse(record)));
  }
}
