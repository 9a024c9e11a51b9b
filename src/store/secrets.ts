import type { Database } from "./database.ts";

export type SecretKind = "variable" | "file";

/** Whose secret it is. An empty string means any. */
export interface Scope {
  repo: string;
  role: string;
}

export interface SecretId extends Scope {
  kind: SecretKind;
  name: string;
}

/** The headers of a schedule's check. They are no one's to list, grant or export. */
export interface HeadersId extends Scope {
  kind: "headers";
  name: string;
}

export type SealedSecret = (SecretId | HeadersId) & { sealed: Uint8Array };

export interface SecretEntry extends SecretId {
  updated_at: number;
  used_at: number | null;
}

const IS_THIS = "name = :name AND kind = :kind AND repo = :repo AND role = :role";

/** The vault's rows. They are encrypted before they come here. */
export class SealedSecrets {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  entries(): SecretEntry[] {
    return this.#db.all(
      `SELECT name, kind, repo, role, updated_at,
         (SELECT max(at) FROM secret_uses AS u WHERE purpose != 'status'
           AND (u.name, u.kind, u.repo, u.role) = (s.name, s.kind, s.repo, s.role)) AS used_at
       FROM secrets AS s WHERE kind != 'headers' ORDER BY kind DESC, name, repo, role`,
    );
  }

  /** Changes whenever a file is stored or removed. */
  filesVersion(): string {
    const sql = `SELECT count(*) || ':' || total(updated_at) AS version FROM secrets
      WHERE kind = 'file'`;
    return this.#db.get<{ version: string }>(sql)?.version ?? "";
  }

  get({ name, kind, repo, role }: SecretId | HeadersId): SealedSecret | undefined {
    return this.#db.get(`SELECT * FROM secrets WHERE ${IS_THIS}`, { name, kind, repo, role });
  }

  list(limit = -1): SealedSecret[] {
    return this.#db.all("SELECT * FROM secrets LIMIT ?", limit);
  }

  put(secret: SealedSecret): void {
    const sql = "INSERT OR REPLACE INTO secrets VALUES (:name, :kind, :repo, :role, :sealed, :at)";
    this.#db.run(sql, { ...secret, at: Date.now() });
  }

  /** The value is the same, so it keeps its date. */
  reseal(secret: SealedSecret): void {
    this.#db.run(`UPDATE secrets SET sealed = :sealed WHERE ${IS_THIS}`, secret);
  }

  /** Whether there was such a secret. */
  remove(name: string, { repo, role }: Scope): boolean {
    const sql =
      "DELETE FROM secrets WHERE name = ? AND repo = ? AND role = ? AND kind != 'headers'";
    return this.#db.run(sql, name, repo, role).changes > 0;
  }

  removeHeaders(name: string): void {
    this.#db.run("DELETE FROM secrets WHERE name = ? AND kind = 'headers'", name);
  }
}
