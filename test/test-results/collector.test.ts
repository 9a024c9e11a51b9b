import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { collectTests } from "../../src/test-results/collector.ts";
import { fixture, folderWith } from "../support/folder.ts";
import { collect } from "./collect.ts";
import { nodeTest } from "./projects/node.ts";

const report = (name) => `<testsuite name="cart"><testcase name="${name}"/></testsuite>`;
const testFile = (body) =>
  `const test = require("node:test"), assert = require("node:assert");\n${body}`;
const PASSES = testFile(`test("passes", () => {});`);
const FAILS = testFile(`test("fails", () => assert.fail());`);

describe("around a command", () => {
  test("results come through npm and any reporter, and nothing is left in the checkout", async () => {
    const scripts = { test: "node -e 0 && node --test --test-reporter=spec" };
    const root = folderWith({ ...nodeTest.files, "package.json": JSON.stringify({ scripts }) });
    const before = readdirSync(root, { recursive: true });

    const { run, results, exitCode, output } = await collect(root, "npm test");
    expect(results).toEqual(nodeTest.results);
    expect(run).toMatchObject({ runners: ["node:test"], complete: true });
    expect(run.tests[0].failure.message).toContain("Cannot find module './no-such-module'");
    expect([exitCode, readdirSync(root, { recursive: true })]).toEqual([1, before]);
    expect(output).toContain("✔ adds");
  });

  test("the hooks do not count in the project's coverage", async () => {
    const command = "node --test --experimental-test-coverage";
    const { results, output } = await collect(folderWith({ "a.test.js": PASSES }), command);
    expect(results).toEqual({ "a.test.js › passes": "passed" });
    expect(output).toContain("all files");
    expect(output).not.toContain(".cjs");
  });

  test("ids are from the root, wherever the command runs", async () => {
    const root = folderWith({ "a/x.test.js": PASSES, "b/x.test.js": PASSES });
    const { results } = await collect(root, "node --test && cd ../b && node x.test.js", {
      folder: "a",
    });
    expect(results).toEqual({ "a/x.test.js › passes": "passed", "b/x.test.js › passes": "passed" });
  });

  test("tests see the command's own variables, and a runner that they start is not counted", async () => {
    const root = folderWith({
      "fixtures/fails.js": FAILS,
      "a.test.js": testFile(`test("looks", () => {
        const { NODE_OPTIONS, PYTHONPATH, RUBYOPT, PATH, NODE_TEST_CONTEXT, ...env } = process.env;
        assert.deepEqual([NODE_OPTIONS, PYTHONPATH, RUBYOPT], ["--no-warnings", "lib", undefined]);
        assert.equal(PATH, process.env.OWN_PATH);
        const { spawnSync } = require("node:child_process");
        const options = { env: { ...env, NODE_OPTIONS } };
        assert.equal(spawnSync(process.execPath, ["--test", "fixtures/fails.js"], options).status, 1);
      });`),
    });
    const env = { NODE_OPTIONS: "--no-warnings", PYTHONPATH: "lib", OWN_PATH: process.env.PATH };
    const { results } = await collect(root, "node --test", { env });
    expect(results).toEqual({ "a.test.js › looks": "passed" });
  });

  test.each([
    ["has no runner", "echo 3 passed"],
    ["forgives a failure", "node --test || true"],
  ])("a command that %s gives no results", async (_, command) => {
    expect((await collect(folderWith({ "a.test.js": FAILS }), command)).run).toBeUndefined();
  });

  test.each([
    ["node --test b.test.js && node --test a.test.js", true],
    ["node --test a.test.js && echo linted", true],
    ["node --test a.test.js && node --test b.test.js", false],
    ["npm test", false],
    ["node --test b.test.js exits.test.js", false],
    ["node --test b.test.js; kill -9 $$", false],
    ["node --test a.test.js; echo ' ERR_PNPM_RECURSIVE_RUN_FIRST_FAIL'; false", false],
    [`node --test b.test.js; cat ${fixture("test-results/ctest.txt")}; false`, false],
  ])("after `%s`, complete is %s", async (command, complete) => {
    const scripts = { test: "npm run test:a && npm run test:b", "test:a": "node --test a.test.js" };
    const root = folderWith({
      "package.json": JSON.stringify({ scripts }),
      "a.test.js": FAILS,
      "b.test.js": PASSES,
      "exits.test.js": testFile(`test("exits", () => process.exit(3)); test("never", () => {});`),
    });
    expect((await collect(root, command)).run).toMatchObject({ runners: ["node:test"], complete });
  });

  test("a line without end, and much output, do not hide the results after them", async () => {
    const command = "head -c 30000000 /dev/zero; yes | head -300000; printf '1..1\\nok 1 adds'";
    expect((await collect(folderWith(), command)).results).toEqual({ adds: "passed" });
  });

  test.each([
    ["mvn -B verify", "mvn --fail-at-end -B verify"],
    ["cd api && CI=1 ./gradlew check", "cd api && CI=1 ./gradlew --continue check"],
    ["./mvnw -ff test", "./mvnw -ff test"],
    ["echo mvn test", "echo mvn test"],
    ["echo '; mvn test'", "echo '; mvn test'"],
  ])("`%s` runs as `%s`", async (command, expected) => {
    const root = folderWith();
    const collector = await collectTests({
      command,
      cwd: root,
      root,
      env: {},
      scratch: folderWith(),
    });
    expect(collector.command).toBe(expected);
  });
});

