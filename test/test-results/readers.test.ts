// What real runners printed or wrote for the projects in projects/, with their paths shortened.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { combineReports } from "../../src/test-results/combine.ts";
import { OutputReader } from "../../src/test-results/output.ts";
import { readCargoTest } from "../../src/test-results/readers/cargo.ts";
import { readGoTest } from "../../src/test-results/readers/go.ts";
import { readJunit } from "../../src/test-results/readers/junit.ts";
import { fixture } from "../support/folder.ts";
import { summarize } from "./collect.ts";
import { cargo, cmake, go, zig } from "./projects/compiled.ts";
import { expectStyle, tap, tape } from "./projects/node.ts";

const recorded = (name) => readFileSync(fixture(`test-results/${name}`), "utf8");

function outcome(reports) {
  const run = combineReports(reports, { root: "/repo", exitCode: 1 });
  return run && { results: summarize(run), complete: run.complete };
}

/** In chunks that end in the middle of lines and characters. */
function printed(text) {
  const reader = new OutputReader("/repo");
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; at += 37) reader.write(bytes.subarray(at, at + 37));
  return reader.end().find((reports) => reports.length > 0) ?? [];
}

const GOOGLETEST = {
  ...cmake.results,
  "All/Sizes.Fit/0": "passed",
  "All/Sizes.Fit/1": "assertion",
};

const OUTPUTS = [
  ["bun.txt", printed, expectStyle.results],
  ["zig.txt", printed, zig.results],
  ["googletest.txt", printed, GOOGLETEST],
  ["ctest.txt", printed, { ...cmake.results, ...cmake.onlyInCTest }],
  ["tape.tap", printed, tape.results],
  ["tap.tap", printed, tap.results],
  ["cargo.txt", (text) => [readCargoTest(text)], cargo.results],
];

describe.each(OUTPUTS)("%s", (name, read, results) => {
  test("gives each test's result", () => {
    expect(outcome(read(recorded(name)))).toEqual({ results, complete: true });
  });

  test("cut off at any line, it calls no test passed that failed, nor itself complete", () => {
    const lines = recorded(name).split("\n");
    for (let count = 1; count < lines.length; count++) {
      const part = outcome(read(`${lines.slice(0, count).join("\n")}\n`));
      const passes = Object.entries(part?.results ?? {}).filter(([, it]) => it === "passed");
      expect(results).toMatchObject(Object.fromEntries(passes));
      if (part?.complete)
        expect(Object.keys(part.results).sort()).toEqual(Object.keys(results).sort());
    }
  });
});

test("go test tells a panic from a timeout, and knows that tests were lost to them", () => {
  const transcript = recorded("go.jsonl").replace(/.*"folders".*\n/, "");
  expect(outcome([readGoTest(transcript)])).toEqual({
    results: { ...go.results, ...go.crashes },
    complete: false,
  });
});

test("what a Rust test prints while it runs cannot add a test", () => {
  const noisy = recorded("cargo.txt").replace("test tests::adds ... ok", "$&\ntest echo ... ok");
  const { results, complete } = outcome([readCargoTest(noisy)]);
  expect(complete).toBe(false);
  expect(Object.keys(results)).not.toContain("cart/src/lib.rs › echo");
  expect(results["cart/src/lib.rs › tests::asserts"]).toBe("assertion");
});

const JAVA = {
  adds: "passed",
  asserts: "assertion",
  throwsUp: "error",
  waits: "skipped",
  isSlow: "timeout",
};

test.each([
  ["surefire.xml", JAVA],
  ["gradle.xml", JAVA],
  [
    "nextest.xml",
    { "tests::adds": "passed", "tests::asserts": "assertion", "tests::throws": "error" },
  ],
  [
    "pytest.xml",
    {
      "tests.test_broken": "load",
      test_asserts: "assertion",
      test_throws: "error",
      test_known: "skipped",
    },
  ],
  ["googletest.xml", { Adds: "passed", Asserts: "assertion", Throws: "error", Waits: "skipped" }],
  [
    "ctest.xml",
    { "Cart.Adds": "passed", "Cart.Waits": "skipped", refuses: "passed", unbuilt: "load" },
  ],
  ["node.xml", { adds: "passed", "adds (2)": "assertion", throws: "error", "is to do": "skipped" }],
  [
    "jest-junit.xml",
    { "cart adds": "passed", "cart adds (2)": "assertion", "cart throws": "error" },
  ],
  [
    "vitest.xml",
    { "cart > adds (2)": "assertion", "cart > throws": "error", "is slow": "timeout" },
  ],
])("the JUnit XML in %s is read", (name, expected) => {
  const { results } = outcome([readJunit(recorded(name), { runner: "JUnit XML" })]);
  const byLastName = Object.entries(results).map(([id, it]) => [id.split(" › ").at(-1), it]);
  expect(Object.fromEntries(byLastName)).toMatchObject(expected);
});

test("node:test's TAP counts a suite only if it alone failed", () => {
  expect(outcome(printed(recorded("node.tap"))).results).toEqual({
    "test/broken.test.js": "error",
    "cart › adds": "passed",
    "cart › adds (2)": "assertion",
    "cart › throws": "error",
    "cart › waits": "skipped",
    "is to do": "skipped",
    "fails alone › child": "passed",
    "fails alone": "assertion",
    "is slow": "timeout",
  });
});

test.each([
  ["ok 1 is not TAP without a plan\n", undefined],
  [
    "1..2\nok 1 a\nnot ok 2 b # TODO later\n",
    { results: { a: "passed", b: "skipped" }, complete: true },
  ],
  ["1..2\nok 1 - a \\# b\nBail out!\n", { results: { "a # b": "passed" }, complete: false }],
  [
    "1..1\nnot ok 1 a\n  ---\n  out: |\n    ok 2 b\n  ...\n",
    { results: { a: "error" }, complete: true },
  ],
])("the output %j is read as TAP", (text, expected) => {
  expect(outcome(printed(text))).toEqual(expected);
});

test.each([
  ["reads /repo/data/a.json", "reads data/a.json"],
  ["writes /tmp/tmpx81k2/out", "writes /tmp/…/out"],
  ["[<Cart object at 0x7f2b2b8b78d0>]", "[<Cart object at 0x…>]"],
  ["adds(shop.Cart@1b6d3586)", "adds(shop.Cart@…)"],
  ["parses 0xdeadbeef and me@abcdef.org", "parses 0xdeadbeef and me@abcdef.org"],
  ["splits a\nb", "splits a\\nb"],
])("the name %j becomes the id %j", (name, id) => {
  const tests = [{ names: [name], status: "passed" }];
  expect(outcome([{ runner: "", tests, complete: true }]).results).toEqual({ [id]: "passed" });
});
