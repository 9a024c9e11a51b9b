// Finds the projects in a repository by their manifests.

import { readFolder } from "../../config/environment-values.ts";
import { scriptMeaning } from "../commands/classify.ts";
import { REASONS } from "../commands/meaning.ts";
import { describeSource } from "../describe.ts";
import { c } from "../ecosystems/c.ts";
import type { Ecosystem } from "../ecosystems/ecosystem.ts";
import { go } from "../ecosystems/go.ts";
import { java } from "../ecosystems/java.ts";
import { node } from "../ecosystems/node.ts";
import { python } from "../ecosystems/python.ts";
import { ruby } from "../ecosystems/ruby.ts";
import { rust } from "../ecosystems/rust.ts";
import { zig } from "../ecosystems/zig.ts";
import type { ToolchainName } from "../environment.ts";
import { combine, type Findings, hasTests } from "../findings.ts";
import { isWithin, join } from "../paths.ts";
import { sourceShare } from "../source-share.ts";
import type { Tree } from "../tree.ts";

const ECOSYSTEMS = [node, python, go, rust, java, ruby, zig, c];

/** Folders whose manifests are not the repository's own work. */
const NOT_A_PROJECT =
  /^[._]|^(node_modules|vendor(ed)?|third[-_]?party|3rdparty|extern(al)?|deps|contrib|dist|build|target|(web)?site|www|(test[-_]?)?(data|fixtures?)|tests?|testing|spec|e2e|integration([-_]tests?)?|fuzz(ing)?|perf|playgrounds?|sandbox|templates?|scripts?|tools?|hack|ci)$|(^|[-_])(examples?|samples?|demos?|docs?|documentation|tutorials?|bench(es|marks?)?|fixtures?)($|[-_])/i;

const MAX_DEPTH = 3;
const MAX_FOLDERS = 5000;
const MAX_READ = 40;
const MAX_PROJECTS = 8;

export interface Project {
  language: ToolchainName;
  folder: string;
  /** The ways to set it up and test it, best first. There is at least one. */
  ways: [Findings, ...Findings[]];
}

export function isLanguage(name: ToolchainName): boolean {
  return ECOSYSTEMS.some(({ language }) => language === name);
}

export function isOwnWork(folder: string): boolean {
  return !folder.split("/").some((name) => NOT_A_PROJECT.test(name));
}

/** The projects whose manifests are in `folder` itself. */
export function projectsIn(tree: Tree, folder: string, written: string): Project[] {
  return ECOSYSTEMS.flatMap((ecosystem) => readProject(tree, ecosystem, folder, written) ?? []);
}

function readProject(
  tree: Tree,
  ecosystem: Ecosystem,
  folder: string,
  written: string,
): Project | undefined {
  if (!tree.first(folder, ecosystem.manifests)) return undefined;
  const key = JSON.stringify([ecosystem.language, folder, written]);
  const ways = tree.once(key, () =>
    ecosystem.read(tree, folder, written).map((it) => withoutPublishing(tree, it)),
  );
  const [best, ...others] = ways.some(hasTests) ? ways.filter(hasTests) : ways;
  return best && { language: ecosystem.language, folder, ways: [best, ...others] };
}

/** The projects in and below `top`, outermost first. One with tests covers its kind below it. */
export function findProjects(tree: Tree, top: string, written: string): Project[] {
  const projects: Project[] = [];
  let folders = [top];

  for (let depth = 0; depth <= MAX_DEPTH; depth++) {
    for (const folder of folders) {
      const above = projects.filter((it) => isWithin(folder, it.folder) && hasTests(it.ways[0]));
      for (const ecosystem of ECOSYSTEMS) {
        // Below a project, a Makefile or a CMakeLists.txt is a part of that project's build.
        const isCovered = above.some((it) => it.language === ecosystem.language || ecosystem === c);
        const project =
          !isCovered && projects.length < MAX_READ && readProject(tree, ecosystem, folder, written);
        // Below a project that has tests, another counts only if it has files of tests too.
        const isHelper =
          above.length > 0 &&
          ecosystem !== rust &&
          !(project && tree.hasBelow(folder, /test|spec/i));
        if (project && !isHelper) projects.push(project);
      }
    }
    folders = folders
      .flatMap((folder) =>
        tree
          .foldersIn(folder)
          .filter(isOwnWork)
          .map((name) => join(folder, name)),
      )
      .slice(0, MAX_FOLDERS)
      .filter((folder) => readFolder(folder) === folder);
  }
  return projects;
}

/** The ways to set up and test the repository by its manifests alone, best first. */
export function manifestFindings(tree: Tree, projects: Project[], top: string): Findings[] {
  const tested = projects.filter(({ ways }) => hasTests(ways[0]));
  const atTop = projects.filter(({ folder }) => folder === top);
  const untested = atTop.filter((it) => !tested.includes(it)).map(({ ways }) => ways[0]);
  if (tested.length === 0) {
    const outermost = projects.filter(({ folder }) => folder === projects[0]?.folder);
    return [combine(...outermost.map(({ ways }) => ways[0]))];
  }

  // Beside another manifest, a Makefile most often calls that ecosystem's own commands.
  const isWrapper = ({ language, folder }: Project): boolean =>
    language === "cc" && tested.some((it) => it.language !== "cc" && it.folder === folder);
  const weightOf = ({ folder, language }: Project): number =>
    Number(folder === top) + sourceShare(tree, language);
  const own = tested.filter((it) => !isWrapper(it)).sort((a, b) => weightOf(b) - weightOf(a));
  const chosen = own.slice(0, MAX_PROJECTS);
  if (own.length > chosen.length) {
    tree.note(
      `Only the first ${MAX_PROJECTS} projects are tested. Set \`verify\` to test them all.`,
    );
  }

  const alone = (project: Project): Findings[] =>
    project.ways.map((way) => {
      if (project.language !== "cc") return way;
      // What a Makefile's tests need is installed by the manifests beside it.
      const beside = projects.filter((it) => it !== project && it.folder === project.folder);
      return combine(...beside.map(({ ways }) => withoutChecks(ways[0])), way);
    });
  const together = (some: Project[]): Findings =>
    combine(...some.map((it) => alone(it)[0] ?? it.ways[0]));
  const outer = chosen.filter(({ folder }) => folder === top);

  return [
    // A manifest with no tests beside nested projects often installs what they share.
    outer.length > 0 ? together(chosen) : combine(...untested.map(withoutChecks), together(chosen)),
    ...(outer.length > 0 ? [together(outer)] : []),
    ...[...chosen.slice(0, 2), ...tested.filter(isWrapper).slice(0, 1)].flatMap(alone),
  ];
}

/** A script or a target may do more than its name says. */
function withoutPublishing(tree: Tree, found: Findings): Findings {
  const commands = found.commands.filter(({ run, folder, source }) => {
    const { role } = scriptMeaning(run, { tree, folder, variables: new Map() });
    if (role === "publish")
      tree.note(`${describeSource(source)}: \`${run}\` was left out, because ${REASONS.publish}.`);
    return role !== "publish";
  });
  return { ...found, commands };
}

function withoutChecks(findings: Findings): Findings {
  const commands = findings.commands.filter(({ purpose }) => /install|build/.test(purpose));
  return { ...findings, commands };
}
