import { describe, expect, test } from "vitest";
import { best, commands, detect, packageJson, toolchains, variables } from "./repository.ts";

const withDependencies = (fields = {}) => packageJson({ devDependencies: { a: "1" }, ...fields });
const pythonTests = { "tests/test_a.py": "" };
const pom = (inner) => ({ "pom.xml": `<project>${inner}</project>` });

function expectEnvironment([, files, needed, ...expected]) {
  const found = best(files);
  expect([toolchains(found), ...commands(found)]).toEqual([needed, ...expected]);
}

test.for([
  ["no dependencies need no toolchain", packageJson(), "", "test: npm test"],
  [
    "a version alone needs Node",
    packageJson({ engines: { node: ">= 20.x" } }),
    "node >=20",
    "test: npm test",
  ],
  [
    "npm's lock file",
    { ...withDependencies(), "package-lock.json": "" },
    "node, cc",
    "install: npm ci",
    "test: npm test",
  ],
  [
    "no lock file is written",
    withDependencies(),
    "node, cc",
    "install: npm install --no-package-lock",
    "test: npm test",
  ],
  [
    "the script that npm init writes",
    packageJson({ scripts: { test: 'echo "Error: no test specified" && exit 1' } }),
    "",
  ],
  [
    "a script that watches",
    packageJson({ scripts: { test: "jest --watch", "test:ci": "jest" } }),
    "",
    "test: npm run test:ci",
  ],
  [
    "only a plain version is taken",
    withDependencies({ packageManager: "pnpm@9.1.0+sha512.a; rm" }),
    "node, pnpm 9.1.0, cc",
    "install: pnpm install --no-lockfile",
    "test: pnpm test",
  ],
  [
    "pnpm's version by its lock file",
    { ...withDependencies(), "pnpm-lock.yaml": "lockfileVersion: '6.0'\n" },
    "node, pnpm 8, cc",
    "install: pnpm install --frozen-lockfile",
    "test: pnpm test",
  ],
  [
    "Yarn 1",
    { ...withDependencies(), "yarn.lock": "# yarn lockfile v1\n" },
    "node, yarn 1, cc",
    "install: yarn install --frozen-lockfile",
    "test: yarn test",
  ],
  [
    "Yarn Berry by its lock file",
    { ...withDependencies(), "yarn.lock": "__metadata:\n  version: 8\n" },
    "node, yarn 4, cc",
    "install: yarn install --immutable",
    "test: yarn test",
  ],
  [
    "Bun runs the script, and not its own runner",
    { ...withDependencies(), "bun.lock": "" },
    "node, bun, cc",
    "install: bun install --frozen-lockfile",
    "test: bun run test",
  ],
  [
    "packageManager decides between lock files",
    {
      ...withDependencies({ packageManager: "npm@10.8.0" }),
      "yarn.lock": "",
      "package-lock.json": "",
    },
    "node, npm 10.8.0, cc",
    "install: npm ci",
    "test: npm test",
  ],
  [
    "an addon's install is a build",
    { ...packageJson(), "binding.gyp": "" },
    "node, cc, python",
    "build: npm install --no-package-lock",
    "test: npm test",
  ],
  [
    "an entry point that is built",
    packageJson({ main: "dist/index.js", scripts: { build: "tsc", test: "mocha" } }),
    "",
    "build: npm run build",
    "test: npm test",
  ],
  [
    "lints that change nothing",
    packageJson({ scripts: { lint: "eslint --fix", typecheck: "tsc", test: "mocha" } }),
    "",
    "lint: npm run typecheck",
    "test: npm test",
  ],
  [
    "a lint that the tests run",
    packageJson({ scripts: { lint: "eslint", pretest: "npm run lint", test: "mocha" } }),
    "",
    "test: npm test",
  ],
  [
    "a workspace with no script of its own",
    {
      "package.json": { workspaces: ["a"] },
      "a/package.json": { scripts: { test: "mocha" } },
      "a/a.test.js": "",
    },
    "node, cc",
    "install: npm install --no-package-lock",
    "test: npm test --workspaces --if-present",
  ],
  [
    "a build that publishes",
    packageJson({ main: "dist/a.js", scripts: { build: "tsc && npm publish", test: "mocha" } }),
    "",
    "test: npm test",
  ],
])("Node: %s", expectEnvironment);

