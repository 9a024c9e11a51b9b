import type { Database } from "./database.ts";

export interface Delivery {
  id: number;
  target: string;
  /** JSON, in the form that its target takes. */
  message: string;
  created_at: number;
  due_at: number;
  attempts: number;
}

/** The messages that are owed. Each stays here until it has arrived or is given up. */
export class Deliveries {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  add(target: string, message: unknown): void {
    this.#db.run(
      "INSERT INTO deliveries (target, message, created_at, due_at) VALUES (?, ?, ?, 0)",
      ...[target, JSON.stringify(message), Date.now()],
    );
  }

  /** Only the oldest is ever tried, so that a target gets its messages in order. */
  oldest(target: string): Delivery | undefined {
    return this.#db.get("SELECT * FROM deliveries WHERE target = ? ORDER BY id LIMIT 1", target);
  }

  count(): number {
    return this.#db.get<{ n: number }>("SELECT count(*) AS n FROM deliveries")?.n ?? 0;
  }

  postpone(id: number, dueAt: number): void {
    const sql = "UPDATE deliveries SET due_at = ?, attempts = attempts + 1 WHERE id = ?";
    this.#db.run(sql, dueAt, id);
  }

  remove(id: number): void {
    this.#db.run("DELETE FROM deliveries WHERE id = ?", id);
  }

  /** Drops what is owed to targets that have left the config. */
  keepOnly(targets: string[]): void {
    const sql = "DELETE FROM deliveries WHERE target NOT IN (SELECT value FROM json_each(?))";
    this.#db.run(sql, JSON.stringify(targets));
  }
}
