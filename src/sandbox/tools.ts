import { existsSync, readFileSync } from "node:fs";
import { mkdir, mkdtemp, readdir, rename, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { execa } from "execa";
import { packageFile } from "../config/package-files.ts";
import type { Progress } from "./runtime.ts";

export interface Platform {
  platform: string;
  arch: string;
}

type Pins = Record<string, { package: string; version: string }>;

export function cacheDir(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "issuedock");
}

/** The pinned tools by name, each as the npm package that holds it. */
export function pinnedTools({ platform, arch }: Platform): Record<string, string> {
  const pins: Pins = JSON.parse(readFileSync(packageFile("agent-image/tools.json"), "utf8"));
  const fill = (text: string): string =>
    text.replace("{platform}", platform).replace("{arch}", arch);
  return Object.fromEntries(
    Object.entries(pins).map(([name, pin]) => [name, fill(`${pin.package}@${pin.version}`)]),
  );
}

/** Fetches a package's archive once, with this machine's npm, so that its mirror and proxy apply. */
export async function fetchTool(spec: string, progress: Progress): Promise<string> {
  const archive = join(cacheDir(), `${spec.replace(/[^\w.-]+/g, "_")}.tgz`);
  if (existsSync(archive)) return archive;

  progress(`Fetching ${spec}`);
  await inScratch(async (folder) => {
    await execa("npm", ["pack", "--loglevel=error", spec], { cwd: folder });
    const [fetched = ""] = await readdir(folder);
    await rename(join(folder, fetched), archive);
  });
  return archive;
}

/** Gives `work` an empty folder, on the cache's file system, and removes it afterwards. */
export async function inScratch<T>(work: (folder: string) => Promise<T>): Promise<T> {
  await mkdir(cacheDir(), { recursive: true });
  const folder = await mkdtemp(join(cacheDir(), "scratch-"));
  try {
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
