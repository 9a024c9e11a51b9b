// The real test runners, on small projects of our own. Those that take long to install or to
// compile with are met through their recorded output, in test/test-results.
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { execa } from "execa";
import { afterAll, beforeAll, expect, test } from "vitest";
import { folderWith } from "../support/folder.ts";
import { collect } from "../test-results/collect.ts";
import { cargo, go } from "../test-results/projects/compiled.ts";
import { maven } from "../test-results/projects/java.ts";
import { ava, expectStyle, mocha, nodeTest, tape } from "../test-results/projects/node.ts";
import { minitest, pytest, rspec, unittest } from "../test-results/projects/scripting.ts";

const tools = mkdtempSync(join(tmpdir(), "issuedock-runners-"));
const NODE = `node-linux-${process.arch}`;
const PACKAGES = ["jest@30", "vitest@3", "mocha@11", "ava@6", "tape@5", "c8@10", "pnpm@9"];
const NODES = [18, 24].map((version) => `node${version}@npm:${NODE}@${version}`);
const OLD_MOCHA = join(tools, "old/node_modules/.bin/mocha");
const PATH = [join(tools, "node_modules/.bin"), join(tools, "venv/bin"), process.env.PATH].join(
  ":",
);

beforeAll(async () => {
  const run = (command) => execa("sh", ["-ec", command], { cwd: tools });
  await Promise.all([
    // Two versions of Node would fight over the name `node`.
    run(
      `npm install --prefix . ${PACKAGES.join(" ")}; npm install --prefix nodes --no-bin-links ${NODES.join(" ")}`,
    ),
    run("npm install --prefix old mocha@5"),
    run(
      "python3 -m venv venv; venv/bin/pip install pytest pytest-xdist pytest-timeout tox coverage",
    ),
  ]);
}, 600_000);
afterAll(() => rmSync(tools, { recursive: true, force: true }));

function project(files) {
  const root = folderWith(files);
  symlinkSync(join(tools, "node_modules"), join(root, "node_modules"));
  const run = (command) => collect(root, command, { env: { PATH } });
  return { run };
}

const node = (version) => `${tools}/nodes/node_modules/node${version}/bin/node`;

test.each([
  ["node:test 18", nodeTest, `${node(18)} --test`, 1],
  ["node:test 24", nodeTest, `${node(24)} --test`, 1],
  ["Jest", expectStyle, "jest --bail", 1],
  ["Vitest", expectStyle, "vitest run --globals --bail 1", 1],
  ["Mocha", mocha, "c8 mocha", 3],
  ["Mocha that would bail", mocha, "mocha --bail --parallel --jobs 2", 1],
  ["Mocha 5", mocha, `${OLD_MOCHA} --bail`, 1],
  ["AVA", ava, "ava", 1],
  ["tape", tape, "tape test/cart.js > /dev/null", 1],
  ["pytest", pytest, "pytest", 2],
  ["pytest with a path of its own", pytest, "PYTHONPATH=. python -m pytest -x", 1],
  ["pytest with xdist", pytest, "pytest -n 2", 1],
  ["unittest", unittest, "python -m unittest --failfast", 1],
  ["go test", go, "go test ./broken ./cart ./till", 1],
  ["cargo test", cargo, "cargo test --quiet", 101],
  ["Maven", maven, "mvn --batch-mode verify", 1],
  ["RSpec", rspec, "rspec --fail-fast --order random", 1],
  ["Minitest", minitest, "rake test", 1],
])("%s gives each test's result", async (_, { files, results }, command, exitCode) => {
  const outcome = await project(files).run(command);
  expect(outcome.results, outcome.output).toEqual(results);
  expect([outcome.run.complete, outcome.exitCode]).toEqual([true, exitCode]);
});

