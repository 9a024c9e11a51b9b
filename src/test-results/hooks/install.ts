import { copyFileSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { TestCommand } from "../collector.ts";

/** The hooks are beside this file, and the build copies them to beside the runner's bundle. */
const HOOKS = fileURLToPath(new URL(".", import.meta.url));

/** Puts the hooks in `folder`, and gives the command and the variables that load them. */
export function installHooks(
  { command, env }: TestCommand,
  folder: string,
): Pick<TestCommand, "command" | "env"> {
  for (const name of readdirSync(HOOKS).filter((it) => /\.(cjs|py|rb|sh)$/.test(it))) {
    copyFileSync(join(HOOKS, name), join(folder, name));
  }
  mkdirSync(join(folder, "records"));

  const preload = `--require=${join(folder, "preload.cjs")}`;
  const options = [env.NODE_OPTIONS, preload].filter(Boolean).join(" ");
  return { command, env: /\s/.test(folder) ? env : { ...env, NODE_OPTIONS: options } };
}
