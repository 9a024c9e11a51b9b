import { type Database, where } from "./database.ts";

export interface AllowedHost {
  repo: string;
  host: string;
  allowed_by: string;
  allowed_at: string;
  /** It is open only while a job does nothing but set up. */
  setup_only: boolean;
}

/** The hosts that were allowed from the inbox. A trigger adds each, as its item is answered. */
export class AllowedHosts {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  list(repo?: string): AllowedHost[] {
    const { sql, values } = where({ "repo = ?": repo });
    return this.#db
      .all<AllowedHost>(`SELECT * FROM allowed_hosts ${sql} ORDER BY repo, host`, ...values)
      .map((row) => ({ ...row, setup_only: Boolean(row.setup_only) }));
  }

  /** Whether it was there. */
  remove(repo: string, host: string): boolean {
    const sql = "DELETE FROM allowed_hosts WHERE repo = ? AND host = ?";
    return this.#db.run(sql, repo, host).changes > 0;
  }
}
