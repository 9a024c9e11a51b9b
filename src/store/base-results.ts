import * as z from "zod";
import { parseJson } from "../text/text.ts";
import type { Database } from "./database.ts";
import { type Measurement, measurement } from "./measurement.ts";

/** Runs that began on older commits may still be at work. */
const KEPT_PER_REPO = 10;

export interface BaseResultsId {
  repo: string;
  /** A digest of the environment. */
  environment: string;
  commit: string;
}

/** The measurements of commits on a base branch. A commit has two if a failure was confirmed. */
export class BaseResults {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  get({ repo, environment, commit }: BaseResultsId, since: number): Measurement[] {
    const sql = `SELECT measurements FROM base_results
      WHERE repo = ? AND environment = ? AND base_commit = ? AND measured_at >= ?`;
    return read(this.#db.get(sql, repo, environment, commit, since));
  }

  /** Those of this commit or, without any, of the commit that was measured last. */
  nearest({ repo, environment, commit }: BaseResultsId): Measurement[] {
    const sql = `SELECT measurements FROM base_results WHERE repo = ? AND environment = ?
      ORDER BY base_commit = ? DESC, measured_at DESC LIMIT 1`;
    return read(this.#db.get(sql, repo, environment, commit));
  }

  set({ repo, environment, commit }: BaseResultsId, measurements: Measurement[]): void {
    this.#db.transaction(() => {
      const values = [repo, environment, commit, Date.now(), JSON.stringify(measurements)];
      this.#db.run("INSERT OR REPLACE INTO base_results VALUES (?, ?, ?, ?, ?)", ...values);
      const sql = `DELETE FROM base_results WHERE rowid IN
        (SELECT rowid FROM base_results WHERE repo = ? ORDER BY rowid DESC LIMIT -1 OFFSET ?)`;
      this.#db.run(sql, repo, KEPT_PER_REPO);
    });
  }
}

/** A record that cannot be read is as good as none: the commit is measured again. */
function read(row: { measurements: string } | undefined): Measurement[] {
  return z.array(measurement).safeParse(parseJson(row?.measurements ?? "")).data ?? [];
}