test.each([
  [mocha, "mocha other/broken.js", { "other/broken.js": "load" }],
  [mocha, `${OLD_MOCHA} other/broken.js`, { "other/broken.js": "load" }],
  [mocha, "mocha other/hook.js", { 'other/hook.js › shop › "before all" hook': "error" }],
  [rspec, "rspec spec other", { "other/broken_spec.rb": "load" }],
  [minitest, "ruby other/broken_test.rb", { "other/broken_test.rb": "load" }],
  [go, "go test -timeout 3s ./panics ./slow", go.crashes],
  [
    { files: { ...pytest.files, "conftest.py": "import no_such" } },
    "pytest",
    { "conftest.py": "load" },
  ],
  [
    { files: { ...cargo.files, "till/tests/api.rs": "fn a() { b() }" } },
    "cargo test -p till",
    { "till/tests/api.rs": "load" },
  ],
])("a runner that cannot go on says so: %#", async ({ files }, command, expected) => {
  const { results, run } = await project(files).run(command);
  expect([results, run.complete]).toEqual([expected, false]);
});

test("cargo test is read when it is verbose, has a harness of its own, or crashes", async () => {
  const { run } = project({
    "Cargo.toml": `[package]\nname = "x"\nedition = "2024"\n[[test]]\nname = "own"\nharness = false`,
    "src/lib.rs": "/// ```\n/// ```\n/// ```compile_fail\n/// x\n/// ```\npub fn f() {}",
    "tests/own.rs": "fn main() {}",
    "tests/crash.rs": "#[test] fn a() {} #[test] fn z() { std::process::abort() }",
  });
  const outcome = await run("cargo test --verbose -- --test-threads=1");
  expect(outcome.run.complete).toBe(false);
  expect(outcome.results).toEqual({
    "tests/crash.rs › a": "passed",
    "tests/crash.rs": "error",
    "tests/own.rs": "passed",
    "x (doc) › src/lib.rs - f": "passed",
    "x (doc) › src/lib.rs - f (2)": "passed",
  });
});

test("go test prints what it always does, and its cached results count", async () => {
  const { run } = project(go.files);
  const { output } = await run("go test ./cart ./till");
  expect(output).toMatch(/got 2, want 3\n--- FAIL: TestTable\/two_items/);
  expect(output).not.toMatch(/only when verbose|=== RUN|"Action"/);

  const again = await run("go test ./till");
  expect(again.output).toBe("ok  \texample.test/shop/till\t(cached)\n");
  expect(again.run.tests).toEqual([
    { id: "example.test/shop/till › TestAdds", file: "till/till_test.go", status: "passed" },
  ]);
  expect((await run("go test -v ./cart")).output).toContain("only when verbose");
  expect(JSON.parse((await run("go test -json ./till | tail -1")).output).Action).toBe("pass");
});

test("pytest is found under tox, and the pytest that a test starts is not counted", async () => {
  const { run } = project({
    "tox.ini":
      "[testenv]\nskip_install = true\nallowlist_externals = pytest\nsetenv = PYTHONPATH = lib\ncommands = pytest tests",
    "fixtures/test_inner.py": "def test_fails(): assert False",
    "tests/test_outer.py": `
import os, subprocess, time, pytest
def test_looks():
    assert os.environ["PYTHONPATH"] == "lib"
    assert subprocess.run(["pytest", "fixtures"]).returncode == 1
@pytest.mark.timeout(0.1)
def test_hangs(): time.sleep(60)`,
  });
  expect((await run("tox -e py")).results).toEqual({
    "tests/test_outer.py › py › test_looks": "passed",
    "tests/test_outer.py › py › test_hangs": "timeout",
  });
});

test("the hooks do not count in a Python project's coverage", async () => {
  const { run } = project({ "test_a.py": "def test_a(): pass" });
  const { results, exitCode } = await run(
    "coverage run -m pytest; coverage report --fail-under=100",
  );
  expect([results, exitCode]).toEqual([{ "test_a.py › test_a": "passed" }, 0]);
});

test("pnpm goes on to the packages after one that fails", async () => {
  const manifest = (name, dependencies) =>
    JSON.stringify({ name, dependencies, scripts: { test: "mocha" } });
  const { run } = project({
    "package.json": "{}",
    "pnpm-workspace.yaml": "packages: [a, b]",
    "a/package.json": manifest("a"),
    "a/test/x.js": `it("works", () => null.x);`,
    "b/package.json": manifest("b", { a: "workspace:*" }),
    "b/test/x.js": `it("works", () => {});`,
  });
  expect(await run("pnpm -r test")).toMatchObject({
    results: { "a/test/x.js › works": "error", "b/test/x.js › works": "passed" },
    run: { complete: true },
    exitCode: 1,
  });
});
