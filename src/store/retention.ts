// What is deleted, and when. Nothing of a run goes before it has ended and its sandboxes are gone.
import { setImmediate as yieldTurn } from "node:timers/promises";
import type { Config } from "../config/schema.ts";
import type { Database } from "./database.ts";
import type { Store } from "./store.ts";

type Retention = Config["retention"];

/** SQLite blocks the process, so a large delete is made of small ones. */
const ROWS_PER_TURN = 2000;
/** The cursors in `meta` guard against a repeat too, so old notices are not needed for that. */
const NOTICES_KEPT = 10_000;

const ENDED_BEFORE = "settled = 1 AND record ->> 'movedAt' < ?";

export async function pruneStore(
  { db }: Pick<Store, "db">,
  retention: Retention,
  now: number,
): Promise<void> {
  const eventsBefore = now - Math.min(retention.events, retention.runs);
  const runsBefore = now - retention.runs;

  await deleteWhere(db, "attachments", "run NOT IN (SELECT id FROM runs WHERE settled = 0)");
  for (const table of ["events", "runner_boots"]) {
    await deleteWhere(
      db,
      table,
      `run IN (SELECT id FROM runs WHERE ${ENDED_BEFORE})`,
      eventsBefore,
    );
  }
  await pruneWhatIsNoRun(db, eventsBefore, runsBefore);

  const old = db.all<{ id: string }>(`SELECT id FROM runs WHERE ${ENDED_BEFORE}`, runsBefore);
  for (const { id } of old) {
    forgetRun(db, id, runsBefore);
    await yieldTurn();
  }
  db.pragma(`incremental_vacuum(${ROWS_PER_TURN})`);
}

/** Of schedules, and of the orchestrator as a whole. */
async function pruneWhatIsNoRun(
  db: Database,
  eventsBefore: number,
  runsBefore: number,
): Promise<void> {
  const isNoRun = "run NOT IN (SELECT id FROM runs)";
  // An agent chooses its events' times. Only our own, which have a dot, can date the log.
  const firstKept = db.get<{ seq: number }>(
    "SELECT seq FROM events WHERE type LIKE '%.%' AND ts >= ? ORDER BY seq LIMIT 1",
    new Date(eventsBefore).toISOString(),
  );
  const lastOld = db.get<{ seq: number }>(
    "SELECT seq FROM events WHERE type LIKE '%.%' AND seq < ? ORDER BY seq DESC LIMIT 1",
    firstKept?.seq ?? Number.MAX_SAFE_INTEGER,
  );
  await deleteWhere(db, "events", `seq <= ? AND ${isNoRun}`, lastOld?.seq ?? 0);

  const hasNoEvents = "NOT EXISTS (SELECT 1 FROM events WHERE events.run = runner_boots.run)";
  await deleteWhere(db, "runner_boots", `${isNoRun} AND ${hasNoEvents}`);
  await deleteWhere(db, "model_calls", `at < ? AND ${isNoRun}`, spendBefore(runsBefore));
  const closedBefore = new Date(runsBefore).toISOString();
  await deleteWhere(db, "inbox", "run IS NULL AND record ->> 'closed_at' < ?", closedBefore);
  const newest = "(SELECT max(id) FROM notices)";
  await deleteWhere(db, "notices", `sent = 1 AND id < ${newest} - ?`, NOTICES_KEPT);
}

/**
 * Deletes a run from every table that names it. The cursors stay: without them, the label
 * that is still on the issue would start a new run.
 */
function forgetRun(db: Database, id: string, before: number): void {
  const tables = db.all<{ name: string }>(
    `SELECT t.name FROM sqlite_schema t, pragma_table_info(t.name) c
     WHERE t.type = 'table' AND c.name = 'run' AND t.name != 'model_calls'`,
  );
  db.transaction(() => {
    // A retry may have come since the run was chosen.
    if (db.run(`DELETE FROM runs WHERE ${ENDED_BEFORE} AND id = ?`, before, id).changes === 0)
      return;

    for (const { name } of tables) db.run(`DELETE FROM "${name}" WHERE run = ?`, id);
    db.run("DELETE FROM model_calls WHERE run = ? AND at < ?", id, spendBefore(before));
    db.run("DELETE FROM meta WHERE instr(key, ?)", id);
    db.run("DELETE FROM notices WHERE instr(key, ?) AND sent = 1", id);
  });
}

/** However short the retention, it must not renew a daily or monthly budget. */
function spendBefore(runsBefore: number): number {
  return Math.min(runsBefore, Date.now() - 32 * 86_400_000);
}

async function deleteWhere(
  db: Database,
  table: string,
  condition: string,
  ...values: unknown[]
): Promise<void> {
  const some = `SELECT rowid FROM ${table} WHERE ${condition} LIMIT ${ROWS_PER_TURN}`;
  while (db.run(`DELETE FROM ${table} WHERE rowid IN (${some})`, ...values).changes > 0) {
    await yieldTurn();
  }
}
