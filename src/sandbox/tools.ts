import { existsSync, readFileSync } from "node:fs";
import { mkdir, mkdtemp, readdir, rename, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { execa } from "execa";
import { packageFile } from "../config/package-files.ts";
import { CLIS, type Cli } from "../protocol/agents.ts";
import type { Progress } from "./runtime.ts";

export interface Platform {
  platform: string;
  arch: string;
}

type Pins = Record<string, { package: string; version: string; programs: Record<string, string> }>;

function readPins(): Pins {
  return JSON.parse(readFileSync(packageFile("agent-image/tools.json"), "utf8"));
}

export function cacheDir(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "issuedock");
}

/** The pinned tools by name, each as the npm package that holds it. Of the agents' CLIs, only `clis`. */
export function pinnedTools(
  { platform, arch }: Platform,
  clis: readonly Cli[] = CLIS,
): Record<string, string> {
  // OpenCode's ordinary x86 build needs AVX2.
  const fill = (text: string): string =>
    text
      .replace("{platform}", platform)
      .replace("{arch}", arch)
      .replace("{baseline}", arch === "x64" ? "-baseline" : "");

  const unused: string[] = CLIS.filter((cli) => !clis.includes(cli));
  const pins = Object.entries(readPins()).filter(([name]) => !unused.includes(name));
  return Object.fromEntries(
    pins.map(([name, pin]) => [name, fill(`${pin.package}@${pin.version}`)]),
  );
}

/** The steps of a Dockerfile that unpack each tool's archive, and put its programs on the PATH. */
export function installSteps(tools: string[]): string {
  const pins = readPins();
  const links = tools.flatMap((tool) =>
    Object.entries(pins[tool]?.programs ?? {}).map(
      ([name, path]) => `ln -s ../${tool}/package/${path} ${name}`,
    ),
  );
  const unpacking = tools.map((tool) => `ADD ${tool}.tgz /opt/issuedock/${tool}/`);
  return [...unpacking, `RUN cd /opt/issuedock/bin && ${links.join(" && ")}`].join("\n");
}

/** Unpacks a tool once, beside its archive, and gives the folder that holds its programs. */
export async function unpackTool(tool: string, progress: Progress): Promise<string> {
  const archive = await fetchTool(pinnedTools(process)[tool] ?? "", progress);
  const folder = archive.replace(/\.tgz$/, "");

  if (!existsSync(folder)) {
    await inScratch(async (scratch) => {
      await execa("tar", ["-xzf", archive, "-C", scratch]);
      await rename(join(scratch, "package"), folder).catch((error) => {
        // Someone else may have unpacked it meanwhile.
        if (!existsSync(folder)) throw error;
      });
    });
  }

  const [path = ""] = Object.values(readPins()[tool]?.programs ?? {});
  const [above = "", below] = dirname(path).split("*");
  const [only = ""] = below === undefined ? [] : await readdir(join(folder, above));
  return join(folder, above, only, below ?? "");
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
