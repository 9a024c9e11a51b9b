// One orchestrator per data folder. This is SQLite's file lock, which the kernel drops when the
// process dies, so a crash leaves nothing stale behind.
import { join } from "node:path";
import { UsageError } from "../errors/errors.ts";
import { type Connection, connect, isBusy } from "./sqlite.ts";

export function lockDataDir(dataDir: string): { release(): void } {
  // Long enough to outlast a command that is only looking.
  const lock = tryLock(dataDir, "BEGIN EXCLUSIVE", 500);
  if (!lock)
    throw new UsageError(
      `Another orchestrator is already using ${dataDir}. Stop it, or set another data_dir.`,
    );
  return { release: () => void (lock.isOpen && lock.close()) };
}

export function isLocked(dataDir: string): boolean {
  const lock = tryLock(dataDir, "SELECT 1 FROM sqlite_schema", 0);
  lock?.close();
  return !lock;
}

function tryLock(dataDir: string, sql: string, timeoutMs: number): Connection | undefined {
  const lock = connect(join(dataDir, "serve.lock"), timeoutMs);
  try {
    lock.exec(sql);
    return lock;
  } catch (error) {
    lock.close();
    if (isBusy(error)) return undefined;
    throw error;
  }
}
