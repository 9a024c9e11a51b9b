import type { Database } from "./database.ts";

interface Attachment {
  name: string;
  bytes: Uint8Array;
}

/** The images of each live run's issue. */
export class Attachments {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  add(run: string, { name, bytes }: Attachment): void {
    this.#db.run("INSERT INTO attachments VALUES (?, ?, ?)", run, name, bytes);
  }

  list(run: string): Attachment[] {
    return this.#db.all("SELECT name, bytes FROM attachments WHERE run = ?", run);
  }

  clear(run: string): void {
    this.#db.run("DELETE FROM attachments WHERE run = ?", run);
  }
}
