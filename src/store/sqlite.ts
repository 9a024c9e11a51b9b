// The driver has the API of `node:sqlite`, which Node 20 lacks, and ships a binary for each platform.
import { DatabaseSync, type DatabaseSyncInstance } from "@photostructure/sqlite";

export type Connection = DatabaseSyncInstance;

/** SQLite's primary result codes. An extended code has one of them in its low byte. */
const BUSY = 5;
const IO_ERROR = 10;
const DISK_FULL = 13;

/** A statement waits `timeoutMs` for another process's lock. */
export function connect(path: string, timeoutMs: number): Connection {
  return new DatabaseSync(path, { timeout: timeoutMs, allowUnknownNamedParameters: true });
}

export function isBusy(error: unknown): boolean {
  return resultCodeOf(error) === BUSY;
}

/** Whether the statement may succeed later: once a lock is free, or the disk has room. */
export function isDatabaseOutage(error: unknown): boolean {
  return [BUSY, IO_ERROR, DISK_FULL].includes(resultCodeOf(error));
}

function resultCodeOf(error: unknown): number {
  return error instanceof Error && "errcode" in error ? Number(error.errcode) & 0xff : 0;
}

/** An array stands for its items, and an object for named parameters. */
export function toParameters(values: unknown[]): unknown[] {
  return values.flat().map(toParameter);
}

/** The driver refuses `undefined`, and would cut a text at its first NUL without a word. */
function toParameter(value: unknown): unknown {
  if (typeof value === "string") return value.replaceAll("\0", "\uFFFD");
  if (typeof value !== "object" || value === null) return value ?? null;
  if (ArrayBuffer.isView(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, it]) => [name, toParameter(it)]));
}
