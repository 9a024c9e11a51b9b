import { formatSize } from "../../config/units.ts";
import { runGit } from "../../git/git.ts";
import type { Mirror } from "../../git/mirror.ts";
import { type Push, unpushed } from "./diffs.ts";

/** What can be scanned for secrets in one go. */
const MAX_BYTES = 64 * 1024 * 1024;
const SHOWN_FILES = 5;

/** The contents that the push would send, largest first. */
export async function newFiles(
  mirror: Mirror,
  { head, baseCommit }: Push,
): Promise<{ bytes: number; path: string }[]> {
  const objects = await mirror.git("rev-list", "--objects", ...unpushed(head, baseCommit));
  if (!objects) return [];

  const args = ["cat-file", "--batch-check=%(objecttype) %(objectsize) %(rest)"];
  const { stdout } = await runGit(mirror.dir, args, { input: `${objects}\n` });
  return [...String(stdout).matchAll(/^blob (\d+) (.*)$/gm)]
    .map(([, size, path = ""]) => ({ bytes: Number(size), path }))
    .sort((a, b) => b.bytes - a.bytes);
}

/** Names the largest files, if the push holds more than can be scanned. */
export async function largeFiles(mirror: Mirror, push: Push): Promise<string | undefined> {
  const files = await newFiles(mirror, push);
  if (files.reduce((sum, { bytes }) => sum + bytes, 0) <= MAX_BYTES) return undefined;

  const largest = files
    .slice(0, SHOWN_FILES)
    .filter(({ bytes }) => bytes >= (files[0]?.bytes ?? 0) / 10);
  const names = largest.map(({ path, bytes }) => `${path} (${formatSize(bytes)})`).join(", ");
  return `The commits hold over ${formatSize(MAX_BYTES)}, most of it in ${names}`;
}
