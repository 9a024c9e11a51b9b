import type { ToolchainName } from "./environment.ts";
import type { Tree } from "./tree.ts";

const EXTENSIONS: Partial<Record<ToolchainName, RegExp>> = {
  node: /^([cm]?[jt]sx?|vue|svelte)$/,
  python: /^py$/,
  go: /^go$/,
  rust: /^rs$/,
  java: /^(java|kt|scala|groovy)$/,
  ruby: /^rb$/,
  zig: /^zig$/,
  cc: /^(c|cc|cpp|cxx)$/,
};

/** The part of the repository's source files that is in `language`, from 0 to 1. */
export function sourceShare(tree: Tree, language: ToolchainName): number {
  const counts = tree.once("source files", () => {
    const byExtension = new Map<string, number>();
    for (const path of tree.paths) {
      const extension = path.slice(path.lastIndexOf(".") + 1);
      byExtension.set(extension, (byExtension.get(extension) ?? 0) + 1);
    }
    const total = (pattern: RegExp): number =>
      [...byExtension].reduce(
        (sum, [extension, count]) => sum + (pattern.test(extension) ? count : 0),
        0,
      );
    return new Map(Object.entries(EXTENSIONS).map(([name, pattern]) => [name, total(pattern)]));
  });
  return (
    (counts.get(language) ?? 0) /
    Math.max(
      1,
      [...counts.values()].reduce((sum, it) => sum + it),
    )
  );
}
