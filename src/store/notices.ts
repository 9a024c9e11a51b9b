import type { Database } from "./database.ts";
import type { Lines } from "./findings.ts";

export interface Notice {
  /** Names the comment for good: a second notice with the same key is dropped. */
  key: string;
  repo: string;
  issue: number;
  body: string;
  /** The review thread that it replies to, where `issue` is a pull request. */
  thread?: number | null;
  /** Then it is no comment, but a reaction to the comment or review with this node id. */
  reactsTo?: string | null;
  /** Then it is a review of that commit, and `body` is the review's own text. */
  review?: { commit: string; comments: ReviewComment[] };
}

export interface ReviewComment extends Lines {
  body: string;
  /** The same with its place and with no suggestion block, for where it cannot be inline. */
  standalone: string;
}

/** Comments that are owed to GitHub. Add one in the transaction that makes it true. */
export class Notices {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  add(notice: Notice): void {
    const sql = `INSERT OR IGNORE INTO notices (key, repo, issue, body, thread, reacts_to, review)
      VALUES (:key, :repo, :issue, :body, :thread, :reactsTo, :review)`;
    this.#db.run(sql, {
      ...notice,
      thread: notice.thread ?? null,
      reactsTo: notice.reactsTo ?? null,
      review: notice.review ? JSON.stringify(notice.review) : null,
    });
  }

  unsent(): Notice[] {
    const sql = `SELECT key, repo, issue, body, thread, reacts_to AS reactsTo, review
      FROM notices WHERE sent = 0 ORDER BY id`;
    return this.#db
      .all<Omit<Notice, "review"> & { review: string | null }>(sql)
      .map(({ review, ...notice }) => ({
        ...notice,
        ...(review && { review: JSON.parse(review) }),
      }));
  }

  markSent(key: string): void {
    this.#db.run("UPDATE notices SET sent = 1, body = '', review = NULL WHERE key = ?", key);
  }
}
