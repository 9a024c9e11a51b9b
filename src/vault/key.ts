import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Variables } from "../config/variables.ts";
import { UsageError } from "../errors/errors.ts";
import { readTextFile } from "../text/text.ts";
import { renameForGood, writePrivate } from "./private-file.ts";

export const KEY_VARIABLE = "CREDENTIAL_ENCRYPTION_KEY";

/**
 * Where the vault's key comes from: the environment, or else a file. A rotation writes the next
 * key beside that file before it touches a secret, so that one of the two always opens the vault.
 */
export class KeyRing {
  readonly #environment: Variables;
  readonly #nextFile: string;
  readonly file: string;

  constructor(dataDir: string, environment: Variables) {
    this.#environment = environment;
    this.file = join(dataDir, "vault.key");
    this.#nextFile = `${this.file}.next`;
  }

  get inEnvironment(): boolean {
    return this.#environment(KEY_VARIABLE) !== undefined;
  }

  candidates(): Buffer[] {
    const given = this.#environment(KEY_VARIABLE);
    if (given) return [parseKey(given, KEY_VARIABLE)];
    return [this.file, this.#nextFile].filter((file) => existsSync(file)).map(readKey);
  }

  create(): Buffer {
    return writeKey(this.file);
  }

  createNext(): Buffer {
    return writeKey(this.#nextFile);
  }

  /** Finishes a rotation, if the next key is the one in use. */
  promote(inUse: Buffer): void {
    if (existsSync(this.#nextFile) && readKey(this.#nextFile).equals(inUse)) {
      renameForGood(this.#nextFile, this.file);
    }
  }
}

function writeKey(file: string): Buffer {
  const key = randomBytes(32);
  writePrivate(file, `${key.toString("hex")}\n`);
  return key;
}

export function readKey(file: string): Buffer {
  return parseKey(readTextFile(file), file);
}

export function parseKey(text: string, source: string): Buffer {
  if (/^[0-9a-f]{64}$/i.test(text.trim())) return Buffer.from(text.trim(), "hex");
  throw new UsageError(`${source} must hold 64 hex digits. Make them with "openssl rand -hex 32".`);
}