test.for([
  [
    "requirements",
    { "requirements.txt": "", "requirements-dev.txt": "", ...pythonTests },
    "python, cc",
    "install: pip install -r requirements.txt -r requirements-dev.txt pytest",
    "test: python -m pytest",
  ],
  [
    "an extra for tests",
    {
      "pyproject.toml":
        '[project]\nrequires-python = "~=3.10"\n[project.optional-dependencies]\ndocs = []\ntest = ["pytest"]',
    },
    "python ^3.10, cc",
    "install: pip install -e '.[test]' pytest",
    "test: python -m pytest",
  ],
  [
    "dependency groups that include each other",
    {
      "pyproject.toml":
        '[dependency-groups]\nbase = ["a>=1", {include-group = "test"}]\ntest = [{include-group = "base"}, "pytest", "--index-url=x"]',
    },
    "python, cc",
    "install: pip install 'a>=1' pytest",
    "test: python -m pytest",
  ],
  [
    "uv",
    { "pyproject.toml": '[dependency-groups]\ndev = []\ntests = ["pytest"]', "uv.lock": "" },
    "python, uv, cc",
    "install: uv sync --frozen --group tests",
    "test: uv run --no-sync pytest",
  ],
  [
    "uv without pytest",
    { "pyproject.toml": "[tool.pytest]", "uv.lock": "" },
    "python, uv, cc",
    "install: uv sync --frozen",
    "install: uv pip install pytest",
    "test: uv run --no-sync pytest",
  ],
  [
    "Poetry",
    {
      "pyproject.toml":
        '[tool.poetry.dependencies]\npython = "^3.9"\n[tool.poetry.group.test]\noptional = true\ndependencies = { pytest = "*" }',
    },
    "python ^3.9, poetry, cc",
    "install: poetry install --no-interaction --with test",
    "test: poetry run pytest",
  ],
  [
    "what tox installs and runs",
    {
      "setup.py": "",
      "tox.ini":
        "[testenv]\ndeps =\n  mock\n  old: six\n  -r{toxinidir}/ci.txt\ncommands = {envpython} -m unittest {posargs}\n[flake8]\ndeps = no",
    },
    "python, cc",
    "install: pip install -r ci.txt -e . mock",
    "test: python -m unittest",
  ],
  [
    "an extension is a build",
    { "setup.py": "setup(ext_modules=[a], python_requires='>=3.8, !=3.9.0')", ...pythonTests },
    "python >=3.8, cc",
    "build: pip install -e . pytest",
    "test: python -m pytest",
  ],
  [
    "Django",
    { "requirements.txt": "Django", "manage.py": "", "shop/tests.py": "" },
    "python, cc",
    "install: pip install -r requirements.txt",
    "test: python manage.py test",
  ],
])("Python: %s", expectEnvironment);

