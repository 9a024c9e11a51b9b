// Which of npm, pnpm, Yarn and Bun a project uses, and how each is called.
import type { Source, Toolchain } from "../environment.ts";
import { listAt, textAt } from "../fields.ts";
import { toolchainOf } from "../findings.ts";
import { join, upwardsFrom } from "../paths.ts";
import type { Tree } from "../tree.ts";

/** In the order that decides when a project has several. */
const LOCK_FILES = {
  pnpm: ["pnpm-lock.yaml"],
  bun: ["bun.lock", "bun.lockb"],
  yarn: ["yarn.lock"],
  npm: ["package-lock.json", "npm-shrinkwrap.json"],
};
type Name = keyof typeof LOCK_FILES;
const NAMES = Object.keys(LOCK_FILES) as Name[];

export interface PackageManager {
  name: Name;
  /** npm comes with Node, so it is listed only for a version of its own. */
  toolchains: Toolchain[];
  source: Source;
  isLocked: boolean;
  /** It writes no lock file. */
  install: string;
  testWorkspaces: string;
  run(script: string): string;
}

/** `wanted` is the one that a workflow calls, whatever the manifest says. */
export function packageManagerOf(tree: Tree, folder: string, wanted?: Name): PackageManager {
  // A member of a workspace has its lock file at the workspace's root.
  const lockFiles = Object.values(LOCK_FILES).flat();
  const root = upwardsFrom(folder).find((it) => isRoot(tree, it, folder, lockFiles)) ?? folder;
  const path = join(root, "package.json");
  const declared = declaredIn(tree.json(path));

  const name =
    wanted ??
    NAMES.find((it) => it === declared.name) ??
    NAMES.find((it) => tree.first(root, LOCK_FILES[it])) ??
    (tree.has(join(root, "pnpm-workspace.yaml")) ? "pnpm" : "npm");
  const lockFile = tree.first(root, LOCK_FILES[name]);
  const source: Source = { kind: "manifest", path: lockFile ?? path };

  const version =
    (declared.name === name ? declared.version : undefined) ??
    textAt(tree.json(path), "volta", name);
  const pinned = toolchainOf(name, tree.source("manifest", path, version), version);
  const toolchain = pinned.version
    ? pinned
    : toolchainOf(name, source, impliedVersion(tree, root, name, lockFile));
  const isBerry = name === "yarn" && !/^\D*1(\.|$)/.test(toolchain.version ?? "1");

  const [locked, unlocked, testWorkspaces] = COMMANDS[isBerry ? "berry" : name];
  return {
    name,
    toolchains: name === "npm" && !toolchain.version ? [] : [toolchain],
    source,
    isLocked: lockFile !== undefined,
    install: lockFile ? locked : unlocked,
    testWorkspaces,
    // `bun test` is Bun's own runner, and not the script.
    run: (script) =>
      script === "test" && name !== "bun" ? `${name} test` : `${name} run ${script}`,
  };
}

/** To install with a lock file, to install without one, and to test each member of a workspace. */
const COMMANDS = {
  npm: ["npm ci", "npm install --no-package-lock", "npm test --workspaces --if-present"],
  pnpm: [
    "pnpm install --frozen-lockfile",
    "pnpm install --no-lockfile",
    "pnpm --recursive --if-present run test",
  ],
  yarn: [
    "yarn install --frozen-lockfile",
    "yarn install --no-lockfile",
    "yarn workspaces run test",
  ],
  berry: [
    "yarn install --immutable",
    "yarn install --no-immutable",
    "yarn workspaces foreach --all run test",
  ],
  bun: ["bun install --frozen-lockfile", "bun install --no-save", "bun run --filter '*' test"],
} as const;

function isRoot(tree: Tree, candidate: string, folder: string, lockFiles: string[]): boolean {
  if (candidate === folder) return tree.first(folder, lockFiles) !== undefined;
  return (
    tree.has(join(candidate, "pnpm-workspace.yaml")) ||
    listAt(tree.json(join(candidate, "package.json")), "workspaces").length > 0
  );
}

function declaredIn(manifest: unknown): { name?: string; version?: string } {
  const field = textAt(manifest, "packageManager")?.trim() ?? "";
  const [, name, version] = /^\^?(\w+)(?:@([\d.]+))?/.exec(field) ?? [];
  if (name) return { name, version };

  const [engine] = listAt(manifest, "devEngines", "packageManager");
  return { name: textAt(engine, "name"), version: textAt(engine, "version") };
}

/** A lock file can be read only by the versions that write its format. */
function impliedVersion(tree: Tree, root: string, name: Name, lockFile = ""): string | undefined {
  const engine = textAt(tree.json(join(root, "package.json")), "engines", name);
  if (name === "pnpm") {
    const format = /^lockfileVersion: *['"]?(\d+(\.\d)?)/m.exec(tree.head(lockFile))?.[1];
    if (!format) return engine;
    return Number(format) >= 7
      ? "9 || 10"
      : Number(format) >= 6
        ? "8"
        : format === "5.4"
          ? "7"
          : "6";
  }
  if (name !== "yarn") return name === "bun" ? engine : undefined;

  const settings = tree.text(join(root, ".yarnrc.yml"));
  const release = /^yarnPath:.*yarn-(\d+\.\d+\.\d+)\./m.exec(settings ?? "")?.[1];
  const format = /^__metadata:\n +version: (\d+)/m.exec(tree.head(lockFile))?.[1];
  if (release) return release;
  if (format) return Number(format) >= 7 ? "4" : Number(format) >= 5 ? "3" : "2";
  return settings !== undefined && !lockFile ? "4" : "1";
}
