import type { Database } from "./database.ts";

/** The digests of sign-in codes and of the dashboard's sessions, until they expire. */
export class Passes {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  isValid(digest: string | null): boolean {
    const sql = "SELECT 1 FROM passes WHERE digest = ? AND expires_at > ?";
    return this.#db.get(sql, digest, Date.now()) !== undefined;
  }

  add(digest: string | null, expiresAt: number): void {
    this.#db.run("DELETE FROM passes WHERE expires_at <= ?", Date.now());
    this.#db.run("INSERT INTO passes VALUES (?, ?)", digest, expiresAt);
  }

  remove(digest: string | null): void {
    this.#db.run("DELETE FROM passes WHERE digest = ?", digest);
  }
}
