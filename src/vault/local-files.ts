// The secret files of a working folder.
import { existsSync, lstatSync, mkdirSync, readdirSync, statSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import picomatch from "picomatch";
import { UsageError } from "../errors/errors.ts";
import { readTextFile } from "../text/text.ts";
import type { Files } from "./bundle.ts";
import { writePrivate } from "./private-file.ts";
import { checkName } from "./secret.ts";

export const WELL_KNOWN = [".env", ".mcp.json", "credentials.json", "config/secrets.yaml"];

/** They go to each sandbox's memory with every job. */
const MAX_BYTES = 1024 * 1024;

const SKIPPED = new Set([".git", "node_modules"]);

export function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

export function detectFiles(folder: string): string[] {
  return WELL_KNOWN.filter((name) => isFile(join(folder, name)));
}

/** The names that the patterns match. No pattern looks into `dataDir`, which holds the key. */
export function findFiles(folder: string, patterns: string[], dataDir: string): string[] {
  const walk = (name: string, depth: number): string[] => {
    const path = join(folder, name);
    if (depth === 0 || path === dataDir || !existsSync(path)) return [];
    return readdirSync(path, { withFileTypes: true }).flatMap((entry) => {
      const child = name ? `${name}/${entry.name}` : entry.name;
      if (SKIPPED.has(entry.name)) return [];
      return entry.isDirectory() ? walk(child, depth - 1) : child;
    });
  };

  const found = patterns.flatMap((given) => {
    const pattern = relative(folder, resolve(folder, given)).replaceAll(sep, "/");
    checkName("file", pattern || given);
    if (isFile(join(folder, pattern))) return pattern;

    const { base, glob } = picomatch.scan(pattern);
    const depth = glob.includes("**") ? Infinity : glob.split("/").length;
    const matches = picomatch(pattern, { dot: true });
    const names = walk(base, depth).filter((name) => matches(name) && isFile(join(folder, name)));
    if (names.length === 0) throw new UsageError(`No file matches "${given}".`);
    return names;
  });
  return [...new Set(found)].sort();
}

export function readFiles(folder: string, names: string[]): Files {
  return new Map(
    names.map((name) => {
      const path = join(folder, name);
      if (statSync(path).size > MAX_BYTES) throw new UsageError(`${name} is over 1 MB.`);
      return [name, readTextFile(path)];
    }),
  );
}

/** How the file in the folder stands to the vault's text. Line ends make no difference. */
export function compare(folder: string, name: string, text: string): "same" | "differs" | "absent" {
  const path = join(folder, name);
  if (!existsSync(path)) return "absent";
  try {
    return readTextFile(path) === text.replace(/\r\n?/g, "\n") ? "same" : "differs";
  } catch (error) {
    if (error instanceof UsageError) return "differs";
    throw error;
  }
}

/** Writes those that are absent or, with `force`, differ. If one cannot be, none is. */
export function writeFiles(folder: string, files: Files, force: boolean): string[] {
  const changed = [...files].filter(([name, text]) => compare(folder, name, text) !== "same");
  for (const [name] of changed) checkPlace(folder, name, files);

  const taken = changed.map(([name]) => name).filter((name) => existsSync(join(folder, name)));
  if (taken.length > 0 && !force) {
    throw new UsageError(
      `The vault has another text for ${taken.join(", ")}. Push yours, or replace it with --force.`,
    );
  }

  for (const [name, text] of changed) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writePrivate(join(folder, name), text);
  }
  return changed.map(([name]) => name);
}

function checkPlace(folder: string, name: string, files: Files): void {
  checkName("file", name);
  const parts = name.split("/");

  for (const at of parts.keys()) {
    const step = parts.slice(0, at + 1).join("/");
    const found = lstatSync(join(folder, step), { throwIfNoEntry: false });
    if (found?.isSymbolicLink()) {
      throw new UsageError(`Cannot write ${name}: ${step} is a link, and may leave this folder.`);
    }
    const isLast = step === name;
    if ((found && found.isDirectory() === isLast) || (!isLast && files.has(step))) {
      throw new UsageError(`Cannot write ${name}: ${step} is a ${isLast ? "folder" : "file"}.`);
    }
  }
}
