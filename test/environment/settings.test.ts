import { expect, test } from "vitest";
import { repoFile } from "../../src/config/settings.ts";
import { YamlFile } from "../../src/config/yaml-file.ts";
import { describeEnvironment } from "../../src/environment/describe.ts";
import {
  best,
  commands,
  detect,
  packageJson,
  services,
  toolchains,
  variables,
  workflow,
} from "./repository.ts";

const OWN_FILE = ".github/issuedock.yaml";
const read = (text) => new YamlFile("a.yaml", text).check(repoFile);

test.for([
  [
    "toolchains: { node: 20, python: 3.10, go: 1.20, ruby: 3.1, java: 1.8 }",
    { node: "20", python: "3.10", go: "1.20", ruby: "3.1", java: "8" },
  ],
  [
    "toolchains: [NodeJS@v20.x, python 3.12, rust: stable, cc]",
    { node: "20", python: "3.12", rust: "stable", cc: true },
  ],
  ["toolchains: go, cmake", { go: true, cmake: true }],
  [
    "toolchains: { go: '>= 1.22', node: false, zig: latest }",
    { go: ">=1.22", node: false, zig: true },
  ],
  ["toolchains: false", false],
  ["packages: libpq-dev g++", ["libpq-dev", "g++"]],
  ["packages: ''", []],
  ["services: [postgres, 'Redis:7']", [{ kind: "postgres" }, { kind: "redis", version: "7" }]],
  ["services: postgresql@16", [{ kind: "postgres", version: "16" }]],
  [
    "services: { postgres: 16, mysql: { port: 3307, password: 123 }, redis: false }",
    [
      { kind: "postgres", version: "16" },
      { kind: "mysql", port: 3307, password: "123" },
    ],
  ],
  ["services: [{ kind: redis, aliases: [cache] }]", [{ kind: "redis", aliases: ["cache"] }]],
  ["services: false", []],
  ["env: { TZ: UTC, PORT: 80, DEBUG: false }", { TZ: "UTC", PORT: "80", DEBUG: "false" }],
  ["env: [A=b=c]", { A: "b=c" }],
  ["folder: ./packages\\api/", "packages/api"],
  ["folder: .", ""],
  ["test_report: ./reports/*.xml", "reports/*.xml"],
])("`%s` is read as %j", ([text, expected]) => {
  expect(read(text)[text.split(":")[0]]).toEqual(expected);
});

test.for([
  ["toolchains: { pyton: 3 }", 'unknown toolchain "pyton". Did you mean "python"?'],
  [
    "toolchains: { node: 20.10 }",
    "YAML reads 20.1 and 20.10 as the same number. Write the version in quotes.",
  ],
  ["toolchains: { node: '20; reboot' }", "expected a version such as 20"],
  ["packages: [--allow-unauthenticated]", "expected a Debian package's name"],
  ["services: [mongo]", 'expected one of postgres, redis, mysql, not "mongo"'],
  ["services: [redis, redis]", "Give each a `port` of its own"],
  ["services: [redis, postgres: { port: 6379 }]", "Give each a `port` of its own"],
  ["services: { redis: { port: 80 } }", "1024"],
  ["services: { redis: { pasword: a } }", 'Did you mean "password"?'],
  ["services: { redis: { aliases: [example.test] } }", "with no dots"],
  ["env: { PATH: /bin }", "its name is reserved for the sandbox"],
  ["env: { JAVA_OPTS: -Dhttps.proxyHost=a }", "only the sandbox may set a proxy"],
  ["env: { 'A B': c }", "only letters, digits and underscores"],
  ["env: { VERSION: 3.10 }", "Write it in quotes"],
  ["folder: ../other", "expected a folder in the repository"],
  ["folder: /etc", "expected a folder in the repository"],
  ["folder: /", "expected a folder in the repository"],
  ["test_report: ../*.xml", "expected a path or glob in the repository"],
  ["image: mine", 'unknown key "image"'],
])("`%s` is refused", ([text, message]) => {
  expect(() => read(text)).toThrow(message);
});

