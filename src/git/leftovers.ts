import { readdir, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { codeOf } from "../errors/errors.ts";

/** What a killed git or upload leaves, and how long a live one could still be using it. */
const LEFTOVERS = [
  // git holds a lock for a moment only, and a stale one fails every later fetch.
  { name: /\.lock$/, ageMs: 60_000 },
  { name: /^incoming-|(^|\/)tmp_(pack|idx|rev|obj)_/, ageMs: 3_600_000 },
];

export async function removeLeftovers(gitDir: string): Promise<void> {
  for (const path of await readdir(gitDir, { recursive: true })) {
    const kind = LEFTOVERS.find(({ name }) => name.test(path));
    const at = kind && (await changedAt(join(gitDir, path)));
    if (kind && at && Date.now() - at > kind.ageMs) {
      await rm(join(gitDir, path), { recursive: true, force: true });
    }
  }
}

/** Gives undefined for a file that is not there. */
export async function changedAt(path: string): Promise<number | undefined> {
  try {
    return (await stat(path)).mtimeMs;
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw error;
  }
}