test.for([
  [
    "a Go module",
    { "go.mod": "go 1.22\ntoolchain go1.23.4\n" },
    "go >=1.23.4, cc",
    "install: go mod download",
    "test: go test ./...",
  ],
  ["vendored Go", { "go.mod": "", "vendor/modules.txt": "" }, "go, cc", "test: go test ./..."],
  [
    "a Go workspace",
    { "go.work": "use (\n\t./a\n\t../b\n)\n", "a/go.mod": "" },
    "go, cc",
    "install: go mod download",
    "test: go test ./a/...",
  ],
  [
    "a crate",
    { "Cargo.toml": '[package]\nedition = "2024"' },
    "rust >=1.85, cc",
    "install: cargo fetch",
    "test: cargo test",
  ],
  [
    "a crate with members",
    { "Cargo.toml": '[package]\n[workspace]\nmembers = ["a"]', "Cargo.lock": "" },
    "rust, cc",
    "install: cargo fetch --locked",
    "test: cargo test --workspace",
  ],
  [
    "Maven, with its wrapper's version",
    {
      ...pom(
        "<properties><v>17</v><maven.compiler.release>${v}</maven.compiler.release></properties>",
      ),
      ".mvn/wrapper/maven-wrapper.properties":
        "distributionUrl=https://example.test/apache-maven-3.9.6-bin.zip",
    },
    "java >=17, maven 3.9.6",
    "build: mvn -B test-compile",
    "test: mvn -B test",
  ],
  [
    "a Java that new compilers refuse",
    pom("<properties><maven.compiler.source>1.7</maven.compiler.source></properties>"),
    "java >=8 <20, maven",
    "build: mvn -B test-compile",
    "test: mvn -B test",
  ],
  [
    "Gradle",
    {
      "build.gradle.kts": "languageVersion = JavaLanguageVersion.of(21)",
      "gradle/wrapper/gradle-wrapper.properties":
        "distributionUrl=https\\://example.test/gradle-8.10-bin.zip",
    },
    "java 21, gradle 8.10",
    "test: gradle --no-daemon test",
  ],
  [
    "RSpec",
    { Gemfile: 'ruby "~> 3.2"', "spec/a_spec.rb": "" },
    "ruby ^3.2, cc",
    "install: bundle install",
    "test: bundle exec rspec",
  ],
  [
    "Minitest",
    { Gemfile: "", Rakefile: "", "test/a_test.rb": "" },
    "ruby, cc",
    "install: bundle install",
    "test: bundle exec rake test",
  ],
  [
    "Zig",
    { "build.zig": "", "build.zig.zon": '.minimum_zig_version = "0.14.0",' },
    "zig ~0.14.0",
    "test: zig build test",
  ],
  ["Make", { Makefile: "test := 1\ncheck: all\n" }, "cc", "test: make check"],
  [
    "CMake",
    { "CMakeLists.txt": 'project(a)\noption(A_BUILD_TESTS "" OFF)\nenable_testing()' },
    "cc, cmake",
    "build: cmake -S . -B cmake-build -DA_BUILD_TESTS=ON && echo '*' > cmake-build/.gitignore",
    "build: cmake --build cmake-build --parallel 2",
    "test: ctest --test-dir cmake-build --output-on-failure --no-tests=error",
  ],
  ["nothing", { "README.md": "" }, ""],
])("%s", expectEnvironment);

describe("several projects", () => {
  const web = { "web/package.json": { scripts: { test: "vitest" } }, "web/a.test.ts": "" };

  test.for([
    [
      "a manifest with no tests is passed over",
      { "go.mod": "", "package.json": {} },
      ["go mod download", "go test ./..."],
    ],
    ["a project below the root", web, ["web: npm test"]],
    [
      "one in another language",
      { "Cargo.toml": "", ...web },
      ["cargo fetch", "cargo test", "web: npm test"],
    ],
    ["a member of a workspace", { ...packageJson(), ...web }, ["npm test"]],
    [
      "examples, docs and fixtures",
      {
        "examples/a/go.mod": "",
        "api-docs/go.mod": "",
        "test/fixtures/Cargo.toml": "",
        "vendor/a/go.mod": "",
      },
      [],
    ],
    [
      "a helper with no tests",
      { "Cargo.toml": "", "support/build.gradle": "" },
      ["cargo fetch", "cargo test"],
    ],
    [
      "a Makefile beside a manifest with no tests",
      { "requirements.txt": "", Makefile: "test:\n" },
      ["pip install -r requirements.txt", "make test"],
    ],
  ])("%s", ([, files, expected]) => {
    const { setup, verify } = best(files);
    expect(
      [...setup, ...verify].map(({ folder, run }) => (folder ? `${folder}: ${run}` : run)),
    ).toEqual(expected);
  });

  test("each is also offered alone, and then the Makefile", () => {
    const { candidates } = detect({ "build.zig": "", Makefile: "test:\n", ...web });
    expect(candidates.map(({ verify }) => verify.map(({ run }) => run))).toEqual([
      ["zig build test", "npm test"],
      ["zig build test"],
      ["npm test"],
      ["make test"],
    ]);
  });
});

