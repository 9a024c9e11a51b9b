// Works out from a commit's files how it can be built and tested. Nothing here does any I/O.
import type { Environment } from "./environment.ts";
import { distinct, type Findings, withVersions } from "./findings.ts";
import { findProjects, manifestFindings } from "./sources/manifests.ts";
import { applySettings, type ExplicitSettings } from "./sources/settings.ts";
import { versionsAt } from "./sources/version-files.ts";
import { type RepositoryFiles, Tree } from "./tree.ts";

export type { ExplicitSettings, RepositoryFiles };

export interface Detection {
  /** Best first. They are distinct, each is complete by itself, and there is at least one. */
  candidates: Environment[];
  /** Plain sentences on what was left out, and why. They quote the repository's text. */
  notes: string[];
}

const MAX_CANDIDATES = 6;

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
  const set = { ...explicit.config, ...explicit.repository };
  const top = set.folder ?? "";
  const projects = findProjects(tree, top, `${set.setup ?? ""}\n${set.verify ?? ""}`);

  const complete = (found: Findings): Findings => {
    const folders = [...new Set([...found.commands.map(({ folder }) => folder), top])];
    const toolchains = withVersions(
      found.toolchains,
      folders.flatMap((it) => versionsAt(tree, it)),
    );
    // The default image has Node.
    const isPlainNode = toolchains.every(({ name, version }) => name === "node" && !version);
    return { ...found, toolchains: isPlainNode ? [] : toolchains };
  };
  const candidates = manifestFindings(tree, projects, top).map((found) =>
    applySettings(tree, complete(found), explicit),
  );
  return distinct(candidates, withoutSources).slice(0, MAX_CANDIDATES);
}

function withoutSources(environment: Environment): string {
  return JSON.stringify(environment, (key, value: unknown) =>
    key === "source" ? undefined : value,
  );
}
