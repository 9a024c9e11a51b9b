// What the hand-in says of work that it could not take, or took in a way that people should know of.
import type { HandInProblem } from "../../protocol/jobs.ts";
import { clip } from "../../text/text.ts";

const MAX_NAMED = 10;
const DONE = "Nothing needs doing.";

function named(names: string[]): string {
  const shown = names.slice(0, MAX_NAMED).map((name) => clip(name, 200));
  const rest = names.length - shown.length;
  return shown.join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}

export const problems = {
  largeFiles: (files: { path: string; bytes: number }[]) => ({
    kind: "large-file",
    message: `Left out as too large to scan and push: ${named(files.map(({ path, bytes }) => `${path} (${Math.round(bytes / 2 ** 20)} MB)`))}.`,
    advice:
      "Delete a file that is a leftover. If the change needs it, make it much smaller, or have a script generate it and git ignore it.",
  }),
  clone: (folder: string) => ({
    kind: "nested-repository",
    message: `${named([folder])} is a clone of another repository, and is left out.`,
    advice:
      "If its files belong in the change, delete the .git inside it. If not, delete the folder.",
  }),
  scaffold: (folder: string) => ({
    kind: "nested-repository",
    message: `${named([folder])} had a .git of its own. Its files are taken, without that history.`,
    advice: DONE,
    mentionOnly: true,
  }),
  submodule: (folder: string) => ({
    kind: "submodule",
    message: `The changes inside the submodule ${named([folder])} are left out, because they belong to another repository.`,
    advice:
      "Undo them, and make the change work without them. If it cannot, say what the submodule needs.",
  }),
  ignoredFiles: (files: string[], isNeeded: boolean) => ({
    kind: "ignored-file",
    message: `Left out because git ignores them, though they look like source: ${named(files)}.`,
    advice: "If the change needs a file, commit it with `git add --force`. If not, delete it.",
    mentionOnly: !isNeeded,
  }),
  strayCommits: (place: string) => ({
    kind: "branch",
    message: `There are commits on ${named([place])} that are not on the run's branch, and they are left out.`,
    advice: "If they belong in the change, merge or cherry-pick them. If not, leave them.",
  }),
  tookCommits: (place: string) => ({
    kind: "branch",
    message: `The only work was on ${named([place])}, and is taken from there.`,
    advice: DONE,
    mentionOnly: true,
  }),
  stash: (name: string, files: string[]) => ({
    kind: "stash",
    message: `${name} has changes that are left out, to ${named(files)}.`,
    advice: "If they belong in the change, run `git stash pop`. If not, run `git stash drop`.",
  }),
  worktree: (folder: string) => ({
    kind: "worktree",
    message: `The worktree ${named([folder])} has uncommitted changes, which are left out.`,
    advice:
      "If they belong in the change, commit them and merge them into the run's branch. If not, remove the worktree.",
  }),
  unfinished: (operation: string, savedAs: string) => ({
    kind: "unfinished",
    message: `\`git ${operation}\` was left half done, and has been aborted. The files as they stood are on the branch ${savedAs}.`,
    advice: "If it is needed, do it again, resolve each conflict, and finish it.",
  }),
  conflictMarkers: (files: string[]) => ({
    kind: "conflict",
    message: `There are still conflict markers in ${named(files)}.`,
    advice: "Resolve each conflict, and remove the markers.",
  }),
  lostHistory: (submodules: string[]) => ({
    kind: "broken-repository",
    message:
      "The checkout's git history was deleted or broken. The files are taken as one commit." +
      (submodules.length > 0 ? ` Any change inside ${named(submodules)} is left out.` : ""),
    advice: DONE,
    mentionOnly: true,
  }),
  lostCheckout: () => ({
    kind: "broken-repository",
    message: "The checkout was deleted, with any work in it. It is back at where the turn began.",
    advice: "Make the change again, inside the checkout. What setup installed there is gone too.",
  }),
  setupChanges: (files: string[]) => ({
    kind: "setup-change",
    message: `A commit is left out, because it held only what was changed before the agent began: ${named(files)}.`,
    advice: "To keep such a change, name the file in the message of the commit that has it.",
    mentionOnly: true,
  }),
  mixedChanges: (files: string[]) => ({
    kind: "setup-change",
    message: `Both setup and the agent changed ${named(files)}, and the change has the edits of both.`,
    advice: DONE,
    mentionOnly: true,
  }),
} satisfies Record<string, (...args: never[]) => HandInProblem>;