test("a library that a dependency is compiled against is found through included files", () => {
  const files = {
    "requirements.txt": "-r deps/base.txt",
    "deps/base.txt": "-r ../requirements.txt\nPsycopg2==2.9",
  };
  expect(best(files).packages.map(({ name }) => name)).toEqual(["libpq-dev"]);
});

test("tox's variables are kept, except those that the sandbox sets", () => {
  const files = {
    "tox.ini": "[testenv]\nsetenv =\n  MODE = test\n  PATH = /bin\n  A = {env:B}",
    ...pythonTests,
  };
  expect(variables(best(files))).toEqual({ MODE: "test" });
});

test.for([
  [".nvmrc", "v20.11.1\n", "node 20.11.1"],
  [".nvmrc", "# ours\nlts/iron\n", "node 20"],
  [".nvmrc", "lts/*", "node >=18"],
  [".node-version", "22", "node 22"],
  [".tool-versions", "python 3.12.1\nnodejs 22.1.0 20.0.0 # two", "node 22.1.0"],
  ["mise.toml", '[tools]\nnode = { version = "22" }', "node 22"],
])("%s with %j gives %s", ([path, text, expected]) => {
  expect(toolchains(best({ ...packageJson({ engines: { node: ">=18" } }), [path]: text }))).toBe(
    expected,
  );
});

test.for([
  [{ "setup.py": "", ".python-version": "3.10\n3.9" }, "python 3.10, cc"],
  [
    { "Cargo.toml": "", "rust-toolchain.toml": '[toolchain]\nchannel = "nightly-2025-01-01"' },
    "rust nightly, cc",
  ],
  [{ "Cargo.toml": "", "rust-toolchain": "1.80.0" }, "rust 1.80.0, cc"],
  [{ ...pom(""), ".sdkmanrc": "java=21.0.2-tem" }, "java 21, maven"],
  [{ ...pom(""), ".java-version": "1.8" }, "java 8, maven"],
  [{ Gemfile: "", ".ruby-version": "ruby-3.3.0" }, "ruby 3.3.0, cc"],
  [{ "api/go.mod": "", ".go-version": "1.21", "api/.go-version": "1.22" }, "go 1.22, cc"],
])("%j needs %s", ([files, expected]) => {
  expect(toolchains(best(files))).toBe(expected);
});

test.for([
  ["package.json", '{\n"a": }', "package.json:2: value expected."],
  ["Cargo.toml", "\n[package", "Cargo.toml:2: "],
  ["pom.xml", "<project><a></project>", "pom.xml:1: "],
  ["go.mod", Buffer.from("go 1.22\n// \xe9", "latin1"), "go.mod:2: this line is not valid UTF-8."],
  [".github/workflows/ci.yml", "on: push\njobs: [", ".github/workflows/ci.yml:2: "],
])("a broken %s is named in a note", ([path, content, problem]) => {
  expect(detect({ [path]: content }).notes).toEqual([expect.stringContaining(problem)]);
});

test.for([
  ["with a byte-order mark", (text) => Buffer.from(`\ufeff${text}`)],
  ["as UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  ["with Windows line ends", (text) => text.replaceAll("\n", "\r\n")],
])("files that were saved %s say the same", ([, save]) => {
  const files = {
    "package.json": '{\n"scripts": { "test": "mocha" }\n}',
    "yarn.lock": "__metadata:\n  version: 6\n",
    ".nvmrc": "20\n",
    ".github/workflows/ci.yml":
      "on: push\njobs:\n  test:\n    steps:\n      - run: |\n          yarn\n          yarn test\n",
  };
  const saved = Object.fromEntries(Object.entries(files).map(([path, text]) => [path, save(text)]));
  expect(toolchains(best(saved))).toContain("yarn 3");
  expect(detect(saved)).toEqual(detect(files));
});

test("a pom.xml is read in the code page that it declares", () => {
  const text = `<?xml version="1.0" encoding="ISO-8859-1"?>
<project><name>Caf\xe9</name><properties><java.version>17</java.version></properties></project>`;
  expect(toolchains(best({ "pom.xml": Buffer.from(text, "latin1") }))).toBe("java >=17, maven");
});
