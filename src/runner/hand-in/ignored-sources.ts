// Finds source that an agent wrote where git ignores it, as under a pattern such as `lib/`.
import { readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { HandInProblem } from "../../protocol/jobs.ts";
import { git, gitList, gitSucceeds } from "../git.ts";
import { paths } from "../paths.ts";
import { isOutputFolder, isToolFolder } from "./generated.ts";
import { type Prepared, recall, remember } from "./memory.ts";
import { problems } from "./problems.ts";
import { statOf } from "./staging.ts";

export const SOURCE =
  /\.([cm]?[jt]sx?|py|go|rs|java|kt|rb|zig|c|cc|cpp|h|hpp|sh|sql|vue|svelte|s?css|proto)$/;
/** These are as often a tool's output, and count only as a fixture that the change names. */
const DATA = /\.(json|ya?ml|toml|xml|csv|txt|md|html|snap|log|pem|key)$/;
const FIXTURE = /(^|\/)(tests?|spec|fixtures?|testdata)\//;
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
  // A granted secret file is a link.
  return [...new Set(files)].filter(
    (path) => (SOURCE.test(path) || DATA.test(path)) && statOf(path)?.isFile(),
  );
}

/** Gives the ignored files that agents have made since the note, and remembers them. */
export async function noteLeftovers({ ignoredSources }: Prepared): Promise<string[]> {
  const known = new Set(ignoredSources);
  const created = (await listIgnoredSources()).filter((path) => !known.has(path));
  const earlier = recall().leftovers.filter((path) => known.has(path));
  remember({ leftovers: [...earlier, ...created] });
  return created;
}

export async function findIgnoredWork(created: string[], start: string): Promise<HandInProblem[]> {
  if (created.length === 0) return [];
  const candidates = withoutBuilt(created, await gitList("ls-files", "-z"));
  const isOnlyWork = await gitSucceeds("diff", "--quiet", start, "HEAD");
  const looksWritten = (path: string): boolean => SOURCE.test(path) && !isInOutput(path);

  const needed: string[] = [];
  for (const path of candidates.slice(0, MAX_SEARCHES)) {
    const speaksForItself = looksWritten(path) && (isOnlyWork || TEST.test(path));
    if (speaksForItself || (await isNamedInChange(path, start))) needed.push(path);
  }
  const others = candidates.filter((path) => looksWritten(path) && !needed.includes(path));
  return [
    ...(needed.length > 0 ? [problems.ignoredFiles(needed, true)] : []),
    ...(others.length > 0 ? [problems.ignoredFiles(others, false)] : []),
  ];
}

const stemOf = (path: string): string => basename(path).replace(/(?<=.)\..*/, "");
const isInOutput = (path: string): boolean => dirname(path).split("/").some(isOutputFolder);

/** A compiler names its output after the source. */
function withoutBuilt(files: string[], tracked: string[]): string[] {
  const stemsOf = (pattern: RegExp): Set<string> =>
    new Set(tracked.filter((path) => pattern.test(path)).map(stemOf));
  const [sources, compiled] = [stemsOf(SOURCE), stemsOf(/\.([cm]?tsx?|jsx|scss)$/)];
  const isCompiled = (path: string): boolean =>
    /\.([cm]?js|d\.ts|css)$/.test(path) && compiled.has(stemOf(path));
  return files.filter(
    (path) => !isCompiled(path) && !(isInOutput(path) && sources.has(stemOf(path))),
  );
}

async function isNamedInChange(path: string, start: string): Promise<boolean> {
  if (!SOURCE.test(path) && !FIXTURE.test(path)) return false;
  const word = (SOURCE.test(path) ? stemOf(path) : basename(path)).replace(/[^\w-]/g, ".");
  const search = ["--pickaxe-regex", `-S(^|[^[:alnum:]_])${word}([^[:alnum:]_]|$)`];
  return (await git("diff", "--name-only", ...search, start, "HEAD", "--", ":!*.gitignore")) !== "";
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
