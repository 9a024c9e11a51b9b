import { MAX_MEMORY } from "../../briefing/briefing.ts";
import type { Mirror } from "../../git/mirror.ts";
import type { Plan } from "../../store/plan.ts";
import type { Work } from "../../store/work.ts";
import { parseJson } from "../../text/text.ts";
import { differing, matcher } from "./diffs.ts";

const SHOWN_PATHS = 10;

/** How `head` goes beyond what the role of the present step may change, if it does. */
export async function breachOf(
  mirror: Mirror,
  { baseCommit, steps, memoryFile }: Plan,
  { step: index, stepStart, merge }: Work,
  head: string,
): Promise<string | undefined> {
  const step = steps[index];
  if (step?.kind !== "agent" || head === stepStart) return undefined;
  const { role, changes, maxLines } = step;

  if (changes?.length === 0) return `The role ${role} may change no file.`;

  // What a merge brought in is not the role's doing.
  const notMerged = merge && new Set(await differing(mirror, merge.commit, head));
  const paths = (await differing(mirror, stepStart, head)).filter(
    (path) => !notMerged || notMerged.has(path),
  );

  const isAllowed = changes && matcher(changes);
  const outside = paths.filter((path) => isAllowed && !isAllowed(path));
  if (outside.length > 0) {
    const shown = outside.slice(0, SHOWN_PATHS).join(", ");
    return `The role ${role} may change only ${changes?.join(", ")}, but changed ${shown}.`;
  }

  if (maxLines !== undefined && paths.length > 0) {
    // A role that works alone answers for the whole change, however many turns it took.
    const all = await mirror.changes(steps.length === 1 ? baseCommit : stepStart, head);
    const lines = all.reduce((sum, { added, removed }) => sum + Math.max(1, added + removed), 0);
    if (lines > maxLines)
      return `The role ${role} may change ${maxLines} lines at most, but changed ${lines}.`;
  }
  return paths.includes(memoryFile) ? memoryProblem(mirror, head, memoryFile) : undefined;
}

async function memoryProblem(
  mirror: Mirror,
  head: string,
  path: string,
): Promise<string | undefined> {
  const text = (await mirror.readFile(head, path))?.toString() ?? "{}";
  if (text.length > MAX_MEMORY)
    return `${path} has ${text.length} characters, and briefings carry only ${MAX_MEMORY}.`;
  const isBroken = path.endsWith(".json") && parseJson(text.trim()) === undefined;
  return isBroken ? `${path} is not valid JSON.` : undefined;
}
