// The files by which version managers such as nvm, pyenv, rustup, asdf and mise pick a version.
import { readToolchainName } from "../../config/environment-values.ts";
import { goVersion } from "../ecosystems/go.ts";
import { nodeVersion } from "../ecosystems/node.ts";
import { pythonVersion } from "../ecosystems/python.ts";
import type { Source, Toolchain, ToolchainName } from "../environment.ts";
import { entriesAt, listAt, textAt } from "../fields.ts";
import { toolchainOf } from "../findings.ts";
import { join, nameOf, parentOf, upwardsFrom } from "../paths.ts";
import type { Tree } from "../tree.ts";

const ONE_VERSION: Record<string, ToolchainName> = {
  ".nvmrc": "node",
  ".node-version": "node",
  ".bun-version": "bun",
  ".python-version": "python",
  "runtime.txt": "python",
  ".go-version": "go",
  "rust-toolchain.toml": "rust",
  "rust-toolchain": "rust",
  ".java-version": "java",
  ".ruby-version": "ruby",
  ".zigversion": "zig",
  ".zig-version": "zig",
};
const SEVERAL_VERSIONS = [
  "mise.toml",
  ".mise.toml",
  ".config/mise.toml",
  ".tool-versions",
  ".sdkmanrc",
];

/** Node's long-term releases, from version 4 on, are named after elements in alphabetical order. */
const NODE_LTS_NAMES =
  "argon boron carbon dubnium erbium fermium gallium hydrogen iron jod krypton".split(" ");

/** The versions that hold in `folder`, the nearest file's first. */
export function versionsAt(tree: Tree, folder: string): Toolchain[] {
  return upwardsFrom(folder).flatMap((it) => [
    ...Object.entries(ONE_VERSION).flatMap(
      ([file, name]) => versionIn(tree, join(it, file), name) ?? [],
    ),
    ...SEVERAL_VERSIONS.flatMap((file) => listedVersions(tree, join(it, file))),
  ]);
}

/** The version of one toolchain in a file of any kind, as a workflow's `node-version-file` names it. */
export function versionIn(tree: Tree, path: string, name: ToolchainName): Toolchain | undefined {
  if (!tree.has(path)) return undefined;
  const file = nameOf(path);
  if (file === "package.json") return name === "node" ? nodeVersion(tree, path) : undefined;
  if (file === "pyproject.toml")
    return name === "python" ? pythonVersion(tree, parentOf(path)) : undefined;
  if (file === "go.mod" || file === "go.work")
    return name === "go" ? goVersion(tree, path) : undefined;
  if (/(mise\.toml|\.tool-versions|\.sdkmanrc)$/.test(file))
    return listedVersions(tree, path).find((it) => it.name === name);

  const text = tree.text(path) ?? "";
  const written = text.includes("[toolchain]")
    ? textAt(tree.toml(path), "toolchain", "channel")
    : /^[ \t]*([^#\s][^#\n]*)/m.exec(text)?.[1];
  if (!written) return undefined;
  return fileVersion(tree, name, written, tree.source("version-file", path, written));
}

function listedVersions(tree: Tree, path: string): Toolchain[] {
  const pairs = path.endsWith(".toml")
    ? entriesAt(tree.toml(path), "tools").map(([tool, value]) => {
        const [first] = listAt(value);
        return [tool, textAt(first) ?? textAt(first, "version")];
      })
    : [...(tree.text(path) ?? "").matchAll(/^[ \t]*(\w+)[ \t=]+([^#\s]+)/gm)].map((it) =>
        it.slice(1),
      );

  return pairs.slice(0, 100).flatMap(([tool = "", written]) => {
    const name = readToolchainName(tool);
    if (!name || !written) return [];
    const source = tree.source("version-file", path, new RegExp(`^\\W*${tool.trim()}\\b`));
    return fileVersion(tree, name, written, source);
  });
}

function fileVersion(tree: Tree, name: ToolchainName, written: string, source: Source): Toolchain {
  return namedVersion(name, written, source, (it) => tree.note(`${source.path}: ${it}`));
}

/** Reads a version as version managers and setup actions spell it. */
export function namedVersion(
  name: ToolchainName,
  written: string,
  source: Source,
  note: (sentence: string) => void,
): Toolchain {
  const text = written
    .trim()
    .slice(0, 100)
    .replace(/^["']|["']$/g, "")
    .toLowerCase();
  const lts = NODE_LTS_NAMES.indexOf(text.replace("lts/", ""));
  if (name === "node" && lts >= 0) return toolchainOf(name, source, String(4 + 2 * lts));

  const plain =
    name === "rust"
      ? text.replace(/^(stable|beta|nightly|[\d.]+)[- ].*/, "$1")
      : name === "java"
        ? // A JDK's vendor and build differ between publishers, so only its major version counts.
          text.replace(/^(?:[a-z][a-z0-9]*-)*(?:1\.(?=[5-8]))?(\d+).*/, "$1")
        : text.replace(/^(ruby|c?python|go|bun)[-@]?v?(?=\d)/, "").replace(/-p\d+$/, "");
  const toolchain = toolchainOf(name, source, plain);

  const meansAny = /^(lts.*|latest|(old)?stable|current|node|ruby|system|default|[*x]|)$/.test(
    text,
  );
  if (!toolchain.version && !meansAny) {
    note(`${name} "${text}" was left out, because it is not a released version.`);
  }
  return toolchain;
}
