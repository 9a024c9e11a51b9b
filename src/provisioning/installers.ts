// The commands whose result depends only on files that can be named.
import { posix } from "node:path";
import * as z from "zod";
import { parseJson } from "../text/text.ts";

/** What an installer is shown of a commit. */
export interface InstallSite {
  cmd: string;
  /** Empty, or ending in a slash. */
  folder: string;
  paths: string[];
  read(path: string): Promise<string>;
}

export interface Installer {
  /** Each line of a command must match. */
  command: RegExp;
  /** The files whose content it reads or replaces, and those of which it reads only the name. */
  inputs: RegExp;
  listed?: RegExp;
  /** The variables that it reads by itself. */
  variables: RegExp;
  /** Whether it asks for the same versions on any day. */
  isLocked(site: InstallSite): boolean;
  /** Whether it also runs or copies the project's own code. */
  readsSource?(site: InstallSite): Promise<boolean>;
}

const MAX_MANIFESTS = 200;

/** Flags and plain words, with nothing in them that a shell would expand or run. */
const FLAGS = "( --?[\\w=,.:@-]+)*";
const WORDS = `( ([\\w=,.:@/+\\[\\]-]+|'[^'$]*'|"[^"$\`]*"))*`;

function anyOf(...patterns: string[]): RegExp {
  return new RegExp(`^(${patterns.join("|")})$`);
}

function named(...patterns: string[]): RegExp {
  return new RegExp(`(^|/)(${patterns.join("|")})$`);
}

function hasFile({ folder, paths }: InstallSite, ...names: string[]): boolean {
  return names.some((name) => paths.includes(folder + name));
}

const INSTALL_SCRIPT =
  /^((pre|post)?(install|prepare|dependencies)|prepublish|pnpm:devPreinstall)$/;
/** These only point git at the project's hooks. */
const HOOK_INSTALLER = /^(npx )?(husky( install)?|simple-git-hooks)( \|\| true)?$/;
/** A dependency that is copied from the tree, or made by a script in it. */
const LOCAL_DEPENDENCY = /"\s*:\s*"(file:|portal:|exec:|git\+file:|\.{0,2}\/)|"injected"/;

const manifest = z.looseObject({ scripts: z.record(z.string(), z.string()).default({}) });

const node: Installer = {
  command: anyOf(
    `npm (ci|clean-install|install|i)${FLAGS}`,
    `(npx --yes |corepack )?(pnpm|yarn|@yarnpkg/cli-dist|bun)(@[\\d.]+)? (install|i|ci)${FLAGS}`,
    `yarn${FLAGS}`,
  ),
  // Prisma's client is generated from its schema as it is installed.
  inputs: named(
    "package(-lock)?\\.json|npm-shrinkwrap\\.json|pnpm-[\\w-]+\\.yaml|\\.pnpmfile\\.\\w+",
    "yarn\\.lock|\\.(npm|yarn)rc(\\.yml)?|bun\\.lockb?|\\.?bunfig\\.toml",
    "[^/]+\\.(prisma|patch|tgz)|(\\.yarn|node_modules|patches)/.*",
  ),
  variables: /^(npm_|yarn_|pnpm_|bun_|corepack_|node_)/i,
  isLocked: (site) =>
    site.cmd.includes("npm ") && !site.cmd.includes("pnpm")
      ? hasFile(site, "package-lock.json", "npm-shrinkwrap.json")
      : hasFile(site, "pnpm-lock.yaml", "yarn.lock", "bun.lock", "bun.lockb"),

  async readsSource(site) {
    const { cmd, folder, paths, read } = site;
    if (/ (-g|--(global|prefix|dir|cwd))\b/.test(cmd) || !hasFile(site, "package.json"))
      return true;
    // binding.gyp is compiled with no script naming it.
    if (paths.some((path) => path.endsWith("binding.gyp"))) return true;

    const workspaceFiles = paths.filter((path) => path.endsWith("pnpm-workspace.yaml"));
    for (const path of [...workspaceFiles, `${folder}.npmrc`]) {
      if (/inject-?workspace|file:/i.test(await read(path))) return true;
    }
    const own = `${folder}package.json`;
    const isAlone = !folder && !workspaceFiles.length && !/"workspaces"/.test(await read(own));
    const manifests = isAlone ? [own] : paths.filter((it) => posix.basename(it) === "package.json");
    if (manifests.length > MAX_MANIFESTS) return true;

    for (const path of manifests) {
      if (usesOwnCode(await read(path), !/ --ignore-scripts( |$)/.test(cmd))) return true;
    }
    return false;
  },
};

function usesOwnCode(text: string, runsScripts: boolean): boolean {
  const { data } = manifest.safeParse(parseJson(text));
  if (!data) return true;

  const scripts = Object.entries(data.scripts).filter(([name]) => INSTALL_SCRIPT.test(name));
  const wanted = Object.entries(data).filter(([key]) =>
    /dependencies|^(overrides|resolutions|pnpm)$/i.test(key),
  );
  return (
    (runsScripts && scripts.some(([, script]) => !HOOK_INSTALLER.test(script))) ||
    LOCAL_DEPENDENCY.test(JSON.stringify(Object.fromEntries(wanted)))
  );
}

