import { PermanentError } from "../../errors/errors.ts";
import { runGit } from "../../git/git.ts";
import type { Mirror } from "../../git/mirror.ts";
import { planOf, type Run } from "../../store/run.ts";
import type { Masker } from "../../vault/mask.ts";
import type { Parts } from "../parts.ts";
import { unpushed } from "./diffs.ts";

const SHOW = [
  "show",
  "--text",
  "--no-renames",
  "--cc",
  "--unified=0",
  "--format=%an %ae %cn %ce%n%B%x00",
];
const MAX_BLOB_BYTES = 64 * 1024 * 1024;

/** Where a push of this commit of the run would publish a secret, if anywhere. */
export function secretIn(
  run: Run,
  head: string,
  { gateway, mirrors, masker }: Parts,
): Promise<string | undefined> {
  gateway.maskGrantsOf(run.id);
  return findSecret(mirrors.of(run.repo), { head, baseCommit: planOf(run).baseCommit }, masker);
}

/** Each commit counts, with its message: one that a later commit undoes is published all the same. */
export async function findSecret(
  mirror: Mirror,
  { head, baseCommit }: { head: string; baseCommit: string },
  masker: Masker,
): Promise<string | undefined> {
  const range = unpushed(head, baseCommit);
  await refuseHugeFiles(mirror, range);

  // The masker also knows values such as "production" from a secret file. Those that the base has
  // are no news to anyone who can read the repository.
  const inBase = new Map<string, boolean>();
  const grep = ["grep", "--quiet", "--fixed-strings", "-f", "-", baseCommit];
  const leaks = async (written: string): Promise<boolean> => {
    // UTF-16 has a zero byte beside each letter.
    const text = written.replaceAll("\0", "");
    const masked = masker.text(text);
    if (masked === text) return false;

    const lines = text.split("\n");
    const spansLines = lines.map(masker.text).join("\n") !== masked;
    if (spansLines) return true;

    for (const value of lines.flatMap((line) => hiddenIn(line, masker.text(line)))) {
      // Not as an argument, which any user of the machine could read.
      if (!inBase.has(value))
        inBase.set(value, (await runGit(mirror.dir, grep, { input: value })).ok);
      if (!inBase.get(value)) return true;
    }
    return false;
  };

  for (const commit of (await mirror.git("rev-list", ...range)).split("\n").filter(Boolean)) {
    const shown = await mirror.read([commit], ...SHOW, commit);
    const end = shown.indexOf("\0");
    const where = `commit ${commit.slice(0, 7)}`;
    if (await leaks(shown.slice(0, end))) return `the message of ${where}`;

    for (const file of shown
      .slice(end)
      .split(/^diff --(?:git|cc) /m)
      .slice(1)) {
      const [header = "", ...lines] = file.split("\n");
      const added = [header, ...lines.filter((line) => line.startsWith("+"))].join("\n");
      if (await leaks(added)) return `${masker.text(header.replace(/^.* "?b\//, ""))} in ${where}`;
    }
  }
  return undefined;
}

/** The parts of `line` that are stars in `masked`. Where that is unclear, the whole line. */
function hiddenIn(line: string, masked: string): string[] {
  if (line === masked) return [];

  const [first = "", ...kept] = masked.split("***");
  const hidden: string[] = [];
  let at = first.length;
  for (const [index, part] of kept.entries()) {
    const next = index === kept.length - 1 ? line.length - part.length : line.indexOf(part, at + 1);
    if (next <= at) return [line];
    hidden.push(line.slice(at, next));
    at = next + part.length;
  }
  return hidden;
}

async function refuseHugeFiles(mirror: Mirror, range: string[]): Promise<void> {
  const filter = [`--filter=blob:limit=${MAX_BLOB_BYTES}`, "--filter-print-omitted"];
  if (!(await mirror.git("rev-list", "--objects", "--quiet", ...filter, ...range))) return;
  throw new PermanentError(
    "A commit has a file of over 64 MB, which cannot be scanned for secrets.",
    "Have git ignore that file.",
  );
}
