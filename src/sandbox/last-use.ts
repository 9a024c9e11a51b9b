// The engine knows when an image was made, but not when it was last wanted.
import { mkdir, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { cacheDir } from "./tools.ts";

function fileOf(tag: string): string {
  return join(cacheDir(), "last-use", tag.replace(/^.*\//, "").replace(":", "_"));
}

export async function markUsed(tag: string): Promise<void> {
  await mkdir(dirname(fileOf(tag)), { recursive: true });
  await writeFile(fileOf(tag), "");
}

/** In milliseconds, or 0 if it is not known. */
export function lastUsedAt(tag: string): Promise<number> {
  return stat(fileOf(tag)).then(
    ({ mtimeMs }) => mtimeMs,
    () => 0,
  );
}

export function forgetUse(tag: string): Promise<void> {
  return rm(fileOf(tag), { force: true });
}
