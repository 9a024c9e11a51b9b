// One orchestrator per data folder. This is SQLite's file lock, which the kernel drops when the
// process dies, so a crash leaves nothing stale behind.
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { codeOf, UsageError } from "../errors/errors.ts";

export function lockDataDir(dataDir: string): { release(): void } {
  // Long enough to outlast a command that is only looking.
  const lock = tryLock(dataDir, "BEGIN EXCLUSIVE", 500);
  if (!lock)
    throw new UsageError(
      `Another orchestrator is already using ${dataDir}. Stop it, or set another data_dir.`,
    );
  return { release: () => lock.close() };
}

export function isLocked(dataDir: string): boolean {
  return tryLock(dataDir, "SELECT 1 FROM sqlite_schema", 0)?.close() === undefined;
}

function tryLock(dataDir: string, sql: string, timeout: number): Sqlite.Database | undefined {
  const lock = new Sqlite(join(dataDir, "serve.lock"), { timeout });
  try {
    return lock.exec(sql);
  } catch (error) {
    lock.close();
    if (codeOf(error) === "SQLITE_BUSY") return undefined;
    throw error;
  }
}
