import type { Variables } from "../config/variables.ts";
import { UsageError } from "../errors/errors.ts";
import type { Database } from "../store/database.ts";
import { type Use, Uses } from "../store/secret-uses.ts";
import type { HeadersId, Scope, SecretId, SecretKind } from "../store/secrets.ts";
import { type SealedSecret, SealedSecrets, type SecretEntry } from "../store/secrets.ts";
import { seal, unseal } from "./cipher.ts";
import { KEY_VARIABLE, KeyRing } from "./key.ts";
import { checkName, EVERYONE, type Secret } from "./secret.ts";

/** Secrets, each encrypted on its own and bound to its name and scope. */
export class Vault {
  readonly #db: Database;
  readonly #rows: SealedSecrets;
  readonly keys: KeyRing;
  readonly uses: Uses;

  constructor(db: Database, dataDir: string, environment: Variables) {
    this.#db = db;
    this.#rows = new SealedSecrets(db);
    this.keys = new KeyRing(dataDir, environment);
    this.uses = new Uses(db);
  }

  list(): SecretEntry[] {
    return this.#rows.entries();
  }

  /** Changes whenever a file is stored or removed. */
  filesVersion(): string {
    return this.#rows.filesVersion();
  }

  /** A secret without a scope, for the config. */
  get(kind: SecretKind, name: string): string | undefined {
    return this.open([{ kind, name, ...EVERYONE }], { purpose: "config" })[0]?.value;
  }

  /** Those of the secrets that exist. `use` is left out only where no one gets the values. */
  open(ids: SecretId[], use?: Use): Secret[] {
    if (!ids.some((id) => this.#rows.get(id))) return [];

    // In one transaction, so that no rotation comes between the key and the secrets.
    return this.#db.transaction(() => {
      const key = this.key();
      const secrets = ids.flatMap((id) => {
        const row = this.#rows.get(id);
        const { name, kind, repo, role } = id;
        return row ? { name, kind, repo, role, value: opened(key, row) } : [];
      });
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
        this.#rows.put({ ...id, sealed: seal(key, value, labelOf(id)) });
      }
    });
  }

  /** Whether there was such a secret. */
  remove(name: string, scope: Scope = EVERYONE): boolean {
    return this.#rows.remove(name, scope);
  }

  /** What `keepHeaders` was last given for this schedule. */
  headersOf(schedule: string): Record<string, string> {
    if (!this.#rows.get(headersId(schedule))) return {};
    return this.#db.transaction(() => {
      const row = this.#rows.get(headersId(schedule));
      return row ? JSON.parse(opened(this.key(), row)) : {};
    });
  }

  keepHeaders(schedule: string, headers: Record<string, string> = {}): void {
    if (Object.keys(headers).length === 0) {
      this.#rows.removeHeaders(schedule);
      return;
    }
    const id = headersId(schedule);
    this.#db.transaction(() =>
      this.#rows.put({ ...id, sealed: seal(this.key(), JSON.stringify(headers), labelOf(id)) }),
    );
  }

  /** The key, proved on a secret: those under two keys could never be opened together. */
  key(): Buffer {
    const keys = this.keys.candidates();
    const rows = this.#rows.list(3);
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
    // The commit must be on the disk before the old key goes, and leave no old copy in the file.
    this.#db.pragma("synchronous = FULL");
    this.#db.pragma("secure_delete = ON");

    const count = this.#db.transaction(() => {
      const old = this.key();
      const secrets = this.#rows.list().map((row) => ({ ...row, value: opened(old, row) }));
      this.keys.promote(old);

      const key = given ?? this.keys.createNext();
      for (const { value, ...id } of secrets) {
        const sealed = seal(key, value, labelOf(id));
        this.#rows.reseal({ ...id, sealed });
      }
      if (secrets.length === 0) this.keys.promote(key);
      return secrets.filter(({ kind }) => kind !== "headers").length;
    });

    if (!given) this.#db.transaction(() => this.keys.promote(this.key()));
    this.#db.pragma("wal_checkpoint(TRUNCATE)");
    return count;
  }
}

function headersId(schedule: string): HeadersId {
  return { kind: "headers", name: schedule, ...EVERYONE };
}

function labelOf({ kind, name, repo, role }: SecretId | HeadersId): string {
  return repo || role ? JSON.stringify([kind, name, repo, role]) : `${kind}:${name}`;
}

function opened(key: Buffer, row: SealedSecret): string {
  const value = unseal(key, row.sealed, labelOf(row));
  if (value !== undefined) return value;
  throw new UsageError(`Cannot decrypt ${row.name}: it is damaged. Set it again, or remove it.`);
}
