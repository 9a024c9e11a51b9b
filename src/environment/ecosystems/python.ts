import type { Source, Toolchain } from "../environment.ts";
import { textAt, valueAt } from "../fields.ts";
import { combine, commandsOf, type Findings, packagesFor, toolchainOf } from "../findings.ts";
import { join, upwardsFrom } from "../paths.ts";
import { isUsable } from "../sources/variables.ts";
import type { Tree } from "../tree.ts";
import type { Ecosystem } from "./ecosystem.ts";
import { type Dependencies, readDependencies } from "./python-dependencies.ts";
import { readTox, type Tox } from "./tox.ts";

const NATIVE_PACKAGES = {
  psycopg2: ["libpq-dev"],
  psycopg: ["libpq5"],
  mysqlclient: ["pkg-config", "default-libmysqlclient-dev"],
  "python-ldap": ["libldap2-dev", "libsasl2-dev"],
  "python-magic": ["libmagic1"],
  pycairo: ["pkg-config", "libcairo2-dev"],
};

type Runs = Parameters<typeof commandsOf>[2];

export const python: Ecosystem = {
  language: "python",
  manifests: [
    ...["pyproject.toml", "setup.py", "requirements.txt", "requirements-dev.txt"],
    ...["Pipfile", "tox.ini", "pytest.ini", "manage.py"],
  ],
  read,
};

function read(tree: Tree, folder: string, written: string): Findings[] {
  const has = (name: string): boolean => tree.has(join(folder, name));
  const source: Source = { kind: "manifest", path: tree.first(folder, python.manifests) };
  const project = tree.toml(join(folder, "pyproject.toml"));
  const dependencies = readDependencies(tree, folder);
  const tox = readTox(tree, folder);
  const test = otherRunner(tox) ?? testCommand(tree, folder, dependencies);
  const isPytest = test?.startsWith("pytest");
  const lacksPytest = isPytest && !dependencies.names.includes("pytest");
  const install = compilesItself(tree, folder) ? "build" : "install";

  const way = (runs: Runs, ...toolchains: Toolchain[]): Findings =>
    combine({
      toolchains: [
        pythonVersion(tree, folder) ?? toolchainOf("python", source),
        ...toolchains,
        toolchainOf("cc", source),
        ...(install === "build" && tree.hasBelow(folder, /^([^/]+\/){0,2}Cargo\.toml$/)
          ? [toolchainOf("rust", source)]
          : []),
      ],
      packages: packagesFor(dependencies.names, NATIVE_PACKAGES, source),
      variables: (tox?.variables ?? [])
        .filter(([name, value]) => !name.startsWith("COVERAGE") && isUsable(name, value, () => {}))
        .map(([name, value]) => ({
          name,
          value,
          source: tree.source("manifest", tox?.path ?? "", name),
        })),
      commands: commandsOf(folder, source, runs),
    });
  const ways: Findings[] = [];
  const { extras, groups } = dependencies;

  const isUvMember = upwardsFrom(folder).some(
    (it) =>
      tree.has(join(it, "uv.lock")) &&
      valueAt(tree.toml(join(it, "pyproject.toml")), "tool", "uv", "workspace"),
  );
  if (has("uv.lock") || (isUvMember && project)) {
    const isWorkspace = valueAt(project, "tool", "uv", "workspace") !== undefined;
    const flags = [
      ...(isWorkspace ? ["--all-packages"] : []),
      ...extras.map((name) => `--extra ${name}`),
      ...groups.filter((name) => name !== "dev").map((name) => `--group ${name}`),
    ];
    const version = pythonRange(textAt(project, "tool", "uv", "required-version"));
    const runs: Runs = [
      [install, ["uv sync --frozen", ...flags].join(" ")],
      ["install", lacksPytest && "uv pip install pytest"],
      ["test", test && `uv run --no-sync ${test}`],
    ];
    ways.push(way(runs, toolchainOf("uv", source, version)));
  } else if (has("poetry.lock") || valueAt(project, "tool", "poetry", "dependencies")) {
    const flags = [
      ...extras.map((name) => `--extras ${name}`),
      ...dependencies.optionalPoetryGroups.map((name) => `--with ${name}`),
    ];
    const runs: Runs = [
      [install, ["poetry install --no-interaction", ...flags].join(" ")],
      ["install", lacksPytest && "poetry run pip install pytest"],
      ["test", test && `poetry run ${test}`],
    ];
    ways.push(way(runs, toolchainOf("poetry", source)));
  } else if (has("Pipfile")) {
    const runs: Runs = [
      ["install", "pip install pipenv"],
      ["install", has("Pipfile.lock") ? "pipenv sync --dev" : "pipenv install --dev --skip-lock"],
      ["install", lacksPytest && "pipenv run pip install pytest"],
      ["test", test && `pipenv run ${test}`],
    ];
    ways.push(way(runs));
  }

  // A `setup` or `verify` that names .venv counts on the other one to use it too.
  const bin = written.includes(".venv/") ? ".venv/bin/" : "";
  const wanted = [...new Set([...dependencies.pipArguments, ...(isPytest ? ["pytest"] : [])])];
  ways.push(
    way([
      ["install", bin && "python3 -m venv .venv"],
      [install, wanted.length > 0 && `${bin}pip install ${wanted.join(" ")}`],
      ["test", test && `${bin}${isPytest ? `python -m ${test}` : test}`],
    ]),
  );

  if (test && tox) {
    ways.push(
      way([
        ["install", "pip install tox"],
        ["test", "tox -e py"],
      ]),
    );
  }
  return ways;
}

