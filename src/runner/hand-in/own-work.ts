// Decides, for each change in an agent's commits, how much of it is the agent's own and can go out.
import { basename } from "node:path";
import type { HandInProblem } from "../../protocol/jobs.ts";
import { gitLines, gitWith } from "../git.ts";
import type { Prepared } from "./memory.ts";
import { problems } from "./problems.ts";
import { type Commit, rewriteCommits } from "./rewrite.ts";
import { declaredSubmodules, isInside, type Staged, statOf } from "./staging.ts";
import { isPublished } from "./submodule-work.ts";
import { type Change, changesBetween, modeOf, objectOf, SUBMODULE_MODE } from "./trees.ts";
import { withoutSetupEdits } from "./without-setup-edits.ts";

/** The orchestrator scans no file of this size for secrets, and takes no bundle of 512 MB. */
export const MAX_FILE_BYTES = 64 * 2 ** 20;
const MAX_TOTAL_BYTES = 480 * 2 ** 20;

export interface Scope {
  /** The commit at which the turn began. */
  start: string;
  /** Arguments to `rev-list` for the commits that the orchestrator already has. */
  published: string[];
  prepared: Prepared;
}

export interface OwnWork {
  head: string;
  large: Staged["large"];
  /** Submodules that were moved to a commit that exists only here. */
  submodules: string[];
  notes: HandInProblem[];
}

/** `automatic` is the commit that holds what the agent left uncommitted. */
export async function keepOwnWork(tip: string, scope: Scope, automatic?: string): Promise<OwnWork> {
  const { published, prepared } = scope;
  const [bySetup, oversized] = await Promise.all([
    changesNotByAgent(tip, scope),
    findOversized(tip, published),
  ]);
  const large = new Map<string, number>();
  const [submodules, mixed] = [new Set<string>(), new Set<string>()];
  /** What the agent's own commits had of setup's, and which of them had anything else. */
  const swept: { commit: string; path: string }[] = [];
  const withWork = new Set<string>();

  async function filter(
    { path, before, after }: Change,
    commit: Commit,
  ): Promise<string | undefined> {
    const setup = bySetup.get(path);
    const isByAgent = commit.id !== automatic;
    if (isInside(path, prepared.unignorable)) return undefined;
    if (setup?.after === after && !(isByAgent && mentions(commit.message, basename(path)))) {
      if (isByAgent && !commit.isMerge) swept.push({ commit: commit.id, path });
      return setup.before;
    }
    withWork.add(commit.id);

    const bytes = oversized.get(objectOf(after));
    if (bytes) {
      // One that a later commit deleted needs no correction.
      if (statOf(path)?.size === bytes) large.set(path, bytes);
      return undefined;
    }
    if (modeOf(after) === SUBMODULE_MODE) {
      if (!(await declaredSubmodules()).includes(path)) return undefined;
      if (await isPublished(path, objectOf(after))) return after;
      submodules.add(path);
      return undefined;
    }
    if (!setup || setup.after === after || setup.before === after) return after;

    const { entry, isMixed } = await withoutSetupEdits(setup, after);
    if (isMixed && before !== after) mixed.add(path);
    return entry;
  }

  const head = await rewriteCommits(tip, published, filter);
  // `git add -A` sweeps them up every time, but a commit of nothing else may have been meant.
  const dropped = new Set(
    swept.filter(({ commit }) => !withWork.has(commit)).map(({ path }) => path),
  );
  return {
    head,
    large: [...large].map(([path, bytes]) => ({ path, bytes })),
    submodules: [...submodules],
    notes: [
      ...(dropped.size > 0 ? [problems.setupChanges([...dropped])] : []),
      ...(mixed.size > 0 ? [problems.mixedChanges([...mixed])] : []),
    ],
  };
}

function mentions(message: string, name: string): boolean {
  // A name such as "config" or "VERSION" is also an ordinary word, and counts only in backquotes.
  const words = message.split(/[\s,;:()'"/]+/).map((word) => word.replace(/\.$/, ""));
  return message.includes(`\`${name}\``) || (name.includes(".") && words.includes(name));
}

/**
 * Setup's changes, and those that only .gitattributes makes: git converts the line endings of a
 * file, or filters it, as soon as anything has touched it.
 */
async function changesNotByAgent(
  tip: string,
  { start, prepared }: Scope,
): Promise<Map<string, Change>> {
  const known = new Map(prepared.changes.map((change) => [change.path, change]));
  const changes = await changesBetween(start, tip);
  const edited = changes.filter(
    ({ path, before, after }) =>
      before &&
      after &&
      objectOf(before) !== objectOf(after) &&
      !/^"|[\r\n]/.test(path) &&
      statOf(path)?.isFile(),
  );
  if (edited.length === 0) return known;

  const input = edited.map(({ path }) => `${path}\n`).join("");
  const hash = async (...flags: string[]): Promise<string[]> =>
    (await gitWith({ input }, "hash-object", ...flags, "--stdin-paths")).split("\n");
  const [raw, converted] = await Promise.all([hash("--no-filters"), hash()]);
  const isMeant = changes.some(
    ({ path }) => basename(path) === ".gitattributes" && !known.has(path),
  );

  for (const [at, change] of edited.entries()) {
    if (raw[at] !== objectOf(change.before) || converted[at] !== objectOf(change.after)) continue;
    if (isMeant) known.delete(change.path);
    else if (!known.has(change.path))
      known.set(change.path, { ...change, after: `${modeOf(change.before)} ${converted[at]}` });
  }
  return known;
}

/** The sizes of the new files that are too large, alone or together, by object. */
async function findOversized(tip: string, published: string[]): Promise<Map<string, number>> {
  const objects = await gitLines(
    "rev-list",
    "--ignore-missing",
    "--objects",
    "--no-object-names",
    tip,
    "--not",
    ...published,
  );
  const input = objects.map((it) => `${it}\n`).join("");
  const listing = await gitWith({ input }, "cat-file", "--batch-check");
  const blobs = [...listing.matchAll(/^(\w+) blob (\d+)$/gm)].map(
    ([, id = "", size]) => [id, Number(size)] as const,
  );

  let total = 0;
  return new Map(
    blobs
      .sort(([, a], [, b]) => a - b)
      .filter(([, bytes]) => {
        total += bytes;
        return bytes >= MAX_FILE_BYTES || total > MAX_TOTAL_BYTES;
      }),
  );
}
