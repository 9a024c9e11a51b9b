// What the hand-in remembers between turns. It is on disk and outside .git, so that it outlasts
// parking, and an agent that deletes .git.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { parseJson } from "../../text/text.ts";
import { paths } from "../paths.ts";
import { change } from "./trees.ts";

const FILE = join(paths.root, "hand-in.json");
const names = z.array(z.string());

/** How the checkout differed from its commit before an agent first touched it. */
const prepared = z.object({
  changes: z.array(change),
  /** Untracked folders and files that are left out whole, and that .gitignore forces into view. */
  unignorable: names,
  /** The commits that branches and stashes pointed at. */
  tips: names,
  ignoredSources: names,
  /** A fingerprint of each submodule's own changes, by its path. */
  submodules: z.record(z.string(), z.string()),
});
export type Prepared = z.infer<typeof prepared>;

const memory = z.object({
  prepared: prepared.optional(),
  /** The text of .git/info/exclude, which keeps granted secret files out. */
  exclude: z.string().default(""),
  /** Ignored files that agents have made, which a clean start removes. */
  leftovers: names.default([]),
  /** The messages of the last hand-in's problems. */
  reported: names.default([]),
});
type Memory = z.infer<typeof memory>;

export function recall(): Memory {
  const text = existsSync(FILE) ? readFileSync(FILE, "utf8") : "";
  return memory.safeParse(parseJson(text)).data ?? memory.parse({});
}

export function remember(changes: Partial<Memory>): void {
  writeFileSync(FILE, JSON.stringify({ ...recall(), ...changes }));
}
