import { randomBytes } from "node:crypto";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ConfigFile } from "../config/load.ts";
import type { Config } from "../config/schema.ts";
import { secretsOf } from "../config/secret-keys.ts";
import { databasePath } from "../store/database.ts";
import { openStore, type Store } from "../store/store.ts";
import { readTextFile } from "../text/text.ts";
import { Masker } from "../vault/mask.ts";
import { Vault } from "../vault/vault.ts";

/** A config file and its data folder: what every command starts from. */
export class Project {
  readonly #name: string;
  readonly #extraRepos: string[];
  #config: Config | undefined;
  readonly file: ConfigFile;
  readonly masker = new Masker();
  readonly store: Store;
  readonly vault: Vault;

  constructor(configName: string, extraRepos: string[] = []) {
    this.#name = configName;
    this.#extraRepos = extraRepos;
    this.file = new ConfigFile(configName);
    this.store = openStore(this.file.dataDir, this.masker.data);
    this.vault = new Vault(this.store.db, this.file.dataDir, this.file.environment);

    // The folder often lies inside a repository, and holds keys.
    const ignore = join(this.file.dataDir, ".gitignore");
    if (!existsSync(ignore) && !existsSync(join(this.file.dataDir, ".git")))
      writeFileSync(ignore, "*\n");
  }

  /** Read on first use, so that a command that needs no token works without one. */
  config = (): Config => this.#config ?? this.#adopt(this.file);

  /** Reads the file again. If that throws, the config stays as it was. */
  reload(): void {
    this.#adopt(new ConfigFile(this.#name));
  }

  /** Labels this data folder's containers. */
  instance(): string {
    return this.store.meta.random("instance", 6);
  }

  /** The API's token: from the config, or else made once and kept in the data folder. */
  token(): string {
    const { token } = this.config().server;
    if (token) return token;

    const file = join(this.file.dataDir, "token");
    if (!existsSync(file))
      writeFileSync(file, `${randomBytes(24).toString("hex")}\n`, { mode: 0o600 });
    return readTextFile(file).trim();
  }

  #adopt(file: ConfigFile): Config {
    const config = file.load((name) => this.vault.get("variable", name), this.#extraRepos);
    for (const secret of secretsOf(config)) this.masker.add(secret);
    this.#config = { ...config, data_dir: this.file.dataDir };
    return this.#config;
  }
}

/** The config alone. Where there is no data folder yet, none is made. */
export function readConfig(name: string): Config {
  const file = new ConfigFile(name);
  return existsSync(databasePath(file.dataDir))
    ? new Project(name).config()
    : file.load(() => undefined);
}
