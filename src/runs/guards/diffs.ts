// What the guards ask of the mirror.
import picomatch from "picomatch";
import type { Mirror } from "../../git/mirror.ts";

/** A commit that is to be pushed to a branch which is at `tip`, if it exists. */
export interface Push {
  head: string;
  baseCommit: string;
  tip?: string;
}

/** The revisions that a push of `head` would send to GitHub. */
export function unpushed(head: string, baseCommit: string): string[] {
  return [head, "--not", baseCommit, "--branches"];
}

/** For the agent, about something that must not reach GitHub in any commit. */
export async function takeOutAdvice(mirror: Mirror, push: Push): Promise<string> {
  const published = await mirror.mergeBase(push.tip ?? push.baseCommit, push.head);
  return (
    "A later commit that deletes it is not enough. " +
    `Run \`git reset --soft ${published}\`, take it out, and commit again.`
  );
}

/** The paths whose content differs between two commits. */
export async function differing(
  mirror: Mirror,
  from: string,
  to: string,
  ...filters: string[]
): Promise<string[]> {
  const names = await mirror.read(
    [from, to],
    "diff",
    "--name-only",
    "--no-renames",
    "-z",
    ...filters,
    from,
    to,
  );
  return names.split("\0").filter(Boolean);
}

/** A pattern that names a folder covers all that is in it. */
export function matcher(patterns: string[], nocase = false): (path: string) => boolean {
  const globs = patterns
    .map((pattern) => pattern.replace(/^\.?\/|\/$/g, "") || "**")
    .flatMap((glob) => [glob, `${glob}/**`]);
  const matches = picomatch(globs, { dot: true, nocase, nonegate: true });
  // A line break in a name must not be a way past a pattern.
  return (path) => matches(path.replace(/[\n\r\u2028\u2029]/g, " "));
}

const MARKERS = "-G^(<<<<<<<|>>>>>>>) ";

/** The files with conflict markers that neither side of a merge had. */
export async function conflictMarkers(
  mirror: Mirror,
  sides: [string, string],
  head: string,
): Promise<string[]> {
  const [ours = [], theirs = []] = await Promise.all(
    sides.map((side) => differing(mirror, side, head, MARKERS)),
  );
  return ours.filter((path) => theirs.includes(path));
}
