import type { Source, Toolchain } from "../environment.ts";
import { keysAt, listAt, textAt, textMapAt, valueAt } from "../fields.ts";
import { combine, commandsOf, type Findings, packagesFor, toolchainOf } from "../findings.ts";
import { join } from "../paths.ts";
import type { Tree } from "../tree.ts";
import type { Ecosystem } from "./ecosystem.ts";
import { type PackageManager, packageManagerOf } from "./node-package-manager.ts";

const DEPENDENCY_FIELDS = ["dependencies", "devDependencies", "optionalDependencies"];
const LINT_SCRIPTS = ["lint", "typecheck", "type-check", "check-types"];
const TEST_SCRIPTS = ["test", "test:ci", "test:unit", "tests"];

const NATIVE_PACKAGES = {
  canvas: ["pkg-config", "libcairo2-dev", "libpango1.0-dev", "libjpeg-dev", "libgif-dev"],
  "pg-native": ["libpq-dev"],
};

export const node: Ecosystem = { language: "node", manifests: ["package.json"], read };

function read(tree: Tree, folder: string): Findings[] {
  const path = join(folder, "package.json");
  const manifest = tree.json(path);
  const source: Source = { kind: "manifest", path };
  const manager = packageManagerOf(tree, folder);
  const scripts = textMapAt(manifest, "scripts");

  const dependencies = DEPENDENCY_FIELDS.flatMap((field) => keysAt(manifest, field));
  const isWorkspace =
    valueAt(manifest, "workspaces") !== undefined || tree.has(join(folder, "pnpm-workspace.yaml"));
  const isAddon = tree.has(join(folder, "binding.gyp"));
  const compiles = dependencies.length > 0 || isWorkspace || isAddon;

  const script = (purpose: "build" | "lint" | "test", name: string): Findings["commands"] =>
    commandsOf(folder, tree.source("manifest", path, new RegExp(`"${name}"\\s*:\\s*"`)), [
      [purpose, manager.run(name)],
    ]);
  const testScript = TEST_SCRIPTS.find((name) => runsTests(scripts.get(name)));
  const testText = ["pre", "", "post"].map((it) => scripts.get(`${it}${testScript}`)).join(" ");
  const isPartOfTest = (name: string): boolean => testText.split(/[\s;&]+/).includes(name);

  const tests = testScript
    ? script("test", testScript)
    : commandsOf(folder, source, [["test", otherTests(tree, folder, manager, isWorkspace)]]);
  const lints = LINT_SCRIPTS.filter(
    (name) => scripts.has(name) && !isPartOfTest(name) && !rewritesFiles(scripts.get(name)),
  ).flatMap((name) => script("lint", name));

  const installed = {
    toolchains: [
      nodeVersion(tree, path),
      ...manager.toolchains,
      ...(compiles ? [toolchainOf("cc", source)] : []),
      // node-gyp is written in Python.
      ...(isAddon ? [toolchainOf("python", source)] : []),
    ],
    packages: packagesFor(dependencies, NATIVE_PACKAGES, source),
    commands: commandsOf(folder, manager.source, [
      [isAddon ? "build" : "install", (compiles || manager.isLocked) && manager.install],
    ]),
  };
  const plain = combine(installed, { commands: [...lints, ...tests] });
  // `npm ci` refuses a lock file that lags behind package.json.
  const lenient = plain.commands.map((it) =>
    it.run === "npm ci" ? { ...it, run: "npm install --no-save" } : it,
  );
  const last = { ...plain, commands: lenient };
  if (!scripts.has("build") || isPartOfTest("build") || tests.length === 0) return [plain, last];

  const built = combine(installed, { commands: [...script("build", "build"), ...lints, ...tests] });
  return isWorkspace || entryIsBuilt(tree, folder) ? [built, plain, last] : [plain, built, last];
}

/** `npm init` writes a test script that only fails, and one that watches never ends. */
function runsTests(script = ""): boolean {
  return /\S/.test(script) && !/no test specified|--watch(All)?(\s|$)/.test(script);
}

function rewritesFiles(script = ""): boolean {
  return /--(fix|write|apply)\b/.test(script);
}

function otherTests(
  tree: Tree,
  folder: string,
  manager: PackageManager,
  isWorkspace: boolean,
): string | undefined {
  if (!tree.hasBelow(folder, /(^|\/)(tests?|__tests__)\/|[._](test|spec)\.[cm]?[jt]sx?$/)) return;
  if (isWorkspace) return manager.testWorkspaces;
  return manager.name === "bun" ? "bun test" : undefined;
}

/** Tests that import the package by its name need the file that the build makes. */
function entryIsBuilt(tree: Tree, folder: string): boolean {
  const manifest = tree.json(join(folder, "package.json"));
  const entries = JSON.stringify(["main", "exports", "bin"].map((it) => valueAt(manifest, it)));
  const folders = [...entries.matchAll(/"(?:\.\/)?([\w-]+)\/[^"]*"(?!:)/g)];
  return folders.some(([, name = ""]) => !tree.hasFolder(join(folder, name)));
}

/** The version of Node that a package.json asks for. */
export function nodeVersion(tree: Tree, path: string): Toolchain {
  const manifest = tree.json(path);
  const runtime = listAt(manifest, "devEngines", "runtime").find(
    (it) => textAt(it, "name") === "node",
  );
  const version =
    textAt(manifest, "volta", "node") ??
    textAt(runtime, "version") ??
    textAt(manifest, "engines", "node");
  return toolchainOf("node", tree.source("manifest", path, version && `"${version}"`), version);
}
