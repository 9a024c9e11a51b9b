import { type Database, where } from "./database.ts";

export interface Tokens {
  /** Without those read from or written to the cache. */
  input_tokens: number;
  output_tokens: number;
  cache_read_tokens: number;
  cache_write_tokens: number;
}

export interface ModelCall extends Tokens {
  run: string;
  repo: string;
  role: string;
  provider: string;
  model: string;
  cost_usd: number;
}

/** The most that a call in flight can cost. */
export interface Reservation extends Omit<ModelCall, "cache_read_tokens" | "cache_write_tokens"> {
  id: number;
  issue: number;
  trace_id: string;
  at: number;
}

export interface SpendFilter {
  run?: string;
  repo?: string;
  role?: string;
  since?: number;
}

const GROUPS = {
  all: "'total'",
  day: "date(at / 1000, 'unixepoch')",
  repo: "repo",
  role: "role",
  model: "model",
};
export type SpendGroup = keyof typeof GROUPS;

/** Every model call, with what it cost, and the money set aside for those in flight. */
export class Spend {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  record(call: ModelCall): void {
    this.#db.run(
      `INSERT INTO model_calls VALUES (NULL, :run, :repo, :role, :provider, :model, :at,
         :input_tokens, :output_tokens, :cache_read_tokens, :cache_write_tokens, :cost_usd)`,
      { ...call, at: Date.now() },
    );
  }

  usd(filter: SpendFilter): number {
    return this.#total("model_calls", filter);
  }

  /** Dearest first. */
  by(
    group: SpendGroup,
    { since, repo, run }: SpendFilter,
  ): (Tokens & { name: string; cost_usd: number; calls: number })[] {
    const { sql, values } = where({ "at >= ?": since, "repo = ?": repo, "run = ?": run });

    return this.#db.all(
      `SELECT ${GROUPS[group]} AS name, round(total(cost_usd), 6) AS cost_usd, count(*) AS calls,
         sum(input_tokens) AS input_tokens, sum(output_tokens) AS output_tokens,
         sum(cache_read_tokens) AS cache_read_tokens, sum(cache_write_tokens) AS cache_write_tokens
       FROM model_calls ${sql} GROUP BY 1 ORDER BY 2 DESC, 1`,
      ...values,
    );
  }

  /** A call that began yesterday is paid for today, so its time does not matter. */
  reservedUsd(filter: SpendFilter): number {
    return this.#total("reservations", { ...filter, since: undefined });
  }

  reserve(fields: Omit<Reservation, "id" | "at">): Reservation {
    const row = { ...fields, at: Date.now() };
    const { lastInsertRowid } = this.#db.run(
      `INSERT INTO reservations VALUES (NULL, :run, :repo, :issue, :trace_id, :role, :provider,
         :model, :at, :input_tokens, :output_tokens, :cost_usd)`,
      row,
    );
    return { ...row, id: Number(lastInsertRowid) };
  }

  /** Whether it was still held. */
  release({ id }: Reservation): boolean {
    return this.#db.run("DELETE FROM reservations WHERE id = ?", id).changes > 0;
  }

  reservationsUpTo(at: number): Reservation[] {
    return this.#db.all("SELECT * FROM reservations WHERE at <= ?", at);
  }

  #total(table: "model_calls" | "reservations", filter: SpendFilter): number {
    const { run, repo, role, since } = filter;
    const { sql, values } = where({
      "run = ?": run,
      "repo = ?": repo,
      "role = ?": role,
      "at >= ?": since,
    });
    const query = `SELECT total(cost_usd) AS usd FROM ${table} ${sql}`;
    return this.#db.get<{ usd: number }>(query, ...values)?.usd ?? 0;
  }
}
