import type { Definition } from "../config/schedules.ts";
import { type Database, where } from "./database.ts";

/** A definition in which the default time zone has been filled in. */
export type Zoned = Definition & { timezone: string };

export interface Schedule {
  name: string;
  source: "config" | "api";
  /** It is stored without its headers' values: see `Schedules.definitionOf`. */
  definition: Zoned;
  createdAt: number;
  paused: boolean;
  /** Absent once it has no time left. */
  nextAt?: number;
  failing?: Failing;
  lastIssue?: LastIssue;
}

/** An unbroken series of failed firings. */
export interface Failing {
  /** That of its first firing. */
  id: string;
  since: number;
  count: number;
  announced: boolean;
}

/** Stored before GitHub is asked, so that an issue whose answer was lost can be found again. */
interface LastIssue {
  repo: string;
  key: string;
  askedAt: number;
  opened?: { number: number; url: string };
}

/** The scope of the switch that pauses every schedule. */
export const ALL = "*";

interface Filter {
  repo?: string;
  source?: Schedule["source"];
  cursor?: string;
  limit?: number;
}

/** The stored schedules, and the switches that pause them. */
export class ScheduleTable {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  get(name: string): Schedule | undefined {
    return this.#select("WHERE name = ?", name)[0];
  }

  /** By name. */
  list({ repo, source, cursor, limit = -1 }: Filter): Schedule[] {
    const { sql, values } = where({ "repo = ?": repo, "source = ?": source, "name > ?": cursor });
    return this.#select(`${sql} ORDER BY name LIMIT ?`, ...values, limit);
  }

  due(now: number, limit: number): Schedule[] {
    return this.#select("WHERE wake_at <= ? ORDER BY wake_at LIMIT ?", now, limit);
  }

  /** One look at an index, however many schedules there are. */
  nextWake(): number | undefined {
    const sql = "SELECT min(wake_at) AS at FROM schedules WHERE wake_at IS NOT NULL";
    return this.#db.get<{ at: number | null }>(sql)?.at ?? undefined;
  }

  put(schedule: Schedule): Schedule {
    const { name, definition, source, nextAt } = schedule;
    const wakeAt = this.pausedBy(schedule) ? undefined : nextAt;
    const values = [name, definition.repo, source, wakeAt, JSON.stringify(schedule)];
    this.#db.run("INSERT OR REPLACE INTO schedules VALUES (?, ?, ?, ?, ?)", ...values);
    return schedule;
  }

  /** Changes the schedule as it is now, which may not be as a firing first read it. */
  change(name: string, fields: Partial<Schedule>): void {
    const schedule = this.get(name);
    if (schedule) this.put({ ...schedule, ...fields });
  }

  delete(name: string): void {
    this.#db.run("DELETE FROM schedules WHERE name = ?", name);
  }

  pausedBy({ paused, definition }: Schedule): "schedule" | "repo" | "all" | undefined {
    if (paused) return "schedule";
    const switches = this.switches();
    if (switches.includes(ALL)) return "all";
    return definition.repo && switches.includes(definition.repo) ? "repo" : undefined;
  }

  switches(): string[] {
    const sql = "SELECT scope FROM schedule_pauses ORDER BY scope";
    return this.#db.all<{ scope: string }>(sql).map(({ scope }) => scope);
  }

  setSwitch(scope: string, paused: boolean): void {
    if (paused) this.#db.run("INSERT OR IGNORE INTO schedule_pauses VALUES (?)", scope);
    else this.#db.run("DELETE FROM schedule_pauses WHERE scope = ?", scope);
  }

  #select(clauses: string, ...values: unknown[]): Schedule[] {
    return this.#db
      .all<{ record: string }>(`SELECT record FROM schedules ${clauses}`, ...values)
      .map(({ record }) => JSON.parse(record));
  }
}