/** The command by which tox runs the tests, where that is not pytest with its usual settings. */
function otherRunner(tox: Tox | undefined): string | undefined {
  const runsTests =
    /^(python|coverage|django-admin)[\w ./=-]*(unittest|runtests\.py|manage\.py test|django test)\b[\w ./=-]*$|^pytest .*--(ds|doctest-modules|pyargs)\b/;
  const command = tox?.commands.find((it) => runsTests.test(it) && /^[\w ./=:-]+$/.test(it));
  return command?.replace(/^(python -m )?coverage run( -[^m]\S*)*/, "python");
}

function testCommand(tree: Tree, folder: string, { names }: Dependencies): string | undefined {
  const usesPytest =
    names.includes("pytest") ||
    tree.first(folder, ["pytest.ini", "conftest.py"]) !== undefined ||
    tree.text(join(folder, "pyproject.toml"))?.includes("pytest");
  if (usesPytest) return "pytest";

  const testFile = /(^|\/)(tests?\/.*|test_[^/]*|[^/]*_test|tests?)\.py$/;
  if (!tree.hasBelow(folder, testFile)) return undefined;
  return tree.has(join(folder, "manage.py")) ? "python manage.py test" : "pytest";
}

/** Even an editable install of such a project depends on its source. */
export function compilesItself(tree: Tree, folder: string): boolean {
  const system = valueAt(tree.toml(join(folder, "pyproject.toml")), "build-system");
  return (
    /maturin|meson|scikit|cython|pybind|setuptools.rust/i.test(JSON.stringify(system ?? "")) ||
    /ext_modules|cffi_modules/.test(tree.text(join(folder, "setup.py")) ?? "")
  );
}

/** The versions of Python that the manifests in `folder` allow. */
export function pythonVersion(tree: Tree, folder: string): Toolchain | undefined {
  const toml = (name: string, ...keys: string[]): [string, string | undefined] => [
    name,
    textAt(tree.toml(join(folder, name)), ...keys),
  ];
  const setup = (name: string): [string, string | undefined] => [
    name,
    /python_requires *= *['"]?([^'"\n]+)/.exec(tree.text(join(folder, name)) ?? "")?.[1],
  ];
  const [name, specifier] =
    [
      toml("pyproject.toml", "project", "requires-python"),
      toml("pyproject.toml", "tool", "poetry", "dependencies", "python"),
      toml("Pipfile", "requires", "python_version"),
      setup("setup.cfg"),
      setup("setup.py"),
    ].find(([, found]) => found) ?? [];
  if (!name) return undefined;

  const source = tree.source("manifest", join(folder, name), specifier);
  return toolchainOf("python", source, pythonRange(specifier));
}

/** Python's version specifiers as an npm-style range, which cannot exclude single releases. */
export function pythonRange(specifier = ""): string {
  return specifier
    .slice(0, 200)
    .replaceAll(" ", "")
    .split(",")
    .filter((clause) => !clause.startsWith("!="))
    .map((clause) =>
      clause
        .replace(/^~=(?=\d+\.\d+$)/, "^")
        .replace(/^~=/, "~")
        .replace(/^===?/, "")
        .replace(/(?<=\d)\.?(a|b|rc|dev)\d*$/, ""),
    )
    .join(" ");
}
