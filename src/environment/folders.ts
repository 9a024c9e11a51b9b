// A commit's paths, by folder.
import { join, nameOf, parentOf } from "./paths.ts";

const MAX_FOLDER_DEPTH = 12;

/** Detection runs several times on one commit, as each file may name others. */
const known = new WeakMap<readonly string[], Index>();

interface Index {
  /** The names in each folder. A folder's name ends in a slash. */
  names: Map<string, Set<string>>;
  searches: Map<string, boolean>;
}

export class Folders {
  readonly paths: readonly string[];
  readonly #index: Index;

  constructor(paths: readonly string[]) {
    this.paths = paths;
    this.#index = known.get(paths) ?? { names: indexFolders(paths), searches: new Map() };
    known.set(paths, this.#index);
  }

  has(path: string): boolean {
    return this.#index.names.get(parentOf(path))?.has(nameOf(path)) ?? false;
  }

  hasFolder(path: string): boolean {
    return this.#index.names.has(path);
  }

  /** The path of the first of `names` that `folder` has. */
  first(folder: string, names: readonly string[]): string | undefined {
    return names.map((name) => join(folder, name)).find((path) => this.has(path));
  }

  filesIn(folder: string): string[] {
    return this.#namesIn(folder)
      .filter((name) => !name.endsWith("/"))
      .sort();
  }

  foldersIn(folder: string): string[] {
    return this.#namesIn(folder)
      .flatMap((name) => (name.endsWith("/") ? name.slice(0, -1) : []))
      .sort();
  }

  /** Whether a path below `folder`, taken from there, matches. */
  hasBelow(folder: string, pattern: RegExp): boolean {
    const search = (below: string): boolean =>
      this.#namesIn(join(folder, below.slice(0, -1))).some((name) =>
        name.endsWith("/") ? search(below + name) : pattern.test(below + name),
      );
    const key = `${pattern} ${folder}`;
    const isFound = this.#index.searches.get(key) ?? search("");
    this.#index.searches.set(key, isFound);
    return isFound;
  }

  #namesIn(folder: string): string[] {
    return [...(this.#index.names.get(folder) ?? [])];
  }
}

function indexFolders(paths: readonly string[]): Map<string, Set<string>> {
  const folders = new Map([["", new Set<string>()]]);
  const namesIn = (folder: string): Set<string> => {
    const known = folders.get(folder);
    if (known) return known;

    const names = new Set<string>();
    folders.set(folder, names);
    namesIn(parentOf(folder)).add(`${nameOf(folder)}/`);
    return names;
  };

  for (const path of paths) {
    const isTooDeep = path.length > 1000 || path.split("/").length > MAX_FOLDER_DEPTH + 1;
    if (!isTooDeep && !/^\/|\/\/|\p{Cc}/u.test(path)) namesIn(parentOf(path)).add(nameOf(path));
  }
  return folders;
}
