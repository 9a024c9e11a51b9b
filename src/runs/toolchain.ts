import * as z from "zod";
import { parseJson } from "../text/text.ts";

/** The files whose text matters. Of others, the name is enough. */
export const MANIFESTS = ["package.json", "pyproject.toml", "Makefile"];

export interface Command {
  cmd: string;
  /** The program that the image must have for it. */
  tool: string;
}

export interface Toolchain {
  setup?: Command;
  verify?: Command;
}

/** The names at the repository's root, with the text of those in MANIFESTS. */
export type Root = ReadonlyMap<string, string>;

const packageJson = z.object({
  packageManager: z.string().optional(),
  scripts: z.object({ test: z.string().optional() }).optional(),
  dependencies: z.unknown().optional(),
  devDependencies: z.unknown().optional(),
  workspaces: z.unknown().optional(),
});

/** How to set up and verify a project: the first ecosystem that has a way to test it. */
export function detectToolchain(root: Root): Toolchain {
  const found = [node, python, go, cargo, zig].flatMap((detect) => detect(root) ?? []);
  return found.find(({ verify }) => verify) ?? { ...found[0], verify: make(root) };
}

function using(tool: string, setup: string | undefined, verify: string | undefined): Toolchain {
  return {
    setup: setup ? { cmd: setup, tool } : undefined,
    verify: verify ? { cmd: verify, tool } : undefined,
  };
}

function node(root: Root): Toolchain | undefined {
  if (!root.has("package.json")) return undefined;
  const manifest = packageJson.safeParse(parseJson(root.get("package.json") ?? "")).data ?? {};

  // `npm init` writes a test script that only fails.
  const hasTests =
    /\S/.test(manifest.scripts?.test ?? "") &&
    !manifest.scripts?.test?.includes("no test specified");
  const withManager = (run: string, install: string | undefined): Toolchain =>
    using("npm", install && `${run} ${install}`, hasTests ? `${run} test` : undefined);

  // Through npx, so that the image needs neither. Only a plain version may reach the shell.
  const [, manager, version = ""] =
    /^(pnpm|yarn)@([\d.]+)/.exec(manifest.packageManager ?? "") ?? [];
  if (manager === "pnpm" || root.has("pnpm-lock.yaml")) {
    return withManager(`npx --yes pnpm@${manager === "pnpm" ? version : 10}`, "install");
  }
  if (manager === "yarn" && !version.startsWith("1."))
    return withManager(`npx --yes @yarnpkg/cli-dist@${version}`, "install");
  if (root.has("yarn.lock")) return withManager("npx --yes yarn@1", "install --frozen-lockfile");
  if (root.has("package-lock.json") || root.has("npm-shrinkwrap.json"))
    return withManager("npm", "ci");

  const needsInstall = manifest.dependencies || manifest.devDependencies || manifest.workspaces;
  return withManager("npm", needsInstall ? "install --no-package-lock" : undefined);
}

function python(root: Root): Toolchain | undefined {
  const requirements = ["requirements.txt", "requirements-dev.txt"].filter((name) =>
    root.has(name),
  );
  const isPackage =
    root.has("setup.py") || /^\[(project|build-system)\]/m.test(root.get("pyproject.toml") ?? "");
  if (!isPackage && requirements.length === 0 && !root.has("pyproject.toml")) return undefined;

  const hasTests =
    [...root.keys()].some((name) =>
      /^(tests?|test_.*\.py|.*_test\.py|conftest\.py|pytest\.ini)$/.test(name),
    ) || root.get("pyproject.toml")?.includes("pytest");
  const test = (command: string): string | undefined => (hasTests ? command : undefined);

  if (root.has("uv.lock"))
    return using("uv", "uv sync --frozen", test("uv run --with pytest pytest"));
  if (root.has("poetry.lock")) return using("poetry", "poetry install", test("poetry run pytest"));

  const packages = [
    ...requirements.map((name) => `-r ${name}`),
    ...(isPackage ? ["-e ."] : []),
    "pytest",
  ];
  const setup = `python3 -m venv .venv && .venv/bin/pip install ${packages.join(" ")}`;
  return using("python3", setup, test(".venv/bin/python -m pytest"));
}

function go(root: Root): Toolchain | undefined {
  return root.has("go.mod") ? using("go", "go mod download", "go test ./...") : undefined;
}

function cargo(root: Root): Toolchain | undefined {
  return root.has("Cargo.toml") ? using("cargo", "cargo fetch", "cargo test") : undefined;
}

function zig(root: Root): Toolchain | undefined {
  return root.has("build.zig") ? using("zig", undefined, "zig build test") : undefined;
}

function make(root: Root): Command | undefined {
  const target = ["test", "check"].find((name) =>
    new RegExp(`^${name} *:(?!=)`, "m").test(root.get("Makefile") ?? ""),
  );
  return target ? { cmd: `make ${target}`, tool: "make" } : undefined;
}