describe("report files", () => {
  const written = (root, name, content) => {
    writeFileSync(join(root, "source"), content);
    return collect(root, `cp source ${name}; false`, { testReport: "*.{xml,tap}" });
  };

  test("one counts only if the command wrote it", async () => {
    const root = folderWith({ "old.xml": report("old") });
    expect((await collect(root, "true", { testReport: "*.xml" })).run).toBeUndefined();
    expect((await written(root, "new.xml", report("new"))).results).toEqual({
      "cart › new": "passed",
    });
  });

  test("the folders of two packages tell their tests apart", async () => {
    const root = folderWith({
      source: report("adds"),
      "packages/a/.keep": "",
      "packages/b/.keep": "",
    });
    const command = "cp source packages/a/1.xml; cp source packages/b/2.xml";
    const { results } = await collect(root, command, { testReport: "./packages/*/*.xml" });
    expect(Object.keys(results).sort()).toEqual(["a › cart › adds", "b › cart › adds"]);
  });

  test.each([
    ["a byte-order mark", `\ufeff<?xml version="1.0"?>\r\n${report("é &amp; &#xe8;")}`],
    ["UTF-16", Buffer.from(`\ufeff${report("é &amp; è")}`, "utf16le")],
    [
      "a declared code page",
      Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${report("é &amp; è")}`, "latin1"),
    ],
  ])("one with %s is read", async (_, content) => {
    expect((await written(folderWith(), "a.xml", content)).results).toEqual({
      "cart › é & è": "passed",
    });
  });

  test("one that was cut off makes the others incomplete", async () => {
    const root = folderWith({ source: report("adds") });
    const command = "cp source a.xml; head -c 40 source > b.xml; false";
    expect((await collect(root, command, { testReport: "*.xml" })).run.complete).toBe(false);
  });

  test("TAP needs no first line that says so", async () => {
    const { run } = await written(folderWith(), "a.tap", "ok 1 adds\r\n1..1\r\n");
    expect(run).toEqual({
      runners: ["TAP"],
      tests: [{ id: "adds", status: "passed" }],
      complete: true,
    });
  });

  test("Gradle's and Maven's are found, but not those that are a test's own material", async () => {
    const folders = [
      "api/build/test-results/test",
      "target/it/demo/target/surefire-reports",
      "web/target/surefire-reports",
    ];
    const command = folders.map((it) => `mkdir -p ${it}; cp source ${it}/TEST-a.xml`).join("; ");
    const root = folderWith({
      source: report("adds"),
      "old/target/surefire-reports/TEST-a.xml": report("old"),
    });
    const { results } = await collect(root, command);
    expect(results).toEqual({ "api › cart › adds": "passed", "web › cart › adds": "passed" });
  });

  test("a file that does not compile is a failure to load", async () => {
    const command = `cat ${fixture("test-results/zig-broken.txt")} >&2; false`;
    const { results, run } = await collect(folderWith({ "broken.zig": "" }), command);
    expect([results, run.complete]).toEqual([{ "broken.zig": "load" }, false]);
  });
});
