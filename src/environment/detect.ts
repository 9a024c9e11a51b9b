// Works out from a commit's files how it can be built and tested. Nothing here does any I/O.
import { findCandidates } from "./candidates.ts";
import type { Environment } from "./environment.ts";
import { distinct } from "./findings.ts";
import {
  applySettings,
  type ExplicitSettings,
  topFolder,
  writtenCommands,
} from "./sources/settings.ts";
import { type RepositoryFiles, Tree } from "./tree.ts";

export type { ExplicitSettings, RepositoryFiles };

export interface Detection {
  /** Best first. They are distinct, each is complete by itself, and there is at least one. */
  candidates: Environment[];
  /** Plain sentences on what was left out, and why. They quote the repository's text. */
  notes: string[];
}

const MAX_CANDIDATES = 7;

export function detectEnvironments(files: RepositoryFiles, explicit: ExplicitSettings): Detection {
  const tree = new Tree(files);
  return { candidates: candidatesIn(tree, explicit), notes: [...tree.notes] };
}

/** The files that detection needs and `files` lacks. They may name others, so ask until none is left. */
export function pathsToRead(files: RepositoryFiles, explicit: ExplicitSettings): string[] {
  const tree = new Tree(files);
  candidatesIn(tree, explicit);
  return tree.unread();
}

/** Gathers all that detection needs of a commit, by a function that reads one of its files. */
export async function readRepositoryFiles(
  paths: readonly string[],
  read: (path: string) => Promise<Uint8Array | undefined>,
  explicit: ExplicitSettings,
): Promise<RepositoryFiles> {
  const contents = new Map<string, Uint8Array>();
  for (;;) {
    const unread = pathsToRead({ paths, contents }, explicit);
    if (unread.length === 0) return { paths, contents };
    for (const path of unread) contents.set(path, (await read(path)) ?? new Uint8Array());
  }
}

function candidatesIn(tree: Tree, explicit: ExplicitSettings): Environment[] {
  const top = topFolder(explicit);
  if (!tree.hasFolder(top))
    tree.note(`The setting \`folder\` names ${top}, which is not in the repository.`);

  const written = (["setup", "verify"] as const).flatMap(
    (it) => writtenCommands(tree, explicit, it) ?? [],
  );
  const found = findCandidates(tree, top, written);
  const candidates = found.map((it) => applySettings(tree, it, explicit));
  return distinct(candidates, withoutSources).slice(0, MAX_CANDIDATES);
}

function withoutSources(environment: Environment): string {
  return JSON.stringify(environment, (key, value: unknown) =>
    key === "source" ? undefined : value,
  );
}
