import { type Database, where } from "./database.ts";
import type { SecretId } from "./secrets.ts";

/** For each name and purpose, so that every start of a command does not push a run's use out. */
const KEPT_USES = 1000;

export interface Use {
  purpose: "sandbox" | "config" | "pull" | "export" | "status";
  run?: string | null;
}

type RecordedUse = SecretId & Required<Use> & { at: number };

/** The record of each time that a secret was opened. */
export class Uses {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  add({ name, kind, repo, role }: SecretId, { purpose, run = null }: Use): void {
    this.#db.run(
      "INSERT INTO secret_uses VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
      ...[name, kind, repo, role, purpose, run, Date.now()],
    );
    this.#db.run(
      `DELETE FROM secret_uses WHERE id IN (SELECT id FROM secret_uses
         WHERE name = ? AND purpose = ? ORDER BY id DESC LIMIT -1 OFFSET ?)`,
      ...[name, purpose, KEPT_USES],
    );
  }

  /** Newest first. */
  list({ name, run, limit }: { name?: string; run?: string; limit: number }): RecordedUse[] {
    const { sql, values } = where({ "name = ?": name, "run = ?": run });
    return this.#db.all(
      `SELECT name, kind, repo, role, purpose, run, at FROM secret_uses ${sql}
       ORDER BY id DESC LIMIT ?`,
      ...values,
      limit,
    );
  }
}
