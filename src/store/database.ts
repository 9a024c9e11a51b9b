import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { packageFile } from "../config/package-files.ts";
import { UsageError } from "../errors/errors.ts";
import { upgradeRuns } from "./upgrade-runs.ts";

const MIGRATIONS = packageFile("migrations");
/** What a migration does that SQL is no language for. */
const REWRITES: Record<string, (db: Database) => void> = { "010-run-states.sql": upgradeRuns };
const MAX_IDLE_WAL_BYTES = 16 * 1024 * 1024;

export function databasePath(dataDir: string): string {
  return join(dataDir, "issuedock.db");
}

/** The SQLite file, migrated, with its statements prepared once. */
export class Database {
  readonly sqlite: Sqlite.Database;
  readonly #statements = new Map<string, Sqlite.Statement>();
  #next: { all: (() => void)[]; committed: Promise<void> } | undefined;

  constructor(dataDir: string) {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    this.sqlite = new Sqlite(databasePath(dataDir));
    // So that retention gives space back to the disk. It can only be set on a new file.
    if (this.sqlite.pragma("page_count", { simple: true }) === 0) {
      this.sqlite.pragma("auto_vacuum = INCREMENTAL");
    }
    this.sqlite.pragma("journal_mode = WAL");
    this.sqlite.pragma(`journal_size_limit = ${MAX_IDLE_WAL_BYTES}`);
    this.sqlite.pragma(`wal_autocheckpoint = ${MAX_IDLE_WAL_BYTES / 4096}`);
    // A statement that inserts many rows keeps an undo journal, which need not reach a disk.
    this.sqlite.pragma("temp_store = MEMORY");
    // With WAL, this survives any crash of the process; a power cut may lose the last commits.
    this.sqlite.pragma("synchronous = NORMAL");
    this.#migrate();
  }

  all<Row>(sql: string, ...values: unknown[]): Row[] {
    return this.#prepare(sql).all(...values) as Row[];
  }

  get<Row>(sql: string, ...values: unknown[]): Row | undefined {
    return this.#prepare(sql).get(...values) as Row | undefined;
  }

  run(sql: string, ...values: unknown[]): Sqlite.RunResult {
    return this.#prepare(sql).run(...values);
  }

  /** Takes the write lock at once, because commands write beside a serving orchestrator. */
  transaction<T>(work: () => T): T {
    return this.sqlite.transaction(work).immediate();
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

  /** Safe beside a process that writes. */
  copyTo(path: string): void {
    this.run("VACUUM INTO ?", path);
  }

  #prepare(sql: string): Sqlite.Statement {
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
        `${this.sqlite.name} was written by a newer issuedock. Upgrade to open it.`,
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
