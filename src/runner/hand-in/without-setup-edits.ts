import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { git, gitBytes } from "../git.ts";
import { paths } from "../paths.ts";
import { type Change, modeOf, objectOf } from "./trees.ts";

/** A package manager writes these as a whole, and a part of its edits might not be valid. */
const LOCK_FILE = /[.-]lock(\.\w+|b|file)?$|^(go\.sum|npm-shrinkwrap\.json)$/;

/** For a file that setup changed and then the agent: the committed one, with the agent's edits. */
export async function withoutSetupEdits(
  setup: Change,
  edited: string,
): Promise<{ entry: string; isMixed: boolean }> {
  const sides = [setup.before, setup.after, edited];
  if (!sides.every((entry) => entry.startsWith("100"))) return { entry: edited, isMixed: false };

  const mode = modeOf(modeOf(edited) === modeOf(setup.after) ? setup.before : edited);
  const [committed = "", prepared = "", own = ""] = sides.map(objectOf);
  if (prepared === committed || prepared === own)
    return { entry: `${mode} ${prepared === own ? committed : own}`, isMixed: false };

  const merged = LOCK_FILE.test(basename(setup.path))
    ? undefined
    : await merge([committed, prepared, own]);
  return { entry: `${mode} ${merged ?? own}`, isMixed: !merged };
}

/** Gives nothing if the edits overlap, or the file is binary. */
async function merge(objects: string[]): Promise<string | undefined> {
  const folder = mkdtempSync(join(paths.root, "merge-"));
  const files = objects.map((_, at) => join(folder, String(at)));
  try {
    for (const [at, object] of objects.entries())
      writeFileSync(join(folder, String(at)), await gitBytes({}, "cat-file", "blob", object));
    await git("merge-file", "--quiet", ...files);
    return await git("hash-object", "-w", "--no-filters", join(folder, "0"));
  } catch {
    return undefined;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
