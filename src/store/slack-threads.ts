import type { Database } from "./database.ts";

/** The Slack message under which each run's later messages go, by channel. */
export class SlackThreads {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  get(run: string, channel: string): string | undefined {
    const sql = "SELECT ts FROM slack_threads WHERE run = ? AND channel = ?";
    return this.#db.get<{ ts: string }>(sql, run, channel)?.ts;
  }

  set(run: string, channel: string, ts: string): void {
    this.#db.run("INSERT OR REPLACE INTO slack_threads VALUES (?, ?, ?)", run, channel, ts);
  }
}
