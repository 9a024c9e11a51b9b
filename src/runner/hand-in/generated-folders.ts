// Folders that tools fill, and that nobody writes source in.
import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { paths } from "../paths.ts";

/** These stay out even where a repository has forgotten to ignore them, unless it tracks one. */
export const CACHES = [
  "node_modules",
  "__pycache__",
  ".pytest_cache",
  ".zig-cache",
  ".gradle",
  ".nyc_output",
];

const TOOL_NAMES =
  /^(\.(venv|tox|nox|yarn|pnpm-store|bundle|cache|next|nuxt|turbo|\w+_cache)|.*\.egg-info|coverage|htmlcov|target)$/;
const TOOL_MARKERS = ["pyvenv.cfg", "CACHEDIR.TAG", "CMakeCache.txt"];
const OUTPUT_NAMES = /^(dist|build|out|zig-out|vendor)$/;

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
