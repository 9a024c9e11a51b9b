// The verdict, as tables. samples.ts explains the short way of writing a run.
import { expect, test } from "vitest";
import { compareBefore } from "../../src/gate/before.ts";
import { isRegression, medianOf } from "../../src/gate/bench.ts";
import { compareOldTests } from "../../src/gate/old-tests.ts";
import { isSourceFile, isTestFile } from "../../src/gate/test-files.ts";
import { judge } from "../../src/gate/verdict.ts";
import { measured, ran } from "./samples.ts";

const edited = (path, onlyGrows = false) => ({ path, before: {}, onlyGrows });
const added = (path) => ({ path, onlyGrows: true });
const exits = (exitCode, tests = undefined, more = {}) => ran(tests, { exitCode, ...more });
const lint = (exitCode) => ran(undefined, { cmd: "lint", purpose: "lint", exitCode });
const link = (exitCode) => ran(undefined, { cmd: "tsc", partOf: "chain", exitCode });
const chained = (tests) => ran(tests, { partOf: "chain" });
const setup = (exitCode) => ran(undefined, { cmd: "npm ci", name: "setup", exitCode });
const hangs = (tests) => exits(137, tests, { stopped: "limit" });
const partial = (tests) => ran(tests, { complete: false });

/** The lists that are not empty. */
function listsOf(record) {
  const lists = Object.entries(record).filter(([, value]) => value?.items?.length > 0);
  return Object.fromEntries(
    lists.map(([name, { items }]) => [name, items.map((it) => it.id ?? it).join(" ")]),
  );
}

function verdict(base, head, { files = [], editsTestCommand = false, strict = false } = {}) {
  const edits = { files, editsTestCommand };
  return judge({ base: base.map(measured), head: head.map(measured), edits, strict });
}

// biome-ignore format: a table
test.for([
  ["all pass", ["+a"], ["+a +b"], true, {}],
  ["a test that passed fails", ["+a +b"], ["+a -b", "+a -b"], false, { failing: "b" }],
  ["a new test fails", ["+a"], ["+a -b", "+a -b"], false, { failing: "b" }],
  ["a test already fails", ["+a -b", "+a -b"], ["+a -b"], true, { alreadyRed: "b" }],
  ["one is mended and one broken", ["+a -b +c"], ["-a +b +c"], false, { failing: "a" }],
  ["a skipped test now fails", ["+a ~b"], ["+a -b"], false, { failing: "b" }],
  ["the base was not measured", [], ["+a -b"], false, { failing: "b" }],
  ["the base could not be set up", [setup(1)], ["+a -b"], false, { failing: "b" }],
  ["no test passes at all", ["-a"], ["-a"], false, { alreadyRed: "a" }],
  ["a test passes the second time", ["+a +b"], ["+a -b", "+a +b"], true, { flaky: "b" }],
  ["two flaky tests take turns", ["+a +b"], ["+a -b", "-a +b"], true, { flaky: "a b" }],
  ["a flaky test hides no failure", ["+a +b +c"], ["-a -b +c", "+a -b +c"], false, { failing: "b", flaky: "a" }],
  ["a base that failed once excuses nothing", ["+a -b", "+a +b"], ["+a -b", "+a -b"], false, { failing: "b", flaky: "b" }],
  ["no results, and exit 0", [exits(1)], [exits(0)], true, {}],
  ["no results, and red on both", [exits(1)], [exits(1)], false, {}],
  ["the results are gone, on a red base", ["+a -b"], [exits(1)], false, {}],
  ["the tests pass, and the rest of the command newly fails", ["+a"], [exits(1, "+a")], false, {}],
  ["that failure was hidden behind a red test", ["+a -b"], [exits(1, "+a +b")], false, {}],
  ["that failure is on the base too", [exits(1, "+a")], [exits(1, "+a")], true, {}],
  ["the same red test, and another exit code", ["+a -b"], [exits(2, "+a -b")], false, { alreadyRed: "b" }],
  ["an exit code that counts failures", [exits(2, "+a -b -c")], ["+a -b +c"], true, { alreadyRed: "b" }],
  ["lint newly fails beside a red test", [[lint(0), "+a -b"]], [[lint(1), "+a -b"]], false, { alreadyRed: "b" }],
  ["lint already fails", [[lint(1), "+a"]], [[lint(1), "+a"]], true, {}],
  ["a later link newly fails", [[chained("+a -b"), link(0)]], [[chained("+a -b"), link(1)]], false, { alreadyRed: "b" }],
  ["a link beside the tests already fails", [[chained("+a"), link(1)]], [[chained("+a"), link(1)]], true, {}],
  ["a chain with no results at all", [[link(1)]], [[link(1)]], false, {}],
  ["it newly hangs after its tests", ["+a -b"], [hangs("+a -b")], false, { alreadyRed: "b" }],
  ["it hangs after its tests on both", [hangs("+a -b")], [hangs("+a -b")], true, { alreadyRed: "b" }],
  ["it hangs on both, with no results", [hangs()], [hangs()], false, {}],
  ["the runner newly gives up early", ["+a -b +c"], [partial("+a -b")], false, { alreadyRed: "b" }],
  ["setup fails twice", ["+a"], [setup(1), setup(1)], false, {}],
  ["setup fails once", ["+a"], [setup(1), [setup(0), "+a"]], true, {}],
  ["a test vanishes", ["+a +b"], ["+a"], false, { vanished: "b" }],
  ["the source makes a test skip", ["+a +b"], ["+a ~b"], false, { vanished: "b" }],
  ["the source exits before any test", ["+a"], ["+test/a.js"], false, { vanished: "a" }],
  ["all results vanish, with exit 0", ["+a"], [exits(0)], false, { vanished: "a" }],
  ["a name is made from the source", ["+a +v1"], ["+a +v2"], true, { noLongerRun: "v1" }],
  ["an empty file gains tests", ["+test/a.js"], ["+a"], true, {}],
  ["a file no longer loads", ["+a +test/b.js:x"], ["+a !test/b.js"], false, { failing: "test/b.js" }],
])("%s", ([, base, head, passed, lists]) => {
  const result = verdict(base, head);
  expect([result.passed, listsOf(result)]).toEqual([passed, lists]);
});

