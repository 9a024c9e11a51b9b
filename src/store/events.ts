import { type AgentEvent, type StoredEvent, type Surface, surfaceOf } from "../protocol/events.ts";
import { type Database, where } from "./database.ts";
import type { OrchestratorEvent } from "./orchestrator-events.ts";

/** Whose event it is. The orchestrator knows this from the tunnel, never from the event. */
export interface Origin {
  id: string;
  repo: string;
  issue: number;
  traceId: string;
}

/** The origin of an event about the orchestrator as a whole. */
export const NO_RUN: Origin = { id: "", repo: "", issue: 0, traceId: "" };

export interface EventFilter {
  run?: string;
  repo?: string;
  issue?: number;
  surface?: Surface[];
  type?: string[];
}

const PAGE = 1000;

export type Mask = <T>(value: T) => T;
type Row = Omit<StoredEvent, "payload"> & { payload: string };

/** The one log of which comments, the monitor and all else are views. */
export class EventLog {
  readonly #db: Database;
  readonly #mask: Mask;
  readonly #listeners = new Set<(events: StoredEvent[]) => void>();
  readonly #committed: StoredEvent[] = [];
  #published: number;
  #publishing = false;

  constructor(db: Database, mask: Mask) {
    this.#db = db;
    this.#mask = mask;
    this.#published = this.lastSeq();
  }

  append(origin: Origin, event: OrchestratorEvent): void {
    this.#insert(origin, [event as AgentEvent]);
    this.publish();
  }

  /** Stores a runner's batch, less any part of it that was stored before a reconnect. */
  async appendBatch(
    origin: Origin,
    boot: string,
    firstSeq: number,
    events: AgentEvent[],
  ): Promise<void> {
    let added: StoredEvent[] = [];
    await this.#db.inNextCommit(() => {
      const sql = "SELECT seq FROM runner_boots WHERE run = ? AND boot = ?";
      const stored = this.#db.get<{ seq: number }>(sql, origin.id, boot)?.seq ?? 0;
      added = this.#insert(origin, events.slice(Math.max(0, stored - firstSeq + 1)));

      const last = Math.max(stored, firstSeq + events.length - 1);
      this.#db.run("INSERT OR REPLACE INTO runner_boots VALUES (?, ?, ?)", origin.id, boot, last);
    });
    this.#committed.push(...added);
    this.publish();
  }

  /** Oldest first, from after `since`. */
  read(filter: EventFilter, since = 0, limit = PAGE): StoredEvent[] {
    const { sql, values } = where({
      "seq > ?": since,
      "run = ?": filter.run,
      "repo = ?": filter.repo,
      "issue = ?": filter.issue,
      "surface IN (SELECT value FROM json_each(?))":
        filter.surface && JSON.stringify(filter.surface),
      "type IN (SELECT value FROM json_each(?))": filter.type && JSON.stringify(filter.type),
    });
    return this.#select(`${sql} ORDER BY seq LIMIT ?`, ...values, limit);
  }

  /** Every matching event after `since`, a page at a time, in bounded memory. */
  *pages(filter: EventFilter, since = 0): Generator<StoredEvent[]> {
    for (
      let page = this.read(filter, since);
      page.length > 0;
      page = this.read(filter, page.at(-1)?.seq)
    ) {
      yield page;
    }
  }

  /** A run's newest events of one type, newest first. */
  latest(run: string, type: string, limit = 1): StoredEvent[] {
    return this.#select("WHERE run = ? AND type = ? ORDER BY seq DESC LIMIT ?", run, type, limit);
  }

  /** The run's last event of one type before `seq`. */
  before({ run, seq }: Pick<StoredEvent, "run" | "seq">, type: string): StoredEvent | undefined {
    return this.#select(
      "WHERE run = ? AND type = ? AND seq < ? ORDER BY seq DESC LIMIT 1",
      run,
      type,
      seq,
    )[0];
  }

  attemptBeganAt(run: string, attempt: number): string | undefined {
    const clauses =
      "WHERE run = ? AND type = 'run.state' AND payload ->> 'attempt' = ? ORDER BY seq LIMIT 1";
    return this.#select(clauses, run, attempt)[0]?.ts;
  }

  countBySurface(since: number): { surface: Surface; count: number }[] {
    const sql = "SELECT surface, count(*) AS count FROM events WHERE seq > ? GROUP BY surface";
    return this.#db.all(sql, since);
  }

  lastSeq(): number {
    return this.#db.get<{ seq: number | null }>("SELECT max(seq) AS seq FROM events")?.seq ?? 0;
  }

  /** Gives each new event once it is committed, in order. Returns the way to stop. */
  subscribe(listener: (events: StoredEvent[]) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Tells the listeners later, so that none sees what a rollback takes away. */
  publish(): void {
    if (this.#publishing) return;
    this.#publishing = true;

    setImmediate(() => {
      this.#publishing = false;
      if (!this.#db.sqlite.isOpen) return;

      // Runners' events are most of the log, and need no reading unless others lie between them.
      const known = this.#committed.splice(0);
      if (known.every(({ seq }, at) => seq === this.#published + at + 1)) {
        while (known.length > 0) this.#tell(known.splice(0, PAGE));
      }
      for (const page of this.pages({}, this.#published)) this.#tell(page);
    });
  }

  #tell(page: StoredEvent[]): void {
    this.#published = page.at(-1)?.seq ?? this.#published;
    for (const listener of this.#listeners) listener(page);
  }

  /** In one statement, which costs less than one for each. */
  #insert(
    { id: run, repo, issue, traceId: trace_id }: Origin,
    events: AgentEvent[],
  ): StoredEvent[] {
    if (events.length === 0) return [];
    const rows = events.map((event) => ({
      seq: 0,
      run,
      repo,
      issue,
      type: this.#mask(event.type),
      surface: surfaceOf(event),
      trace_id,
      ts: event.ts ?? new Date().toISOString(),
      payload: this.#mask(event.payload),
    }));

    const values: string[] = [];
    for (const it of rows) values.push(it.type, it.surface, it.ts, JSON.stringify(it.payload));
    const { lastInsertRowid } = this.#db.run(
      `INSERT INTO events (run, repo, issue, trace_id, type, surface, ts, payload)
       SELECT ?, ?, ?, ?, * FROM (VALUES ${Array(rows.length).fill("(?, ?, ?, ?)").join()})`,
      ...[run, repo, issue, trace_id, values],
    );
    for (const [at, row] of rows.entries())
      row.seq = Number(lastInsertRowid) - rows.length + at + 1;
    return rows;
  }

  #select(clauses: string, ...values: unknown[]): StoredEvent[] {
    return this.#db
      .all<Row>(`SELECT * FROM events ${clauses}`, ...values)
      .map((row) => ({ ...row, payload: JSON.parse(row.payload) }));
  }
}
