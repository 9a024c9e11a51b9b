import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { paths } from "./paths.ts";
import { type ProcessOptions, runProcess } from "./processes.ts";

const TRANSFER_ATTEMPTS = 20;

/**
 * Turns the LFS filter off, so that pointers are plain files. No LFS object can enter or leave a
 * sandbox: the filter would fail on a checkout, and would commit a pointer to nothing.
 */
export const NO_LFS = ["clean=", "smudge=", "process=", "required=false"];

/** Setup or an agent may have configured otherwise, as `git lfs install` does. */
const SETTINGS = [
  "core.hooksPath=/dev/null",
  "core.fsmonitor=false",
  "core.safecrlf=false",
  "core.sparseCheckout=false",
  "commit.gpgSign=false",
  "maintenance.auto=false",
  ...NO_LFS.map((it) => `filter.lfs.${it}`),
];

const VARIABLES = {
  GIT_TERMINAL_PROMPT: "0",
  GIT_EDITOR: "true",
  // Without its .git, the checkout must not be taken for part of a repository further up.
  GIT_CEILING_DIRECTORIES: paths.root,
};

/** Stands for the gateway's /git/ in URLs, because its port changes with each boot. */
export const GATEWAY_ALIAS = "gateway:";

/** Runs git in the checkout, without the repository's hooks, and gives its output. */
export function git(...args: string[]): Promise<string> {
  return gitWith({}, ...args);
}

export async function gitWith(
  options: Partial<ProcessOptions>,
  ...args: string[]
): Promise<string> {
  return (await gitBytes(options, ...args)).toString().trimEnd();
}

/** For a command with -z. */
export async function gitList(...args: string[]): Promise<string[]> {
  return splitList(await git(...args));
}

export function splitList(output: string): string[] {
  return output.split("\0").filter(Boolean);
}

export async function gitLines(...args: string[]): Promise<string[]> {
  return (await git(...args)).split("\n").filter(Boolean);
}

export function gitSucceeds(...args: string[]): Promise<boolean> {
  return git(...args).then(
    () => true,
    () => false,
  );
}

export function inGitFolder(name: string): string {
  return join(paths.checkout, ".git", name);
}

export async function gitBytes(
  { cwd = paths.checkout, env, signal, input }: Partial<ProcessOptions>,
  ...args: string[]
): Promise<Buffer> {
  const chunks: Buffer[] = [];
  const { exitCode, output } = await runProcess(
    "git",
    [...SETTINGS.flatMap((it) => ["-c", it]), ...args],
    {
      cwd,
      signal,
      input,
      env: { ...process.env, ...env, ...VARIABLES },
      onStdout: (chunk) => chunks.push(chunk),
    },
  );
  if (exitCode !== 0) throw new Error(`git ${args[0]} failed: ${output.trim()}`);
  return Buffer.concat(chunks);
}

/** A restart of the orchestrator cuts a transfer. The next one waits for the new tunnel. */
export async function acrossRestarts<T>(
  transfer: () => Promise<T>,
  attempts = TRANSFER_ATTEMPTS,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await transfer();
    } catch (error) {
      if (attempt === attempts) throw error;
      await sleep(Math.min(200 * attempt, 2000));
    }
  }
}