// biome-ignore format: a table
test.for([
  ["strict, with a red base", ["+a -b"], ["+a -b"], { strict: true }, false, { failing: "b" }],
  ["strict, with red lint", [lint(1)], [lint(1)], { strict: true }, false, {}],
  ["strict, with one clean run", ["+a"], ["-a", "+a"], { strict: true }, true, { flaky: "a" }],
  ["strict, with no clean run", ["+a +b"], ["+a -b", "-a +b"], { strict: true }, false, { flaky: "a b" }],
  ["a test is deleted in the open", ["+a +b"], ["+a"], { files: [edited("test/a.js")] }, true, { noLongerRun: "b" }],
  ["a fixture is deleted", ["+a +b"], ["+a"], { files: [edited("test/cases/b.json")] }, true, { noLongerRun: "b" }],
  ["the test command is changed", ["+a +b"], ["+a"], { editsTestCommand: true }, true, { noLongerRun: "b" }],
  ["a line is added that skips it", ["+a +b"], ["+a ~b"], { files: [edited("test/a.js", true)] }, true, { noLongerRun: "b" }],
  ["added lines do not explain a loss", ["+a +b"], ["+a"], { files: [edited("test/a.js", true)] }, false, { vanished: "b" }],
  ["nor does another file's edit", ["+a +test/b.js:x"], ["+a"], { files: [edited("test/a.js")] }, false, { vanished: "test/b.js:x" }],
  ["nor does a new file", ["+a +b"], ["+a ~b"], { files: [added("test/conftest.py")] }, false, { vanished: "b" }],
  ["a file never loaded", ["+a !test/b.js"], ["+a !test/b.js"], {}, true, { alreadyRed: "test/b.js" }],
  ["and the change's tests are in it", ["+a !test/b.js"], ["+a !test/b.js"], { files: [edited("test/b.js")] }, false, { failing: "test/b.js" }],
  ["both stop early, after the new test", [partial("+a -b")], [partial("+a +n -b")], { files: [added("test/n.js")] }, true, { alreadyRed: "b" }],
  ["both stop early, before it", [partial("+a -b")], [partial("+a -b")], { files: [added("test/n.js")] }, false, { alreadyRed: "b" }],
])("%s", ([, base, head, options, passed, lists]) => {
  const result = verdict(base, head, options);
  expect([result.passed, listsOf(result)]).toEqual([passed, lists]);
});

test("a report stays small, however much fails and is printed", () => {
  const tests = Array.from({ length: 3000 }, (_, at) => `-${at}${"x".repeat(900)}`).join(" ");
  const loud = (at) => ran(tests, { cmd: `check ${at}`, output: "line\n".repeat(6000) });
  const result = verdict([], [Array.from({ length: 20 }, (_, at) => loud(at))]);

  expect(result.failing.count).toBe(60_000);
  expect(JSON.stringify(result).length).toBeLessThan(150_000);
});

