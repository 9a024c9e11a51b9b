import { existsSync } from "node:fs";
import { join } from "node:path";
import { UsageError } from "../errors/errors.ts";
import { readTextFile } from "../text/text.ts";
import { parseEnvFile } from "./env-file.ts";
import type { Path, YamlFile } from "./yaml-file.ts";

export type Variables = (name: string) => string | undefined;

/** In a shell command `${NAME}` is the shell's, and in a briefing or `env` it would hand an agent a key. */
const VERBATIM_KEYS = new Set<unknown>(["command", "setup", "verify", "bench", "briefing"]);

function isSandboxEnv([top, ...rest]: Path): boolean {
  return (
    (top === "defaults" || top === "repos") && rest.includes("env") && !rest.includes("mcp_servers")
  );
}

/** The environment, then the `.env` file in `folder`. */
export function environmentAt(folder: string, env: NodeJS.ProcessEnv): Variables {
  const path = join(folder, ".env");
  const file = parseEnvFile(existsSync(path) ? readTextFile(path) : "", path);
  return (name) => env[name] || file.get(name) || undefined;
}

/** Fills in each `${NAME}` in `value`, which stands at `path` in `file`. */
export function expand(value: unknown, path: Path, file: YamlFile, variable: Variables): unknown {
  if (typeof value === "string" && !VERBATIM_KEYS.has(path.at(-1)) && !isSandboxEnv(path)) {
    return value.replace(/\$\{(\w+)\}/g, (_, name: string) => {
      const found = variable(name);
      if (found !== undefined) return found;

      const fix = `Export it, put it in .env beside the config, or run "issuedock secrets set ${name}".`;
      throw new UsageError(file.problem(path, `${name} is not set. ${fix}`));
    });
  }
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value))
    return value.map((item, at) => expand(item, [...path, at], file, variable));

  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, expand(item, [...path, key], file, variable)]),
  );
}
