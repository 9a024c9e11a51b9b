// Notes all that makes a checkout dirty before an agent touches it, whatever the cause.
import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { git, gitList, inGitFolder } from "../git.ts";
import { paths } from "../paths.ts";
import { CACHES, isArtifact, isOutputFolder, isToolFolder } from "./generated.ts";
import { listIgnoredSources } from "./ignored-sources.ts";
import { type Prepared, recall, remember } from "./memory.ts";
import { isInside, type Staging, treeOfFiles } from "./staging.ts";
import { listTips } from "./stray-work.ts";
import { fingerprintSubmodules } from "./submodule-work.ts";
import { changesBetween, entriesOf, modeOf, SUBMODULE_MODE, writeFiles } from "./trees.ts";

/** The checkout's `core.excludesFile`, so that the agent's own `git add` leaves these out too. */
export const EXCLUDES = join(paths.root, "prepared-files");
/** Keeps the prepared files' contents from `git gc`. */
const PREPARED_REF = "refs/issuedock/prepared";

/** A folder of setup's with more is left out whole, and is not compared file by file. */
const MAX_FILES_IN_FOLDER = 1000;

let notedAhead: Prepared | undefined;

/** The note holds until the next checkout, so that what an earlier turn left stays the agent's. */
export async function notePrepared(): Promise<Prepared> {
  const exclude = inGitFolder("info/exclude");
  if (existsSync(exclude)) remember({ exclude: readFileSync(exclude, "utf8") });
  const known = recall().prepared;
  if (known) return known;

  const prepared = notedAhead ?? (await takeNote());
  notedAhead = undefined;
  remember({ prepared });
  return prepared;
}

/** It reads every file, so a sandbox that waits for a run does it while it waits. */
export async function noteAhead(): Promise<void> {
  notedAhead = await takeNote();
}

/** For when the checkout's files may change before an agent's first turn. */
export function forgetNoteAhead(): void {
  notedAhead = undefined;
}

async function takeNote(): Promise<Prepared> {
  const tracked = await gitList("ls-files", "-z");
  const caches = CACHES.filter((name) => !tracked.some((path) => `/${path}`.includes(`/${name}/`)));
  writeFileSync(EXCLUDES, caches.map((name) => `${name}/\n`).join(""));
  await git("config", "core.excludesFile", EXCLUDES);

  const whole = await findLeftOutWhole();
  ignore(whole);
  const visible = whole.length > 0 ? await listUntracked() : [];
  const unignorable = whole.filter((place) => visible.some((path) => isInside(path, [place])));

  const tree = await treeOfFiles({ maxBytes: Infinity, leaveOut: unignorable, force: [] });
  await git("update-ref", PREPARED_REF, tree);
  const changes = await changesBetween("HEAD", tree);
  ignore(changes.filter(({ before }) => !before).map(({ path }) => path));

  const [tips, ignoredSources, submodules] = await Promise.all([
    listTips(),
    listIgnoredSources(),
    fingerprintSubmodules(),
  ]);
  return { changes, unignorable, tips, ignoredSources, submodules };
}

/** A file that setup made is staged like any other, and is taken out again if it has not changed. */
export function stagingOf({ changes, unignorable }: Prepared, maxBytes: number): Staging {
  const made = changes.filter(({ before }) => !before).map(({ path }) => path);
  return { maxBytes, leaveOut: unignorable, force: made };
}

/** After a reset, puts setup's changes back into the files that are still as setup found them. */
export async function restorePrepared({ changes }: Prepared, commit = "HEAD"): Promise<void> {
  if (changes.length === 0) return;
  const entries = await entriesOf(commit);
  const untouched = changes.filter(
    ({ path, before }) => (entries.get(path) ?? "") === before && modeOf(before) !== SUBMODULE_MODE,
  );
  // Their contents went with .git, if an agent deleted that.
  if (await git("for-each-ref", PREPARED_REF))
    await writeFiles(untouched.map(({ path, after }) => [path, after]));
}

function listUntracked(...flags: string[]): Promise<string[]> {
  return gitList("ls-files", "--others", "--exclude-standard", "-z", ...flags);
}

async function findLeftOutWhole(): Promise<string[]> {
  const files = await listUntracked();
  if (files.length === 0) return [];

  const tops = await listUntracked("--directory", "--no-empty-directory");
  const isFull = (folder: string): boolean =>
    files.filter((path) => path.startsWith(folder)).length > MAX_FILES_IN_FOLDER;
  const folders = tops.filter(
    (it) => it.endsWith("/") && (isToolFolder(it) || isOutputFolder(it) || isFull(it)),
  );
  // git lists a repository of its own as one path that ends in a slash.
  const isWhole = (path: string): boolean => path.endsWith("/") || isArtifact(path);
  return [...folders, ...files.filter((path) => !isInside(path, folders) && isWhole(path))];
}

function ignore(names: string[]): void {
  const patterns = names.map(
    (name) => `/${name.replace(/[\\*?[ ]/g, "\\$&").replace(/[\r\n]/g, "?")}\n`,
  );
  appendFileSync(EXCLUDES, patterns.join(""));
}