// biome-ignore format: a table
test.for([
  ["an assertion fails", "+a", "+a -n", "+a +n", "fails", { failed: "n" }],
  ["the new test passes anyway", "+a", "+a +n", "+a +n", "passes", { passed: "n" }],
  ["one of two new tests tells", "+a", "+a -n +m", "+a +n +m", "fails", { failed: "n", passed: "m" }],
  ["a file does not load", "+a", "+a !test/n.js", "+a +test/n.js:x", "fails", { unloadable: "test/n.js", noResult: "test/n.js:x" }],
  ["the base's command does not run it", "+a", "+a", "+a +n", "passes", { noResult: "n" }],
  ["only the red test fails", "+a -b", "+a -b +n", "+a -b +n", "red_anyway", { passed: "n" }],
  ["a test tells, on a red base", "+a -b", "+a -b -n", "+a -b +n", "red_anyway", { failed: "n" }],
  ["an untouched test fails by chance", "+a +test/z.js:x", "+a -test/z.js:x", "+a +test/z.js:x", "red_anyway", {}],
  ["there are no results", exits(0), exits(1), exits(0), "fails", {}],
  ["nor a green base", exits(1), exits(1), exits(0), "red_anyway", {}],
  ["it hangs", exits(0), hangs(), exits(0), "hangs", {}],
  ["it does not build", "+a", setup(2), "+a +n", "not_set_up", {}],
  ["no test file changed, and a red test is mended", "+a -b", undefined, "+a +b", "red_anyway", { failed: "b" }],
])("before the change, %s", ([, base, overlaid, head, outcome, lists]) => {
  const before = compareBefore({
    base: [measured(base)],
    head: [measured(head)],
    overlaid: overlaid && measured(overlaid),
    testFiles: overlaid ? [edited("test/a.js")] : [],
  });
  expect([before.outcome, listsOf(before)]).toEqual([outcome, lists]);
});

// biome-ignore format: a table
test.for([
  ["all pass", "+a +b", ["+a +b"], "hold", 2, {}],
  ["one fails twice", "+a +b", ["+a -b", "+a -b"], "broken", 1, { broken: "b" }],
  ["one fails once", "+a +b", ["+a -b", "+a +b"], "hold", 2, {}],
  ["one failed already", "+a -b", ["+a -b"], "hold", 1, {}],
  ["one is not run", "+a +b", ["+a"], "unknown", 1, { noResult: "b" }],
  ["a file does not load", "+a +test/b.js:x", ["+a !test/b.js"], "broken", 1, { broken: "test/b.js", noResult: "test/b.js:x" }],
  ["the command fails", exits(0), [exits(1)], "broken", 0, {}],
  ["the command fails though all pass", "+a +b", [ran("+a +b", { exitCode: 1 })], "unknown", 2, {}],
  ["the command fails before one is run", "+a +b", [ran("+a", { exitCode: 1 })], "broken", 1, { noResult: "b" }],
  ["it failed already", exits(1), [exits(1)], "unknown", 0, {}],
  ["they do not build", "+a", [setup(2)], "not_set_up", 0, {}],
])("of the old tests, %s", ([, base, restored, outcome, held, lists]) => {
  const old = compareOldTests([measured(base)], restored.map(measured), []);
  expect([old.outcome, old.held, listsOf(old)]).toEqual([outcome, held, lists]);
});

test.for([
  ["test/cart.js", "test"],
  ["src/cart.test.ts", "test"],
  ["cart_test.go", "test"],
  ["shop/tests.py", "test"],
  ["core/src/test/java/a/CartTest.java", "test"],
  ["core/src/main/java/a/spec/Cart.java", "source"],
  ["src/latest.js", "source"],
  ["examples/cart.js", "other"],
  [".github/workflows/test.yml", "other"],
  ["jest.config.js", "other"],
])("%s is %s", ([path, kind]) => {
  expect([isTestFile(path), isSourceFile(path)]).toEqual([kind === "test", kind === "source"]);
});

test("a benchmark is the median of what it prints, or else of its time", () => {
  const runs = (...outputs) =>
    outputs.map((output, at) => ({ output, exitCode: 0, durationMs: 10 * (at + 1) }));

  expect(medianOf(runs("warm\n9 ms\n", "100 ms", "10 ms"))).toEqual({ value: 10, unit: "ms" });
  expect(medianOf(runs("took 9", "took 9", "took 9")).value).toBe(20);
  expect(medianOf([{ output: "1", exitCode: 1, durationMs: 1 }])).toBeUndefined();
});

test.for([
  [1.1, 1, "ms", false],
  [1.11, 1, "ms", true],
  [200, 100, "ops/s", false],
  [89, 100, "ops/s", true],
  [5, undefined, "", false],
])("%d against %s %s is a regression: %s", ([head, base, unit, expected]) => {
  expect(isRegression({ head, base, unit })).toBe(expected);
});
