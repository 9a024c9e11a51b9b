import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { Mirror } from "./mirror.ts";

/** One bare copy of each repository, shared by all of its runs. */
export class Mirrors {
  readonly #root: string;
  readonly #open = new Map<string, Mirror>();

  constructor(dataDir: string) {
    this.#root = join(dataDir, "mirrors");
  }

  of(repo: string): Mirror {
    const mirror = this.#open.get(repo) ?? new Mirror(join(this.#root, `${repo}.git`));
    this.#open.set(repo, mirror);
    return mirror;
  }

  /** The repositories that have a mirror on disk. */
  async names(): Promise<string[]> {
    const names: string[] = [];
    for (const owner of existsSync(this.#root) ? await foldersIn(this.#root) : []) {
      for (const folder of await foldersIn(join(this.#root, owner))) {
        if (folder.endsWith(".git")) names.push(`${owner}/${folder.slice(0, -4)}`);
      }
    }
    return names;
  }
}

async function foldersIn(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true });
  return entries.filter((entry) => entry.isDirectory()).map(({ name }) => name);
}
