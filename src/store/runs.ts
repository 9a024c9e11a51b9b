import { randomBytes } from "node:crypto";
import { LRUCache } from "lru-cache";
import { type Database, where } from "./database.ts";
import type { EventLog } from "./events.ts";
import { FeedbackLog } from "./feedback.ts";
import {
  isSettled,
  type NewRun,
  newRun,
  type Run,
  runRecord,
  type Status,
  statusOf,
} from "./run.ts";
import { type RunEvent, stateEvent } from "./run-events.ts";

export interface RunFilter {
  repo?: string;
  issue?: number;
  state?: Status;
  /** Only those that had not ended by this time. */
  liveSince?: number;
  /** The id of the last run of the page before. */
  cursor?: string;
  limit: number;
}

/** The runs. After `create`, only `commit` writes one. */
export class Runs {
  readonly #db: Database;
  readonly #events: EventLog;
  /** Live runs are read many times a second, and seldom change. No one may change what is read. */
  readonly #parsed = new LRUCache<string, Run>({
    maxSize: 4 * 1024 * 1024,
    sizeCalculation: (_run, record) => record.length,
    memoMethod: (record) => runRecord.parse(JSON.parse(record)),
  });
  readonly feedback: FeedbackLog;

  constructor(db: Database, events: EventLog) {
    this.#db = db;
    this.#events = events;
    this.feedback = new FeedbackLog(db);
  }

  create(fields: NewRun): Run {
    const ids = {
      id: `r_${randomBytes(5).toString("hex")}`,
      traceId: randomBytes(16).toString("hex"),
    };
    const run = newRun(fields, ids, Date.now());

    return this.#db.transaction(() => {
      this.#db.run(
        "INSERT INTO runs (id, repo, issue, state, settled, record) VALUES (?, ?, ?, ?, 0, ?)",
        ...[run.id, run.repo, run.issue, statusOf(run), JSON.stringify(run)],
      );
      this.#events.append(run, stateEvent(run));
      return run;
    });
  }

  /** Stores the run together with its events. Throws unless it is still at `expectedVersion`. */
  commit(run: Run, expectedVersion: number, events: RunEvent[]): void {
    this.#db.transaction(() => {
      const { changes } = this.#db.run(
        "UPDATE runs SET state = ?, settled = ?, record = ? WHERE id = ? AND record ->> 'version' = ?",
        ...[statusOf(run), Number(isSettled(run)), JSON.stringify(run), run.id, expectedVersion],
      );
      if (changes === 0)
        throw new Error(`Run ${run.id} is no longer at version ${expectedVersion}.`);
      for (const event of events) this.#events.append(run, event);
    });
  }

  get(id: string): Run | undefined {
    return this.#select("WHERE id = ?", id)[0];
  }

  latest(repo: string, issue: number): Run | undefined {
    return this.list({ repo, issue, limit: 1 })[0];
  }

  /** The number of the last pull request that a run for the issue had. */
  lastPullOf(repo: string, issue: number): number | undefined {
    const clauses =
      "WHERE repo = ? AND issue = ? AND record ->> '$.pullRequest.number' IS NOT NULL ORDER BY number DESC LIMIT 1";
    return this.#select(clauses, repo, issue)[0]?.pullRequest?.number;
  }

  /** The latest run that opened this pull request. */
  ofPull(repo: string, number: number): Run | undefined {
    const clauses =
      "WHERE repo = ? AND record ->> '$.pullRequest.number' = ? AND record ->> 'subject' = 'issue' ORDER BY number DESC LIMIT 1";
    return this.#select(clauses, repo, number)[0];
  }

  count(state?: Status): number {
    const { sql, values } = where({ "state = ?": state });
    return this.#db.get<{ n: number }>(`SELECT count(*) AS n FROM runs ${sql}`, ...values)?.n ?? 0;
  }

  /** Those with something left to do, oldest first. */
  unsettled(): Run[] {
    return this.#select("WHERE settled = 0 ORDER BY number");
  }

  /** Newest first. */
  list({ repo, issue, state, liveSince, cursor, limit }: RunFilter): Run[] {
    const { sql, values } = where({
      "repo = ?": repo,
      "issue = ?": issue,
      "state = ?": state,
      [`(NOT ${HAS_ENDED} OR record ->> 'movedAt' >= ?)`]: liveSince,
      "number < (SELECT number FROM runs WHERE id = ?)": cursor,
    });
    return this.#select(`${sql} ORDER BY number DESC LIMIT ?`, ...values, limit);
  }

  #select(clauses: string, ...values: unknown[]): Run[] {
    return this.#db
      .all<{ record: string }>(`SELECT record FROM runs ${clauses}`, ...values)
      .map(({ record }) => this.#parsed.memo(record));
  }
}

export const HAS_ENDED = "state IN ('done', 'failed', 'cancelled')";
