import * as z from "zod";
import type { Database } from "./database.ts";

const said = { author: z.string(), body: z.string() };

/** What it answers, by anyone, trusted or not. */
const earlier = z.array(z.object(said)).optional();

/** It is an `/agent` command on a person's pull request, or came with one. */
const isCommand = z.boolean().optional();

/** Why it starts no round. It is stored all the same, so that it is judged only once. */
const leftBecause = z.enum([
  "resolved",
  "needs_a_person",
  "red_on_base",
  "failed_twice",
  "failed_again",
]);
export type LeftBecause = z.infer<typeof leftBecause>;

const feedback = z.discriminatedUnion("kind", [
  /** `/agent …`, or the same through the API. */
  z.object({ kind: z.literal("message"), ...said, earlier }),
  z.object({ kind: z.literal("review"), ...said, isCommand }),
  z.object({
    kind: z.literal("inline"),
    ...said,
    /** The id of the thread's first comment. */
    thread: z.number(),
    path: z.string(),
    line: z.number().optional(),
    hunk: z.string(),
    earlier,
    isCommand,
    leftBecause: leftBecause.optional(),
  }),
  z.object({
    kind: z.literal("check"),
    commit: z.string(),
    name: z.string(),
    log: z.string(),
    leftBecause: leftBecause.optional(),
  }),
  z.object({ kind: z.literal("conflict"), commit: z.string() }),

  // These three are only for a person's pull request.
  /** `body` is what to look at most, and may be empty. */
  z.object({ kind: z.literal("review_request"), ...said }),
  /** `/agent fix`. In the thread of one finding, it is about that one. */
  z.object({
    kind: z.literal("fix_request"),
    ...said,
    finding: z.number().optional(),
    thread: z.number().optional(),
  }),
  /** A head that is due for a review although nobody has asked for one. */
  z.object({ kind: z.literal("push"), commit: z.string() }),
]);
export type Feedback = z.infer<typeof feedback>;

export function isLeft(item: Feedback): boolean {
  return "leftBecause" in item && item.leftBecause !== undefined;
}

/**
 * An item is `taken` by a piece of work, and `done` once that is published. If the work is given
 * up, the item is `failed` until a retry.
 */
export type FeedbackStatus = "pending" | "taken" | "done" | "failed";
export type StoredFeedback = Feedback & { id: number; at: number; status: FeedbackStatus };

/** What runs have been told. It is stored before it is acted on, so that a crash loses none. */
export class FeedbackLog {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  has(run: string, key: string): boolean {
    return Boolean(this.#db.get("SELECT 1 FROM feedback WHERE run = ? AND key = ?", run, key));
  }

  add(run: string, key: string, item: Feedback): void {
    const sql = "INSERT OR IGNORE INTO feedback VALUES (NULL, ?, ?, ?, ?, ?)";
    this.#db.run(
      sql,
      run,
      key,
      isLeft(item) ? "done" : "pending",
      Date.now(),
      JSON.stringify(item),
    );
  }

  /** Oldest first. */
  all(run: string): StoredFeedback[] {
    return this.#select("run = ?", run);
  }

  /** All that is not done, oldest first. */
  unanswered(run: string): StoredFeedback[] {
    return this.#select("run = ? AND status IN ('pending', 'taken', 'failed')", run);
  }

  mark(ids: number[], status: FeedbackStatus): void {
    for (const id of ids) this.#db.run("UPDATE feedback SET status = ? WHERE id = ?", status, id);
  }

  /** Gives a later run what people said to `from` and got no answer to, and the checks that it has tried. */
  handOver(from: string, to: string): void {
    const sql = `INSERT INTO feedback
      SELECT NULL, ?, key, iif(status = 'done', 'done', 'pending'), at, record FROM feedback
      WHERE run = ? AND iif(status = 'done', record ->> 'kind' = 'check', record ->> 'author' IS NOT NULL) ORDER BY id`;
    this.#db.run(sql, to, from);
  }

  /** As if they had never been read: should one come true again, it counts again. */
  forget(ids: number[]): void {
    for (const id of ids) this.#db.run("DELETE FROM feedback WHERE id = ?", id);
  }

  #select(condition: string, run: string): StoredFeedback[] {
    const sql = `SELECT id, at, status, record FROM feedback WHERE ${condition} ORDER BY id`;
    return this.#db
      .all<{ id: number; at: number; status: FeedbackStatus; record: string }>(sql, run)
      .map(({ record, ...row }) => ({ ...feedback.parse(JSON.parse(record)), ...row }));
  }
}