const files = {
  ...packageJson({ packageManager: "pnpm@9.0.0", dependencies: { a: "1" } }),
  ...workflow({
    test: {
      env: { A: "workflow", B: "workflow", C: "workflow" },
      services: {
        db: { image: "postgres:15", env: { POSTGRES_DB: "shop" } },
        cache: { image: "redis" },
      },
      steps: ["sudo apt install tree", "npx mocha"],
    },
  }),
};

test("a setting is in every candidate, and the repository's file wins over the config", () => {
  const config = {
    image: "mine",
    toolchains: { node: 18, go: true },
    env: { A: "config", B: "config" },
    packages: ["jq"],
    setup: "pnpm i",
    verify: "no",
  };
  const own = {
    toolchains: { node: 20, cc: false },
    env: { A: "own" },
    verify: "pnpm test",
    test_report: "*.xml",
  };
  const { candidates } = detect({ ...files, [OWN_FILE]: own }, config);

  expect(candidates.length).toBeGreaterThan(1);
  for (const candidate of candidates) {
    expect(toolchains(candidate)).toBe("node 20, pnpm 9.0.0, go");
    expect(variables(candidate)).toMatchObject({ A: "own", B: "config" });
    expect(commands(candidate)).toEqual(["install: pnpm i", "test: pnpm test"]);
    expect(candidate).toMatchObject({
      image: { name: "mine" },
      packages: [{ name: "jq" }],
      testReport: "*.xml",
    });
  }
  expect(variables(candidates[0]).C).toBe("workflow");
});

test("false turns each part off, which leaves one candidate", () => {
  const off = Object.fromEntries(
    ["toolchains", "packages", "services", "env", "setup", "verify"].map((key) => [key, false]),
  );
  expect(detect({ ...files, [OWN_FILE]: off }, { env: { A: "a" } }).candidates).toEqual([
    { toolchains: [], packages: [], services: [], variables: [], setup: [], verify: [] },
  ]);
});

test("`services` says which there are, and what it leaves open stays as detected", () => {
  expect(services(best(files, { services: ["postgres:16", "mysql"] }))).toEqual([
    { kind: "postgres", version: "16", port: 5432, database: "shop", aliases: [] },
    { kind: "mysql", port: 3306, aliases: [] },
  ]);
});

test("`folder` picks a project, even an example, and commands that are set run there", () => {
  const two = { ...files, "examples/a/go.mod": "" };
  expect(commands(best(two, { folder: "examples/a" }))).toEqual([
    "install in examples/a: go mod download",
    "test in examples/a: go test ./...",
  ]);
  expect(commands(best(two, { folder: "examples/a", setup: false, verify: "true" }))).toEqual([
    "test in examples/a: true",
  ]);
  expect(detect(two, { folder: "api" }).notes).toContain(
    "The setting `folder` names api, which is not in the repository.",
  );
});

test("a `setup` that does more than install is a build, and its programs are provided", () => {
  const found = best({}, { setup: "npm ci && cargo build" });
  expect([toolchains(found), ...commands(found)]).toEqual([
    "node, rust",
    "build: npm ci && cargo build",
  ]);
});

test("a `verify` that names .venv gets one", () => {
  expect(
    commands(best({ "requirements.txt": "", "test_a.py": "" }, { verify: ".venv/bin/pytest" })),
  ).toEqual([
    "install: python3 -m venv .venv",
    "install: .venv/bin/pip install -r requirements.txt pytest",
    "test: .venv/bin/pytest",
  ]);
});

test("an environment is printed with the source of each value", () => {
  const found = best(
    { "api/go.mod": "module a\ngo 1.22", [OWN_FILE]: "# Ours\nservices: [postgres]" },
    { env: { TZ: "UTC" } },
  );
  expect(describeEnvironment(found).map(Object.values)).toEqual([
    ["toolchain", "go >=1.22", "api/go.mod:2"],
    ["toolchain", "cc", "api/go.mod"],
    ["service", "postgres on port 5432", ".github/issuedock.yaml:2"],
    ["variable", "TZ=UTC", "the config"],
    ["install", "go mod download  (in api)", "api/go.mod"],
    ["test", "go test ./...  (in api)", "api/go.mod"],
  ]);
});

test("a repository's text cannot control the terminal", () => {
  const [row] = describeEnvironment(best({}, { verify: "echo \u001b[2J\u202e" }));
  expect(row.value).toBe("echo \ufffd[2J\ufffd");
});
