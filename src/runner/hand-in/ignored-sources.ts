// Finds source that an agent wrote where git ignores it, as under a pattern such as `lib/`.
import { readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { HandInProblem } from "../../protocol/jobs.ts";
import { git, gitList, gitSucceeds } from "../git.ts";
import { paths } from "../paths.ts";
import { isOutputFolder, isToolFolder } from "./generated-folders.ts";
import { problems } from "./problems.ts";

export const SOURCE =
  /\.([cm]?[jt]sx?|py|go|rs|java|kt|rb|zig|c|cc|cpp|h|hpp|sh|sql|vue|svelte|s?css|proto)$/;
/** These are as often a tool's output, and count only if the change names them. */
const DATA = /\.(json|ya?ml|toml|xml|csv|txt|md|html|snap|log|pem|key)$/;
const TEST = /(^|\/)(test_[^/]+|[^/]+([._-](test|spec)|Test))\.\w+$/;
/** A folder with more than this was not written by hand. */
const MAX_FILES = 500;
const MAX_SEARCHES = 50;

export async function listIgnoredSources(): Promise<string[]> {
  const ignored = await gitList(
    "ls-files",
    "--others",
    "--ignored",
    "--exclude-standard",
    "--directory",
    "-z",
  );
  const files = ignored.flatMap((path) => {
    const found: string[] = [];
    if (!path.endsWith("/")) found.push(path);
    else if (!walk(path, found)) return [];
    return found;
  });
  return [...new Set(files)].filter((path) => SOURCE.test(path) || DATA.test(path));
}

/** `created` are ignored files that were not there before the agent. */
export async function findIgnoredWork(created: string[], start: string): Promise<HandInProblem[]> {
  if (created.length === 0) return [];
  const stemOf = (path: string): string => basename(path).replace(/(?<=.)\..*/, "");
  const tracked = await gitList("ls-files", "-z");
  const stems = new Set(tracked.filter((path) => SOURCE.test(path)).map(stemOf));
  const isInOutput = (path: string): boolean => dirname(path).split("/").some(isOutputFolder);
  // A compiler names its output after the source, though any folder may have its own index.
  const isBuilt = (path: string): boolean =>
    SOURCE.test(path) &&
    stems.has(stemOf(path)) &&
    (isInOutput(path) ||
      (/\.([cm]?js|d\.ts|css)$/.test(path) &&
        tracked.some((it) => stemOf(it) === stemOf(path) && /\.([cm]?tsx?|jsx|scss)$/.test(it))));

  const candidates = created.filter((path) => !isBuilt(path));
  const isOnlyWork = await gitSucceeds("diff", "--quiet", start, "HEAD");
  const needed: string[] = [];
  for (const path of candidates.slice(0, MAX_SEARCHES)) {
    const word = SOURCE.test(path) ? stemOf(path) : basename(path);
    const isNamed = await git(
      "diff",
      "--name-only",
      "--pickaxe-regex",
      `-S\\b${word.replace(/[^\w-]/g, ".")}\\b`,
      start,
      "HEAD",
      "--",
      ".",
      ":!*.gitignore",
    );
    const looksWritten = SOURCE.test(path) && !isInOutput(path) && (isOnlyWork || TEST.test(path));
    if (
      looksWritten ||
      (isNamed && (SOURCE.test(path) || /(^|\/)(tests?|spec|fixtures?|testdata)\//.test(path)))
    )
      needed.push(path);
  }

  const others = candidates.filter(
    (path) => SOURCE.test(path) && !isInOutput(path) && !needed.includes(path),
  );
  return [
    ...(needed.length > 0 ? [problems.ignoredFiles(needed, true)] : []),
    ...(others.length > 0 ? [problems.ignoredFiles(others, false)] : []),
  ];
}

/** Gives false if there are too many files, or if they cannot be read. */
function walk(folder: string, found: string[]): boolean {
  if (isToolFolder(folder)) return true;
  try {
    const entries = readdirSync(join(paths.checkout, folder), { withFileTypes: true });
    if (entries.some(({ name }) => name === ".git")) return true;
    return entries.every((entry) =>
      entry.isDirectory()
        ? walk(`${folder}${entry.name}/`, found)
        : found.push(folder + entry.name) <= MAX_FILES,
    );
  } catch {
    return false;
  }
}
