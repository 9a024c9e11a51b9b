// Whatever a repository holds, detection gives an answer, and nothing in it is unsafe.
import fc from "fast-check";
import { expect, test } from "vitest";
import { detectEnvironments, readRepositoryFiles } from "../../src/environment/detect.ts";
import { environment } from "../../src/environment/environment.ts";
import { holds } from "../support/property.ts";
import { commands, detect, workflow } from "./repository.ts";

const NOTHING_SET = { config: {}, repository: {} };

const ODD = [
  ...[
    "",
    "..",
    "../x",
    "/etc",
    ".git",
    "-o",
    "a;b",
    "$(id)",
    "a b",
    "'",
    "\n",
    "\0",
    "*",
    "80",
    "70000",
  ],
  ...[
    "__proto__",
    "constructor",
    "PATH",
    "LD_PRELOAD",
    "https_proxy",
    "SSL_CERT_FILE",
    "ISSUEDOCK_A",
  ],
  ...[
    "${{ secrets.A }}",
    "${{ matrix.a }}",
    "${{ env.A }}",
    "${{ (",
    "${{ needs.a }}",
    "$A",
    "\ue000",
  ],
];
const PLAIN = ["A", "a", "web", "20", "3.12", "postgres:16", "redis", "5433:5432", "libpq-dev"];
const word = fc.oneof(
  fc.constantFrom(...ODD),
  fc.constantFrom(...PLAIN),
  fc.string({ maxLength: 6 }),
);
const words = fc.dictionary(word, word, { maxKeys: 3 });
const orAnything = (shape) =>
  fc.oneof({ arbitrary: shape, weight: 12 }, fc.jsonValue({ maxDepth: 2 }));
const some = (shape) => orAnything(fc.record(shape, { requiredKeys: [] }));
const filled = (...templates) =>
  fc
    .tuple(fc.constantFrom(...templates), word, word)
    .map(([text, a, b]) => text.replaceAll("#1", () => a).replaceAll("#2", () => b));

const line = filled(
  ...[
    "cd #1",
    "export #1=#2",
    'echo "#1=#2" >> $GITHUB_ENV',
    "sudo apt-get install #1 #2",
    "#1=#2 go test",
  ],
  ...[
    "npm i -g pnpm@#1",
    "npm run #1",
    "make -C #1 #2",
    "cargo +#1 test",
    "uv run #1 pytest",
    "tox -e #1",
  ],
  ...[
    "docker run -p #1 -e POSTGRES_USER=#2 postgres",
    "docker compose -f #1 up",
    "npm publish #1",
    "#1 #2",
  ],
);
const script = fc.array(line, { maxLength: 3 }).map((lines) => lines.join("\n"));
const container = some({
  image: fc.oneof(word, filled("postgres:#1", "mysql")),
  ports: fc.array(filled("#1:5432", "#1"), { maxLength: 2 }),
  env: fc.record({ POSTGRES_USER: word, POSTGRES_PASSWORD: word, MYSQL_DATABASE: word }),
  environment: fc.array(filled("POSTGRES_DB=#1", "#1=postgres://#2"), { maxLength: 2 }),
  build: word,
});
const step = fc.oneof(
  some({ run: script, env: words, "working-directory": word, if: word }),
  fc.record({
    uses: fc.constantFrom(
      "actions/setup-node@v4",
      "actions/checkout@v4",
      "a/setup-postgres@1",
      "./web",
    ),
    with: some({
      "node-version": word,
      "node-version-file": word,
      path: word,
      port: word,
      user: word,
    }),
  }),
);
const steps = fc.array(step, { maxLength: 4 }).map((all) => [...all, { run: "go test" }]);
const job = fc.record(
  {
    steps,
    env: orAnything(words),
    container: word,
    services: fc.dictionary(word, container, { maxKeys: 2 }),
    strategy: some({
      matrix: some({ a: fc.array(word), include: fc.array(words, { maxLength: 2 }) }),
    }),
  },
  { requiredKeys: ["steps"] },
);

