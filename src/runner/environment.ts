import {
  appendFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readlinkSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { messageOf } from "../errors/errors.ts";
import { type AgentEvent, errorEvent } from "../protocol/events.ts";
import type { Grants } from "../protocol/jobs.ts";
import { paths } from "./paths.ts";
import { configureTools } from "./tool-files.ts";

const placed = new Set<string>();

export interface Addresses {
  gateway: string;
  monitor: string;
}

/** The environment of everything that a job runs. */
export function jobEnvironment({ gateway, monitor }: Addresses, grants: Grants): NodeJS.ProcessEnv {
  const { variables, proxyVariables } = configureTools(gateway, grants);
  // What the sandbox's user installs goes here, and wins over what the image has.
  const local = join(homedir(), ".local");
  const npmrc = ["/usr/local/etc/npmrc", "/usr/etc/npmrc"].find((file) => existsSync(file));
  const path = new Set([join(local, "bin"), ...(process.env.PATH ?? "").split(delimiter)]);

  return {
    ...process.env,
    PATH: [...path].join(delimiter),
    npm_config_prefix: local,
    // npm looks for the image's own settings under the prefix, which has just moved.
    ...(npmrc && { npm_config_globalconfig: npmrc }),
    ...variables,
    ...grants.env,
    ...proxyVariables,
    WS_MONITOR_URL: monitor,
    ANTHROPIC_BASE_URL: gateway,
    ANTHROPIC_API_KEY: "placeholder-the-gateway-adds-the-key",
    GIT_TERMINAL_PROMPT: "0",
    CI: "true",
  };
}

/** Writes granted files to tmpfs, and links them into the checkout, where git ignores them. */
export function placeFiles(files: Grants["files"]): void {
  // A later role in the same sandbox may be granted less.
  for (const name of [...placed].filter((it) => !Object.hasOwn(files, it))) {
    const link = join(paths.checkout, name);
    if (lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink()) rmSync(link);
    rmSync(join(paths.memory, "files", name), { force: true });
    placed.delete(name);
  }

  for (const [name, text] of Object.entries(files)) {
    const stored = join(paths.memory, "files", name);
    mkdirSync(dirname(stored), { recursive: true });
    // A program that is reading it sees the old text or the new, never a part.
    writeFileSync(`${stored}.new`, text, { mode: 0o600 });
    renameSync(`${stored}.new`, stored);

    const link = join(paths.checkout, name);
    const existing = lstatSync(link, { throwIfNoEntry: false });
    if (existing && !(existing.isSymbolicLink() && readlinkSync(link) === stored)) {
      throw new Error(`The repository already has ${name}, so the secret file cannot go there.`);
    }
    placed.add(name);
    if (existing) continue;

    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(stored, link);
    ignoreInGit([name]);
  }
}

/** During a job, a file that cannot be placed is reported, and the job goes on. */
export function refreshFiles(files: Grants["files"], emit: (event: AgentEvent) => void): void {
  // The job that checks the repository out brings the files with it.
  if (!existsSync(join(paths.checkout, ".git"))) return;
  try {
    placeFiles(files);
  } catch (error) {
    emit(errorEvent(messageOf(error), "secret_file"));
  }
}

function ignoreInGit(names: string[]): void {
  const patterns = names.map((name) => `/${name.replace(/[\\*?[ ]/g, "\\$&")}\n`);
  mkdirSync(join(paths.checkout, ".git/info"), { recursive: true });
  appendFileSync(join(paths.checkout, ".git/info/exclude"), patterns.join(""));
}
