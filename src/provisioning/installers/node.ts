import { posix } from "node:path";
import * as z from "zod";
import { parseJson } from "../../text/text.ts";
import { anyOf, FLAGS, hasFile, type Installer, MAX_MANIFESTS, named } from "./installer.ts";

const INSTALL_SCRIPT =
  /^((pre|post)?(install|prepare|dependencies)|prepublish|pnpm:devPreinstall)$/;
/** These only point git at the project's hooks. */
const HOOK_INSTALLER = /^(npx )?(husky( install)?|simple-git-hooks)( \|\| true)?$/;
/** A dependency that is copied from the tree, or made by a script in it. */
const LOCAL_DEPENDENCY = /"\s*:\s*"(file:|portal:|exec:|git\+file:|\.{0,2}\/)|"injected"/;

const manifest = z.looseObject({ scripts: z.record(z.string(), z.string()).default({}) });

export const node: Installer = {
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
  isLocked(site) {
    if (/ --no-(package-lock|lockfile)\b/.test(site.cmd)) return false;
    return /^npm /m.test(site.cmd)
      ? hasFile(site, "package-lock.json", "npm-shrinkwrap.json")
      : hasFile(site, "pnpm-lock.yaml", "yarn.lock", "bun.lock", "bun.lockb");
  },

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