const asJson = (shape) => shape.map((it) => JSON.stringify(it));
const FILES = {
  ".github/workflows/ci.yml": asJson(
    fc.record({ on: fc.constant("push"), jobs: fc.record({ test: job }) }),
  ),
  "web/action.yml": asJson(
    fc.record({ runs: fc.record({ using: fc.constant("composite"), steps }) }),
  ),
  ".devcontainer.json": asJson(
    some({
      image: filled("node:#1"),
      containerEnv: words,
      postCreateCommand: script,
      dockerComposeFile: word,
    }),
  ),
  "compose.yaml": asJson(some({ services: fc.dictionary(word, container, { maxKeys: 2 }) })),
  "package.json": asJson(
    some({
      scripts: some({ test: script, a: script }),
      packageManager: filled("pnpm@#1"),
      engines: some({ node: word }),
    }),
  ),
  "pyproject.toml": filled('[project]\nrequires-python = "#1"\n[dependency-groups]\ntest = ["#2"]'),
  "tox.ini": filled("[testenv]\ndeps = #1\nextras = #2\nsetenv = #1 = #2\ncommands = pytest"),
  "pom.xml": filled(
    "<project><properties><java.version>#1</java.version></properties>#2</project>",
  ),
  "go.work": filled("go #1\nuse ./#2"),
  Makefile: script.map((it) => `a test:\n\t${it}`),
  justfile: script.map((it) => `test *a: test\n  ${it}`),
  ".nvmrc": word,
  ".tool-versions": filled("#1 #2", "python #1"),
};
const repository = fc.record(
  Object.fromEntries(
    Object.entries(FILES).map(([path, text]) => [
      path,
      fc.oneof({ arbitrary: text, weight: 12 }, fc.uint8Array()),
    ]),
  ),
  { requiredKeys: [] },
);

test("no repository makes detection throw, or yields an unsafe value", () => {
  const seen = { variables: 0, services: 0, packages: 0 };
  holds(
    fc.property(repository, word, (files, folder) => {
      const { candidates, notes } = detect({ ...files, [`${folder}/Cargo.toml`]: "" });
      expect(candidates.length).toBeGreaterThan(0);
      expect(notes.join("")).not.toMatch(/[\p{Cc}\ue000\ue001]/u);

      for (const found of candidates) {
        const all = [...found.setup, ...found.verify];
        const names = [
          ...found.variables.map(({ name }) => name),
          ...all.flatMap((it) => Object.keys(it.variables)),
        ];
        expect(environment.parse(found)).toEqual(found);
        expect(JSON.stringify(found)).not.toMatch(/[\ue000\ue001]|\\u0000/);

        for (const { version = "1" } of [...found.toolchains, ...found.services])
          expect(version).toMatch(/^[\d.^~<>=| -]+$/);
        for (const { name } of found.packages) expect(name).toMatch(/^[a-z0-9][a-z0-9+.-]+$/);
        for (const name of names)
          expect(name).toMatch(/^(?!PATH$|LD_|https_proxy|SSL_CERT|ISSUEDOCK_)[A-Za-z_]\w*$/);
        for (const { folder } of all)
          expect(folder).not.toMatch(/^[/-]|(^|\/)(\.\.|\.git)(\/|$)|[;$'*\n]/);
        for (const { run } of all) expect(run).not.toMatch(/^npm publish|secrets\./m);
        for (const { user, password, database, aliases } of found.services) {
          for (const text of [user, password, database, ...aliases])
            expect(text ?? "").not.toMatch(/^-|[\s;$'"`\\]/);
        }
        for (const key of Object.keys(seen)) seen[key] += found[key].length;
      }
    }),
  );
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(0);
});

test("of 100,000 files, only a bounded number are read", async () => {
  const paths = Array.from({ length: 50_000 }, (_, at) => [
    `p${at}/package.json`,
    `.github/workflows/${at}.yml`,
  ]).flat();
  const read = async (path) =>
    Buffer.from(path.endsWith("json") ? '{"scripts": {"test": "mocha"}}' : "on: push");
  const files = await readRepositoryFiles(paths, read, NOTHING_SET);
  const { candidates, notes } = detectEnvironments(files, NOTHING_SET);

  expect(files.contents.size).toBeLessThan(100);
  expect(candidates[0].verify).toHaveLength(8);
  expect(notes).toEqual([
    expect.stringContaining("Only the first 8 projects"),
    expect.stringContaining("Only 40 of"),
  ]);
});

test("scripts and actions that call each other without end are cut off", () => {
  const files = {
    "package.json": { scripts: { test: `mocha; ${"npm test; ".repeat(50)}` } },
    "a/action.yml": {
      runs: { using: "composite", steps: Array.from({ length: 100 }, () => ({ uses: "./a" })) },
    },
    ...workflow({ test: [{ uses: "./a" }] }),
  };
  const { candidates, notes } = detect(files);
  expect(commands(candidates[0])).toEqual(["test: npm test"]);
  expect(notes).toContainEqual(expect.stringContaining("too many steps"));
});
