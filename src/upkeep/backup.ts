import { existsSync, readFileSync } from "node:fs";
import { chmod, cp, mkdir, mkdtemp, readdir, rename, rm } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { codeOf, messageOf, UsageError } from "../errors/errors.ts";
import { Mirrors } from "../git/mirrors.ts";
import { databasePath } from "../store/database.ts";
import type { Store } from "../store/store.ts";

/** Beside the database and the mirrors. The rest is only true of the orchestrator that runs now. */
const FILES = ["checkpoints", ".gitignore"];
const VAULT_KEYS = ["vault.key", "vault.key.next"];
const KEYS = [...VAULT_KEYS, "swarm.key", "token"];

export interface Backup {
  path: string;
  runs: number;
  mirrors: string[];
  /** The key files that it holds. */
  keys: string[];
}

/** Makes a folder that can be used as `data_dir` as it is. It is safe beside an orchestrator. */
export async function backUp(
  { db, runs, dataDir }: Pick<Store, "db" | "runs"> & { dataDir: string },
  target: string,
  withKeys: boolean,
): Promise<Backup> {
  const path = resolve(target);
  if (existsSync(path) && !(await isEmptyFolder(path))) {
    throw new UsageError(`${path} already exists. Name a new folder for the backup.`);
  }

  // Under its name there is a whole backup or none.
  await mkdir(dirname(path), { recursive: true });
  const draft = await mkdtemp(`${path}.partial-`);
  try {
    const keysBefore = vaultKeysIn(dataDir);
    // The database first, so that every commit that it names is in the mirrors' copies.
    db.copyTo(databasePath(draft));
    await chmod(databasePath(draft), 0o600);
    const count = runs.count();
    const mirrors = await copyMirrors(new Mirrors(dataDir), new Mirrors(draft));

    const names = [...FILES, ...(withKeys ? KEYS : [])].filter((name) =>
      existsSync(join(dataDir, name)),
    );
    for (const name of names) await copyLive(join(dataDir, name), join(draft, name));
    if (withKeys && vaultKeysIn(draft) !== keysBefore) {
      throw new Error("the vault's key changed meanwhile. Run it again.");
    }

    await rename(draft, path);
    return { path, runs: count, mirrors, keys: KEYS.filter((name) => names.includes(name)) };
  } catch (error) {
    await rm(draft, { recursive: true, force: true });
    throw new Error(`No backup was made at ${path}: ${messageOf(error)}`);
  }
}

function vaultKeysIn(folder: string): string {
  const files = VAULT_KEYS.map((name) => join(folder, name)).filter((file) => existsSync(file));
  return files.map((file) => readFileSync(file, "hex")).join();
}

/** Through git, because a copy of the files could catch a fetch or a repack half way. */
async function copyMirrors(from: Mirrors, to: Mirrors): Promise<string[]> {
  const names = (await from.names()).filter((name) => from.of(name).exists());
  for (const name of names) {
    const copy = to.of(name);
    await mkdir(copy.dir, { recursive: true });
    await copy.git("init", "--quiet", "--bare");
    await copy.git("fetch", "--quiet", "--", from.of(name).dir, "+refs/*:refs/*");
  }
  return names;
}

/** The orchestrator may replace or remove a file at any moment. */
async function copyLive(from: string, to: string): Promise<void> {
  for (let attempt = 1; existsSync(from); attempt++) {
    try {
      return await cp(from, to, { recursive: true });
    } catch (error) {
      if (codeOf(error) !== "ENOENT" || attempt === 5) throw error;
    }
  }
}

async function isEmptyFolder(path: string): Promise<boolean> {
  try {
    return (await readdir(path)).length === 0;
  } catch (error) {
    if (codeOf(error) === "ENOTDIR") return false;
    throw error;
  }
}
