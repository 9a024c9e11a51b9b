// What a sandbox remembers of its setup. It is on disk, so it outlasts parking and snapshots.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { parseJson } from "../text/text.ts";
import { paths } from "./paths.ts";

const FILE = join(paths.root, "setup.json");

const setupRecord = z.object({
  /** The key that the commands of each name last passed under. */
  done: z.record(z.string(), z.string()),
  variables: z.record(z.string(), z.string()),
});
type SetupRecord = z.infer<typeof setupRecord>;

export function readSetupRecord(): SetupRecord {
  const text = existsSync(FILE) ? readFileSync(FILE, "utf8") : "";
  return setupRecord.safeParse(parseJson(text)).data ?? { done: {}, variables: {} };
}

export function updateSetupRecord(changes: Partial<SetupRecord>): void {
  writeFileSync(FILE, JSON.stringify({ ...readSetupRecord(), ...changes }));
}
