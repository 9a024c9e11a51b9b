// The files and folders that tools make, and that nobody writes by hand.
import { existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { paths } from "../paths.ts";
import { statOf } from "./staging.ts";

/** These stay out even where a repository has forgotten to ignore them, unless it tracks one. */
export const CACHES = [
  "node_modules",
  ".venv",
  ".tox",
  "__pycache__",
  ".pytest_cache",
  ".zig-cache",
  ".gradle",
  ".nyc_output",
];

const TOOL_NAMES =
  /^(\.(nox|yarn|pnpm-store|bundle|cache|next|nuxt|turbo|\w+_cache)|.*\.egg-info|coverage|htmlcov|target)$/;
const TOOL_MARKERS = ["pyvenv.cfg", "CACHEDIR.TAG", "CMakeCache.txt"];
const OUTPUT_NAMES = /^(dist|build|out|zig-out|vendor)$/;
const ARTIFACT_NAMES = /\.(log|pid|map|d|tsbuildinfo|stamp|cache)$/;
const MAX_SOURCE_BYTES = 8 * 2 ** 20;

export function isToolFolder(folder: string): boolean {
  const name = basename(folder);
  // The fixtures of a module resolver's tests are written by hand.
  if (name === "node_modules" && /(^|\/)(_*fixtures?_*|testdata)\//.test(folder)) return false;
  return (
    CACHES.includes(name) ||
    TOOL_NAMES.test(name) ||
    TOOL_MARKERS.some((marker) => existsSync(join(paths.checkout, folder, marker)))
  );
}

/** By its name it holds a build's output, but a person might also keep a script there. */
export function isOutputFolder(folder: string): boolean {
  return OUTPUT_NAMES.test(basename(folder));
}

/** Such a file changes whenever an agent builds or tests, which is no edit of the agent's. */
export function isArtifact(path: string): boolean {
  const stats = statOf(path);
  if (!stats?.isFile()) return false;
  if (ARTIFACT_NAMES.test(path) || stats.size > MAX_SOURCE_BYTES) return true;
  return readFileSync(join(paths.checkout, path)).includes(0);
}
