// What a Python project's tests need, from the many places where it can be declared.

import { readFolder } from "../../config/environment-values.ts";
import { entriesAt, keysAt, listAt, textAt, textsAt, valueAt } from "../fields.ts";
import { join, nameOf, parentOf } from "../paths.ts";
import { quoteWord } from "../shell/words.ts";
import type { Tree } from "../tree.ts";
import { readTox } from "./tox.ts";

export interface Dependencies {
  /** Of all that is installed for the tests, in lower case and with hyphens. */
  names: string[];
  /** Whether the project says anywhere what its tests need. */
  areKnown: boolean;
  extras: string[];
  /** Those of `[dependency-groups]`. */
  groups: string[];
  optionalPoetryGroups: string[];
  /** What `pip install` needs for the same result, quoted for the shell. */
  pipArguments: string[];
}

const FOR_TESTS = /^(tests?|testing|test[-_]\w+)$/;
const FOR_DEVELOPMENT = /^(dev|devel|develop|development)$/;
const MAX_INCLUDES = 20;

export function readDependencies(tree: Tree, folder: string): Dependencies {
  const project = tree.toml(join(folder, "pyproject.toml"));
  const setupText = ["setup.py", "setup.cfg"].map((it) => tree.text(join(folder, it))).join("\n");
  const isPackage =
    tree.has(join(folder, "setup.py")) ||
    ((valueAt(project, "project") ?? valueAt(project, "build-system")) !== undefined &&
      valueAt(project, "tool", "uv", "package") !== false &&
      valueAt(project, "tool", "poetry", "package-mode") !== false);

  const tox = readTox(tree, folder);
  const toxFiles = (tox?.deps ?? []).flatMap(
    (it) => readFolder(/^-r ?([\w./-]+)$/.exec(it)?.[1] ?? "") || [],
  );

  const extras = chosen(tox?.extras, [
    ...keysAt(project, "project", "optional-dependencies"),
    ...keysAt(project, "tool", "poetry", "extras"),
    ...setupExtras(setupText),
  ]);
  const groups = chosen(tox?.groups, keysAt(project, "dependency-groups"));
  const poetryGroups = entriesAt(project, "tool", "poetry", "group");
  const optionalPoetryGroups = forTests(
    poetryGroups.filter(([, group]) => valueAt(group, "optional")).map(([name]) => name),
  );

  // pip has read groups only since 25.1, and never those of other tools, so they are spelled out.
  const own = textsAt(project, "project", "dependencies");
  const pdmGroups = valueAt(project, "tool", "pdm", "dev-dependencies");
  const hatch = valueAt(project, "tool", "hatch", "envs");
  const listed = [
    ...(isPackage ? [] : own),
    ...(tox?.deps ?? []),
    ...groups.flatMap((name) => groupMembers(project, name, new Set())),
    ...textsAt(project, "tool", "uv", "dev-dependencies"),
    ...forTests(keysAt(pdmGroups)).flatMap((name) => textsAt(pdmGroups, name)),
    ...["default", "test", "hatch-test"].flatMap((it) => textsAt(hatch, it, "dependencies")),
  ].filter((it) => /^\w[ -~]{0,199}$/.test(it));

  const files = [...new Set([...requirementFiles(tree, folder), ...toxFiles])];
  const pipfile = tree.toml(join(folder, "Pipfile"));
  const names = [
    ...own,
    ...listed,
    ...extras.flatMap((name) => textsAt(project, "project", "optional-dependencies", name)),
    ...keysAt(project, "tool", "poetry", "dependencies"),
    ...keysAt(project, "tool", "poetry", "dev-dependencies"),
    ...poetryGroups.flatMap(([, group]) => keysAt(group, "dependencies")),
    ...["packages", "dev-packages"].flatMap((section) => keysAt(pipfile, section)),
    ...requirementLines(
      tree,
      files.map((name) => join(folder, name)),
    ),
  ].map((it) => (/^[\w.-]*/.exec(it.trim())?.[0] ?? "").toLowerCase().replace(/[_.]/g, "-"));

  const itself = extras.length > 0 ? `.[${extras.join(",")}]` : ".";
  return {
    // A plugin of pytest brings pytest with it.
    names: names.some((it) => it.startsWith("pytest-")) ? [...names, "pytest"] : names,
    areKnown:
      names.some((it) => it.startsWith("pytest")) ||
      extras.length > 0 ||
      Boolean(tox?.commands.length),
    extras,
    groups,
    optionalPoetryGroups,
    pipArguments: [
      ...files.map((name) => `-r ${name}`),
      ...(isPackage ? [`-e ${quoteWord(itself)}`] : []),
      ...[...new Set(listed)].slice(0, 100).map(quoteWord),
    ],
  };
}

/** Those of `declared` that tox names, or else those that are named for tests. */
function chosen(byTox: string[] | undefined, declared: string[]): string[] {
  const named = (byTox ?? []).filter((it) => /^\w[\w.-]{0,50}$/.test(it) && declared.includes(it));
  return named.length > 0 ? named.slice(0, 10) : forTests(declared);
}

/** A set for development has linters and more, so it is taken only where none is for tests. */
function forTests(names: string[]): string[] {
  const matching = (pattern: RegExp): string[] => names.filter((it) => pattern.test(it));
  const [best] = [/^(tests?|testing)$/, FOR_DEVELOPMENT, FOR_TESTS]
    .map(matching)
    .filter((it) => it[0]);
  return [...new Set(best)].slice(0, 3);
}

function setupExtras(text: string): string[] {
  const start = text.search(/extras_require/i);
  const keys = text.slice(start, start + 5000).matchAll(/(?:['"](\w+)['"] ?[:\]]|^(\w+) ?=)/gm);
  return start < 0 ? [] : [...keys].map(([, quoted, bare]) => quoted ?? bare ?? "");
}

function groupMembers(project: unknown, name: string, seen: Set<string>): string[] {
  if (seen.has(name) || seen.size >= MAX_INCLUDES) return [];
  seen.add(name);
  return listAt(project, "dependency-groups", name).flatMap((member) => {
    const included = textAt(member, "include-group");
    return included ? groupMembers(project, included, seen) : (textAt(member) ?? []);
  });
}

/** From `folder`: the project's own requirements, then those of its tests. */
function requirementFiles(tree: Tree, folder: string): string[] {
  const all = ["", "requirements", "tests", "test"].flatMap((below) =>
    tree.filesIn(join(folder, below)).map((name) => join(below, name)),
  );
  const purposeOf = (path: string): string =>
    path.replace(/\.txt$/, "").replace(/[-_./]?requirements[-_./]?/, "");
  const files = all.filter((it) => /^[\w./-]{1,80}\.txt$/.test(it) && it.includes("requirements"));

  const purposes = forTests(files.map(purposeOf));
  return [
    ...files.filter((path) => /^(base)?$/.test(purposeOf(path))),
    ...files.filter((path) => purposes.includes(purposeOf(path))),
  ];
}

function requirementLines(tree: Tree, paths: string[]): string[] {
  const files = new Set(paths);
  const lines: string[][] = [];
  for (const path of files) {
    const text = tree.text(path) ?? "";
    lines.push(text.split("\n"));
    for (const [, name = ""] of text.matchAll(/^(?:-r|--requirement)[ =]*(\S+)/gm)) {
      const included = readFolder(join(parentOf(path), name));
      if (included && nameOf(included) && files.size < MAX_INCLUDES) files.add(included);
    }
  }
  return lines.flat();
}
