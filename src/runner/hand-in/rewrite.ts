// Takes out of an agent's commits what must not be handed in. The commits that need no change keep
// their ids, and the others keep their authors, dates and messages.
import { git, gitLines, gitWith } from "../git.ts";
import { type Change, changesBetween, entriesOf, treeWith } from "./trees.ts";

export interface Commit {
  id: string;
  message: string;
  isMerge: boolean;
}

/**
 * Gives the entry that a path is to have after a commit changed it, or nothing if the path is to
 * stay as it was.
 */
export type Filter = (change: Change, commit: Commit) => Promise<string | undefined>;

/** Gives the new tip. A commit that the filter empties is dropped. */
export async function rewriteCommits(
  tip: string,
  published: string[],
  filter: Filter,
): Promise<string> {
  const lines = await gitLines(
    "rev-list",
    "--ignore-missing",
    "--topo-order",
    "--reverse",
    "--parents",
    tip,
    "--not",
    ...published,
  );
  const rewritten = new Map<string, string>();

  for (const [id = "", ...parents] of lines.map((line) => line.split(" "))) {
    const [first, ...merged] = parents;
    if (!first) continue;
    const newParents = [...new Set(parents.map((it) => rewritten.get(it) ?? it))];
    const [newFirst = first] = newParents;
    const raw = await git("cat-file", "commit", id);
    const [headers = ""] = raw.split("\n\n", 1);
    const message = raw.slice(headers.length + 2);

    const changes = await changesBetween(first, id);
    const sides = await Promise.all(
      merged.map(async (it) => Promise.all([entriesOf(it), entriesOf(rewritten.get(it) ?? it)])),
    );
    const wanted: [string, string][] = [];
    for (const change of changes) {
      // What a merge took from its other side has been through the filter already, or is published.
      const side = sides.find(([old]) => (old.get(change.path) ?? "") === change.after);
      const entry = side
        ? (side[1].get(change.path) ?? "")
        : await filter(change, { id, message, isMerge: merged.length > 0 });
      if (entry !== undefined) wanted.push([change.path, entry]);
    }

    const isSame =
      wanted.length === changes.length &&
      wanted.every(([, entry], at) => entry === changes[at]?.after);
    if (isSame && newParents.join() === parents.join()) continue;

    const tree = await treeWith(newFirst, wanted);
    const isEmptied =
      changes.length > 0 &&
      newParents.length === 1 &&
      tree === (await git("rev-parse", `${newFirst}^{tree}`));
    const people = headers.split("\n").filter((line) => /^(author|committer) /.test(line));
    const input = [
      `tree ${tree}`,
      ...newParents.map((it) => `parent ${it}`),
      ...people,
      "",
      message,
      "",
    ].join("\n");
    rewritten.set(
      id,
      isEmptied
        ? newFirst
        : await gitWith({ input }, "hash-object", "-w", "-t", "commit", "--stdin"),
    );
  }
  return rewritten.get(tip) ?? tip;
}
