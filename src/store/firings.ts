import { randomBytes } from "node:crypto";
import * as z from "zod";
import { type Database, where } from "./database.ts";

export const firing = z.object({
  id: z.string(),
  schedule: z.string(),
  cause: z.enum(["timer", "catch_up", "manual"]),
  status: z.enum(["queued", "running", "ok", "failed", "skipped", "missed", "interrupted"]),
  due_at: z.string(),
  started_at: z.string().nullable(),
  duration_ms: z.number().nullable(),
  cost_usd: z.number(),
  /** One line, in our own words. */
  summary: z.string(),
  /** A command's output, an agent's answer or an endpoint's body. */
  output: z.string(),
  issue_url: z.string().nullable(),
});
export type Firing = z.infer<typeof firing>;

export const FIRING_PREFIX = "f_";

const LIVE = "status IN ('queued', 'running')";

type NewFiring = Pick<Firing, "schedule" | "cause" | "status"> & {
  dueAt: number;
  summary?: string;
};

interface Filter {
  status?: Firing["status"];
  cursor?: string;
  limit: number;
}

export function isLive({ status }: Firing): boolean {
  return status === "queued" || status === "running";
}

/** Each time that a schedule came due, and what became of it. */
export class History {
  readonly #db: Database;
  readonly #keep: () => number;

  constructor(db: Database, keep: () => number) {
    this.#db = db;
    this.#keep = keep;
  }

  add({ dueAt, summary = "", ...fields }: NewFiring): Firing {
    const made: Firing = {
      id: FIRING_PREFIX + randomBytes(8).toString("hex"),
      ...fields,
      due_at: new Date(dueAt).toISOString(),
      started_at: null,
      duration_ms: null,
      cost_usd: 0,
      summary,
      output: "",
      issue_url: null,
    };
    const values = [made.id, made.schedule, made.status, JSON.stringify(made)];
    this.#db.run("INSERT INTO firings VALUES (NULL, ?, ?, ?, ?)", ...values);
    this.clear(made.schedule, this.#keep());
    return made;
  }

  /** Does nothing if the firing went with its schedule. */
  update(id: string, fields: Partial<Firing>): void {
    const stored = this.get(id);
    if (!stored) return;

    const changed = { ...stored, ...fields };
    const sql = "UPDATE firings SET status = ?, record = ? WHERE id = ?";
    this.#db.run(sql, changed.status, JSON.stringify(changed), id);
  }

  get(id: string): Firing | undefined {
    return this.#select("WHERE id = ?", id)[0];
  }

  /** Newest first. */
  list(schedule: string, { status, cursor, limit }: Filter): Firing[] {
    const { sql, values } = where({
      "schedule = ?": schedule,
      "status = ?": status,
      "number < (SELECT number FROM firings WHERE id = ?)": cursor,
    });
    return this.#select(`${sql} ORDER BY number DESC LIMIT ?`, ...values, limit);
  }

  /** Those that are queued or running, of one schedule or of all. */
  live(schedule?: string): Firing[] {
    const { sql, values } = where({ "schedule = ?": schedule });
    return this.#select(`${sql} AND ${LIVE}`, ...values);
  }

  /** Forgets finished firings but for the newest `keep`, and says how many that were. */
  clear(schedule: string, keep = 0): number {
    const sql = `DELETE FROM firings WHERE schedule = :schedule AND NOT ${LIVE} AND number <= (
      SELECT number FROM firings WHERE schedule = :schedule
      ORDER BY number DESC LIMIT 1 OFFSET :keep)`;
    return this.#db.run(sql, { schedule, keep }).changes;
  }

  deleteAll(schedule: string): void {
    this.#db.run("DELETE FROM firings WHERE schedule = ?", schedule);
  }

  #select(clauses: string, ...values: unknown[]): Firing[] {
    return this.#db
      .all<{ record: string }>(`SELECT record FROM firings ${clauses}`, ...values)
      .map(({ record }) => firing.parse(JSON.parse(record)));
  }
}