const REQUIREMENTS = named("[^/]*(requirements|constraints)[^/]*\\.(txt|in)|requirements/.*");
const PLAIN_BACKEND =
  /^(flit_core\.buildapi|hatchling\.build|poetry\.core\.masonry\.api|uv_build|setuptools\.build_meta)$/;
/** With these, a build runs the project's code, copies it, or takes the version from it. */
const BUILDS_FROM_SOURCE =
  /^\s*(dynamic|build|script|backend-path|ext-modules)\s*=|\bpath\s*=|\.hooks\b|force-include|ext-modules|cmdclass|file:|dynamic-versioning|editable\s*=\s*false/m;

const python: Installer = {
  command: anyOf(
    `(python[\\d.]* -m venv|uv venv|uv sync|poetry (install|sync))${WORDS}`,
    `(\\.venv/bin/)?(python[\\d.]* -m |uv |poetry run )?pip3? install${WORDS}`,
    "(\\.|source) \\.venv/bin/activate",
  ),
  inputs: new RegExp(
    `${REQUIREMENTS.source}|${named("pyproject\\.toml|setup\\.cfg|(uv|poetry)\\.(lock|toml)|pip\\.conf|\\.python-version").source}|^README[^/]*$`,
  ),
  // An editable install records which packages there are.
  listed: /(^|\/)__init__\.py$|^(src\/)?[^/]+\.py$/,
  variables: /^(pip_|uv_|poetry_|python)/i,
  isLocked: (site) => !/\bpip3? /.test(site.cmd) && hasFile(site, "uv.lock", "poetry.lock"),

  async readsSource({ cmd, folder, paths, read }) {
    const lines = cmd.split(/\n|&&/).filter((line) => /install|sync/.test(line));
    const words = lines.flatMap((line) => line.trim().split(" ").slice(1)).join(" ");
    const editable = /(-e|--editable)[ =]["']?\.(\[[\w,-]*\])?["']?(?= |$)/g;
    const lists = /(?:-[rc]|--requirement|--constraint)[ =]["']?([^\s"']+)["']?/g;

    const rest = words.replace(editable, "").replace(lists, "");
    if (/(^|[ "'=])\.|\/|\.(whl|zip|gz)\b|--no-editable|(^| )-[ef]\b|--find-links/.test(rest)) {
      return true;
    }
    if (lists.test(words)) {
      const texts = await Promise.all(paths.filter((it) => REQUIREMENTS.test(it)).map(read));
      const all = [words, ...texts].join("\n").replace(/#.*/g, "");
      const files = [...all.matchAll(new RegExp(`(?<!\\S)${lists.source}`, "g"))];
      if (files.some(([, file = ""]) => !REQUIREMENTS.test(file))) return true;
      if (texts.some((it) => /^\s*(-[ef]|--editable|--find-links|\.|[\w-]+\/)|file:/m.test(it))) {
        return true;
      }
    }

    if (!editable.test(words) && !/\b(uv sync|poetry)\b/.test(cmd)) return false;
    if (paths.some((path) => posix.basename(path) === "setup.py")) return true;
    if (!paths.includes(`${folder}pyproject.toml`)) return true;
    if (/\b(attr|file):/.test(await read(`${folder}setup.cfg`))) return true;

    const projects = paths.filter((path) => posix.basename(path) === "pyproject.toml");
    return (await Promise.all(projects.slice(0, MAX_MANIFESTS).map(read))).some((text) => {
      const backend = /^\s*build-backend\s*=\s*["']([^"']*)/m.exec(text)?.[1];
      return BUILDS_FROM_SOURCE.test(text) || (backend && !PLAIN_BACKEND.test(backend));
    });
  },
};

const go: Installer = {
  command: anyOf(`go mod (download|verify)${FLAGS}`),
  inputs: named("go\\.(mod|sum|work|work\\.sum)"),
  variables: /^GO/,
  isLocked: () => true,
};

const rust: Installer = {
  command: anyOf(`cargo fetch${FLAGS}`),
  inputs: named("Cargo\\.(toml|lock)|rust-toolchain(\\.toml)?|\\.cargo/.*"),
  variables: /^(CARGO_|RUST)/,
  isLocked: (site) => hasFile(site, "Cargo.lock"),
};

const maven: Installer = {
  command: anyOf(`(mvn|\\./mvnw)${FLAGS}( dependency:(go-offline|resolve(-plugins)?))+${FLAGS}`),
  inputs: named("pom\\.xml|mvnw|\\.mvn/.*"),
  variables: /^(MAVEN_|JAVA_)/,
  // A version can be a range or a snapshot, and there is no lock file.
  isLocked: () => false,
};

const INSTALLERS = [node, python, go, rust, maven];

/** The installer that does all of this command. Any other command may read anything. */
export function installerOf(cmd: string): Installer | undefined {
  const lines = cmd.split(/\n|&&/).map((line) => line.trim());
  const said = lines.filter((line) => line && !line.startsWith("#"));
  return INSTALLERS.find(({ command }) => said.length > 0 && said.every((it) => command.test(it)));
}

/** An install may tidy one. The tests do not read it, so a snapshot loses nothing by that. */
export function isLockFile(path: string): boolean {
  return /(^|\/)(package-lock\.json|pnpm-lock\.yaml|go(\.work)?\.sum|[\w-]+\.lockb?)$/.test(path);
}
