// Questions about many runs at once, for the fleet's page, the costs and the reports.
import { type Database, where } from "./database.ts";
import { type Run, runRecord, type Status } from "./run.ts";
import { HAS_ENDED } from "./runs.ts";

/** What needs a person comes first, and what has ended last. */
const URGENCY = `CASE state WHEN 'waiting' THEN 0 WHEN 'running' THEN 1 WHEN 'queued' THEN 2
  WHEN 'in_review' THEN 3 ELSE 4 END`;
/** What becomes of a person's pull request is no success or failure of ours. */
const OPENED_A_PULL =
  "(record ->> '$.pullRequest.number' IS NOT NULL AND record ->> 'subject' = 'issue')";
const SEARCHED = "record ->> '$.text.title' || ' ' || repo || '#' || issue || ' ' || id";

interface Search {
  repo?: string;
  /** In the title, OWNER/REPO#N or the id. */
  search?: string;
}

/** A whole record is large, so only these fields are read. */
export interface RunSummary {
  id: string;
  state: Status;
  createdAt: number;
  endedAt: number | null;
  hasPull: number;
  merged: number;
  reason: string | null;
  /** When its pull request was first ready. */
  reviewAt: string | null;
}

export class RunHistory {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** The most urgent first, and then the newest. */
  search(filter: Search & { state?: Status; limit: number }): Run[] {
    const { sql, values } = where({ ...conditionsOf(filter), "state = ?": filter.state });

    // The inner query sorts numbers, where one query would sort every run's whole record.
    const rows = this.#db.all<{ record: string }>(
      `SELECT record FROM runs WHERE number IN (
         SELECT number FROM runs ${sql} ORDER BY ${URGENCY}, number DESC LIMIT ?
       ) ORDER BY ${URGENCY}, number DESC`,
      ...values,
      filter.limit,
    );
    return rows.map(({ record }) => runRecord.parse(JSON.parse(record)));
  }

  /** One row for each repository and state that has runs. */
  counts(filter: Search = {}): { repo: string; state: Status; count: number }[] {
    const { sql, values } = where(conditionsOf(filter));
    const query = `SELECT repo, state, count(*) AS count FROM runs ${sql} GROUP BY repo, state`;
    return this.#db.all(query, ...values);
  }

  /** Of the runs that ended with a pull request. One that is still in review may go either way. */
  countPulls({ since, repo }: { since?: number; repo?: string }): {
    merged: number;
    decided: number;
  } {
    const { sql, values } = where({ "record ->> 'movedAt' >= ?": since, "repo = ?": repo });
    const counts = this.#db.get<{ merged: number; decided: number }>(
      `SELECT count(*) FILTER (WHERE record ->> '$.pullRequest.state' = 'merged') AS merged,
         count(*) AS decided
       FROM runs ${sql} AND ${HAS_ENDED} AND ${OPENED_A_PULL}`,
      ...values,
    );
    return counts ?? { merged: 0, decided: 0 };
  }

  /** Those that had something left to do at this time, or have since. */
  unsettledSince(time: number): { id: string; repo: string }[] {
    const sql = "SELECT id, repo FROM runs WHERE settled = 0 OR record ->> 'movedAt' >= ?";
    return this.#db.all(sql, time);
  }

  /** Those that had not ended by `since`, oldest first. */
  summaries(since: number, repo: string | undefined): RunSummary[] {
    const { sql, values } = where({ "(endedAt IS NULL OR endedAt >= ?)": since, "repo = ?": repo });

    return this.#db.all(
      `SELECT id, state, record ->> 'createdAt' AS createdAt,
         iif(${HAS_ENDED}, record ->> 'movedAt', NULL) AS endedAt,
         ${OPENED_A_PULL} AS hasPull,
         ${OPENED_A_PULL} AND record ->> '$.pullRequest.state' IS 'merged' AS merged,
         record ->> '$.state.ending.reason' AS reason,
         (SELECT min(ts) FROM events WHERE run = runs.id AND type = 'run.state'
            AND payload ->> 'state' = 'in_review' AND payload ->> 'subject' IS NULL) AS reviewAt
       FROM runs ${sql} ORDER BY number`,
      ...values,
    );
  }
}

function conditionsOf({ repo, search }: Search): Record<string, unknown> {
  return { "repo = ?": repo, [`instr(lower(${SEARCHED}), lower(?))`]: search || undefined };
}
