import { posix } from "node:path";
import {
  anyOf,
  hasFile,
  type Installer,
  type InstallSite,
  MAX_MANIFESTS,
  named,
  WORDS,
} from "./installer.ts";

const REQUIREMENTS = named("[^/]*(requirements|constraints)[^/]*\\.(txt|in)|requirements/.*");
const PLAIN_BACKEND =
  /^(flit_core\.buildapi|hatchling\.build|poetry\.core\.masonry\.api|uv_build|setuptools\.build_meta)$/;
/** With these, a build runs the project's code, copies it, or takes the version from it. */
const BUILDS_FROM_SOURCE =
  /^\s*(dynamic|build|script|backend-path|ext-modules)\s*=|\bpath\s*=|\.hooks\b|force-include|ext-modules|cmdclass|file:|dynamic-versioning|editable\s*=\s*false/m;

/** `-e .` and `-e .[test]` link to the project, and copy nothing of it. */
const EDITABLE = /(-e|--editable)[ =]["']?\.(\[[\w,-]*\])?["']?(?= |$)/g;
const NAMES_A_LIST = /(?<!\S)(?:-[rc]|--requirement|--constraint)[ =]["']?([^\s"']+)["']?/g;
const LOCAL_ARGUMENT = /(^|[ "'=])\.|\/|\.(whl|zip|gz)\b|--no-editable|(^| )-[ef]\b|--find-links/;
const LOCAL_REQUIREMENT = /^\s*(-[ef]|--editable|--find-links|\.|[\w-]+\/)|file:/m;

export const python: Installer = {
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

  async readsSource(site) {
    const lines = site.cmd.split(/\n|&&/).filter((line) => /install|sync/.test(line));
    const words = lines.flatMap((line) => line.trim().split(" ").slice(1)).join(" ");
    if (LOCAL_ARGUMENT.test(words.replace(EDITABLE, "").replace(NAMES_A_LIST, ""))) return true;
    if (words.match(NAMES_A_LIST) && (await listsReadSource(words, site))) return true;

    const installsProject = words.match(EDITABLE) || /\b(uv sync|poetry)\b/.test(site.cmd);
    return Boolean(installsProject) && buildsFromSource(site);
  },
};

/** Whether a list of requirements names a path, or another list that is not among the inputs. */
async function listsReadSource(words: string, { paths, read }: InstallSite): Promise<boolean> {
  const lists = paths.filter((path) => REQUIREMENTS.test(path));
  if (lists.length > MAX_MANIFESTS) return true;

  const texts: string[] = [];
  for (const path of lists) texts.push((await read(path)).replace(/#.*/g, ""));
  const wanted = [...[words, ...texts].join("\n").matchAll(NAMES_A_LIST)];
  return (
    wanted.some(([, path = ""]) => !REQUIREMENTS.test(path)) ||
    texts.some((text) => LOCAL_REQUIREMENT.test(text))
  );
}

async function buildsFromSource(site: InstallSite): Promise<boolean> {
  const { folder, paths, read } = site;
  const called = (name: string): string[] => paths.filter((path) => posix.basename(path) === name);
  const projects = called("pyproject.toml");
  if (called("setup.py").length > 0 || projects.length > MAX_MANIFESTS) return true;
  if (!hasFile(site, "pyproject.toml")) return true;
  if (/\b(attr|file):/.test(await read(`${folder}setup.cfg`))) return true;

  for (const path of projects) {
    const text = await read(path);
    const backend = /^\s*build-backend\s*=\s*["']([^"']*)/m.exec(text)?.[1];
    if (BUILDS_FROM_SOURCE.test(text) || (backend && !PLAIN_BACKEND.test(backend))) return true;
  }
  return false;
}
