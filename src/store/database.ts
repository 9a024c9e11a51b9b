import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { packageFile } from "../config/package-files.ts";
import { UsageError } from "../errors/errors.ts";
import { type Connection, connect, toParameters } from "./sqlite.ts";
import { upgradeRuns } from "./upgrade-runs.ts";

const MIGRATIONS = packageFile("migrations");
/** What a migration does that SQL is no language for. */
const REWRITES: Record<string, (db: Database) => void> = { "010-run-states.sql": upgradeRuns };
const MAX_IDLE_WAL_BYTES = 16 * 1024 * 1024;
const CACHE_KIB = 16_000;
const LOCK_TIMEOUT_MS = 5000;

type Statement = ReturnType<Connection["prepare"]>;

export function databasePath(dataDir: string): string {
  return join(dataDir, "issuedock.db");
}

/** The SQLite file, migrated, with its statements prepared once. */
export class Database {
  readonly sqlite: Connection;
  readonly #statements = new Map<string, Statement>();
  #next: { all: (() => void)[]; committed: Promise<void> } | undefined;

  constructor(dataDir: string) {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    this.sqlite = connect(databasePath(dataDir), LOCK_TIMEOUT_MS);
    // So that retention gives space back to the disk. It can only be set on a new file.
    if (this.pragma("page_count") === 0) {
      this.pragma("auto_vacuum = INCREMENTAL");
    }
    this.pragma("journal_mode = WAL");
    this.pragma(`journal_size_limit = ${MAX_IDLE_WAL_BYTES}`);
    this.pragma(`wal_autocheckpoint = ${MAX_IDLE_WAL_BYTES / 4096}`);
    this.pragma(`cache_size = -${CACHE_KIB}`);
    // A statement that inserts many rows keeps an undo journal, which need not reach a disk.
    this.pragma("temp_store = MEMORY");
    // With WAL, this survives any crash of the process; a power cut may lose the last commits.
    this.pragma("synchronous = NORMAL");
    this.#migrate();
  }

  all<Row>(sql: string, ...values: unknown[]): Row[] {
    return this.#prepare(sql).all(...toParameters(values)) as Row[];
  }

  get<Row>(sql: string, ...values: unknown[]): Row | undefined {
    return this.#prepare(sql).get(...toParameters(values)) as Row | undefined;
  }

  run(sql: string, ...values: unknown[]): ReturnType<Statement["run"]> {
    return this.#prepare(sql).run(...toParameters(values));
  }

  /** Runs a pragma to its end, and gives the first value of its answer. */
  pragma(statement: string): unknown {
    const [row = {}] = this.all<object>(`PRAGMA ${statement}`);
    return Object.values(row)[0];
  }

  /** Takes the write lock at once, because commands write beside a serving orchestrator. */
  transaction<T>(work: () => T): T {
    return this.#atomically("BEGIN IMMEDIATE", work);
  }

  /** All that `read` reads is of one moment. It holds up no writer. */
  snapshot<T>(read: () => T): T {
    return this.#atomically("BEGIN", read);
  }

  /** Resolves once `work` is committed. All that comes in one turn shares one commit, or one error. */
  inNextCommit(work: () => void): Promise<void> {
    if (!this.#next) {
      const all: (() => void)[] = [];
      const committed = nextTurn().then(() => {
        this.#next = undefined;
        this.transaction(() => {
          for (const each of all) each();
        });
      });
      this.#next = { all, committed };
    }
    this.#next.all.push(work);
    return this.#next.committed;
  }

  /** Writes the file anew, so that no trace is left in it of what was deleted or replaced. */
  scrub(): void {
    // The copy that this makes may be too large for memory.
    this.pragma("temp_store = FILE");
    try {
      this.sqlite.exec("VACUUM");
      this.pragma("wal_checkpoint(TRUNCATE)");
    } finally {
      this.pragma("temp_store = MEMORY");
    }
  }

  /** Safe beside a process that writes. */
  copyTo(path: string): void {
    this.run("VACUUM INTO ?", path);
  }

  #atomically<T>(begin: string, work: () => T): T {
    const isNested = this.sqlite.isTransaction;
    this.run(isNested ? "SAVEPOINT nested" : begin);
    try {
      const result = work();
      if (result instanceof Promise) throw new TypeError("A transaction cannot be asynchronous.");
      this.run(isNested ? "RELEASE nested" : "COMMIT");
      return result;
    } catch (error) {
      // After some errors, such as a full disk, SQLite has rolled back already.
      if (this.sqlite.isTransaction) {
        this.sqlite.exec(isNested ? "ROLLBACK TO nested; RELEASE nested" : "ROLLBACK");
      }
      throw error;
    }
  }

  #prepare(sql: string): Statement {
    const statement = this.#statements.get(sql) ?? this.sqlite.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }

  #migrate(): void {
    this.sqlite.exec("CREATE TABLE IF NOT EXISTS migrations (name TEXT PRIMARY KEY) STRICT");
    const known = readdirSync(MIGRATIONS).sort();
    const applied = (): string[] =>
      this.all<{ name: string }>("SELECT name FROM migrations").map(({ name }) => name);

    if (applied().some((name) => !known.includes(name))) {
      throw new UsageError(
        `${this.sqlite.location()} was written by a newer issuedock. Upgrade to open it.`,
      );
    }
    if (applied().length === known.length) return;

    this.transaction(() => {
      for (const name of known.filter((it) => !applied().includes(it))) {
        this.sqlite.exec(readFileSync(join(MIGRATIONS, name), "utf8"));
        REWRITES[name]?.(this);
        this.run("INSERT INTO migrations VALUES (?)", name);
      }
    });
  }
}

/** A WHERE clause from the conditions whose value is given. Each has one `?`. */
export function where(conditions: Record<string, unknown>): { sql: string; values: unknown[] } {
  const given = Object.entries(conditions).filter(([, value]) => value !== undefined);
  return {
    sql: `WHERE ${given.map(([condition]) => condition).join(" AND ") || "TRUE"}`,
    values: given.map(([, value]) => value),
  };
}
