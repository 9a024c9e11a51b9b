import type { Variables } from "../config/variables.ts";
import { UsageError } from "../errors/errors.ts";
import type { Database } from "../store/database.ts";
import { seal, unseal } from "./cipher.ts";
import { KEY_VARIABLE, KeyRing } from "./key.ts";
import {
  checkName,
  EVERYONE,
  type Scope,
  type Secret,
  type SecretId,
  type SecretKind,
} from "./secret.ts";
import { type Use, Uses } from "./uses.ts";

export interface SecretEntry extends SecretId {
  updated_at: number;
  used_at: number | null;
}

type Row = SecretId & { sealed: Buffer };

const IS_THIS = "name = :name AND kind = :kind AND repo = :repo AND role = :role";

/** Secrets, each encrypted on its own and bound to its name and scope. */
export class Vault {
  readonly #db: Database;
  readonly keys: KeyRing;
  readonly uses: Uses;

  constructor(db: Database, dataDir: string, environment: Variables) {
    this.#db = db;
    this.keys = new KeyRing(dataDir, environment);
    this.uses = new Uses(db);
  }

  list(): SecretEntry[] {
    return this.#db.all(
      `SELECT name, kind, repo, role, updated_at,
         (SELECT max(at) FROM secret_uses AS u WHERE purpose != 'status'
           AND (u.name, u.kind, u.repo, u.role) = (s.name, s.kind, s.repo, s.role)) AS used_at
       FROM secrets AS s ORDER BY kind DESC, name, repo, role`,
    );
  }

  /** Changes whenever a file is stored or removed. */
  filesVersion(): string {
    const sql = `SELECT count(*) || ':' || total(updated_at) AS version FROM secrets
      WHERE kind = 'file'`;
    return this.#db.get<{ version: string }>(sql)?.version ?? "";
  }

  /** A secret without a scope, for the config. */
  get(kind: SecretKind, name: string): string | undefined {
    return this.open([{ kind, name, ...EVERYONE }], { purpose: "config" })[0]?.value;
  }

  /** Those of the secrets that exist. `use` is left out only where no one gets the values. */
  open(ids: SecretId[], use?: Use): Secret[] {
    const rowsOf = (): Row[] =>
      ids.flatMap((id) => this.#db.get<Row>(`SELECT * FROM secrets WHERE ${IS_THIS}`, id) ?? []);
    if (rowsOf().length === 0) return [];

    // In one transaction, so that no rotation comes between the key and the secrets.
    return this.#db.transaction(() => {
      const key = this.key();
      const secrets = rowsOf().map((row) => opened(key, row));
      if (use) for (const secret of secrets) this.uses.add(secret, use);
      return secrets;
    });
  }

  set(kind: SecretKind, name: string, value: string, scope: Scope = EVERYONE): void {
    this.setAll([{ kind, name, value, ...scope }]);
  }

  /** Stores all of them, or none. */
  setAll(secrets: Secret[]): void {
    for (const { kind, name } of secrets) checkName(kind, name);

    this.#db.transaction(() => {
      const key = this.key();
      for (const { value, ...id } of secrets) {
        this.#db.run(
          "INSERT OR REPLACE INTO secrets VALUES (:name, :kind, :repo, :role, :sealed, :at)",
          { ...id, sealed: seal(key, value, labelOf(id)), at: Date.now() },
        );
      }
    });
  }

  /** Whether there was such a secret. */
  remove(name: string, { repo, role }: Scope = EVERYONE): boolean {
    const sql = "DELETE FROM secrets WHERE name = ? AND repo = ? AND role = ?";
    return this.#db.run(sql, name, repo, role).changes > 0;
  }

  /** The key, proved on a secret: those under two keys could never be opened together. */
  key(): Buffer {
    const keys = this.keys.candidates();
    const rows = this.#db.all<Row>("SELECT * FROM secrets LIMIT 3");
    if (rows.length === 0) return keys[0] ?? this.keys.create();
    if (keys.length === 0) {
      throw new UsageError(
        `The vault has no key. Set ${KEY_VARIABLE}, or restore ${this.keys.file}.`,
      );
    }

    const opens = (key: Buffer): boolean =>
      rows.some((row) => unseal(key, row.sealed, labelOf(row)) !== undefined);
    const key = keys.find(opens);
    if (key) return key;
    const source = this.keys.inEnvironment ? KEY_VARIABLE : this.keys.file;
    throw new UsageError(`Cannot open the vault: the key is wrong. Check ${source}.`);
  }

  /** Seals every secret anew, with `given` or else a new key file. Gives how many there are. */
  rotate(given?: Buffer): number {
    const { sqlite } = this.#db;
    // The commit must be on the disk before the old key goes, and leave no old copy in the file.
    sqlite.pragma("synchronous = FULL");
    sqlite.pragma("secure_delete = ON");

    const count = this.#db.transaction(() => {
      const old = this.key();
      const secrets = this.#db.all<Row>("SELECT * FROM secrets").map((row) => opened(old, row));
      this.keys.promote(old);

      const key = given ?? this.keys.createNext();
      for (const { value, ...id } of secrets) {
        const sealed = seal(key, value, labelOf(id));
        this.#db.run(`UPDATE secrets SET sealed = :sealed WHERE ${IS_THIS}`, { ...id, sealed });
      }
      if (secrets.length === 0) this.keys.promote(key);
      return secrets.length;
    });

    if (!given) this.#db.transaction(() => this.keys.promote(this.key()));
    sqlite.pragma("wal_checkpoint(TRUNCATE)");
    return count;
  }
}

function labelOf({ kind, name, repo, role }: SecretId): string {
  return repo || role ? JSON.stringify([kind, name, repo, role]) : `${kind}:${name}`;
}

function opened(key: Buffer, row: Row): Secret {
  const { name, kind, repo, role, sealed } = row;
  const value = unseal(key, sealed, labelOf(row));
  if (value !== undefined) return { name, kind, repo, role, value };
  throw new UsageError(`Cannot decrypt ${name}: it is damaged. Set it again, or remove it.`);
}
