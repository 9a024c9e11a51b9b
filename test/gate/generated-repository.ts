// Small repositories with a change, and a model that says what each of their tests really does.
import fc from "fast-check";

const VALUES = 3;
const often = (value, ...others) =>
  fc.oneof(
    { weight: 2 * others.length, arbitrary: fc.constant(value) },
    ...others.map(fc.constant),
  );

const valueIndex = fc.nat(VALUES - 1);

export const stories = fc.record({
  /** Which of the library's values the change moves from 0 to 1. */
  moves: fc.array(fc.boolean(), { minLength: VALUES, maxLength: VALUES }),
  old: fc.array(
    fc.record({
      value: valueIndex,
      file: fc.constantFrom("a", "b"),
      isRed: often(false, true),
      fate: often("updated", "kept", "deleted", "skipped"),
    }),
    { minLength: 1, maxLength: 4 },
  ),
  added: fc.array(
    fc.record({
      value: valueIndex,
      file: fc.constantFrom("a", "new", "module"),
      isWrong: fc.nat(9).map((it) => it === 5),
    }),
    { maxLength: 2 },
  ),
  command: often(
    "node --test",
    "node --test && mkdir out",
    "node --test && node lint.js",
    "node run.js",
  ),
  twist: often("none", "empty file", "flaky", "breaks lint", "exits early"),
});

/** The two versions, as `{ values, tests }`. A test asserts that one value is what it expects. */
export function versionsOf({ moves, old, added }) {
  const values = moves.map(Number);
  const idOf = (file, name) => ({ id: `test/${file}.js › ${name}`, file: `test/${file}.js`, name });
  const before = old.map((it, at) => ({
    ...it,
    ...idOf(it.file, `old ${at}`),
    expects: it.isRed ? 9 : 0,
  }));

  const kept = before
    .filter(({ fate }) => fate !== "deleted")
    .map((it) => ({
      ...it,
      expects: it.fate === "updated" && !it.isRed ? values[it.value] : it.expects,
      isSkipped: it.fate === "skipped",
    }));
  const fresh = added.map((it, at) => ({
    ...it,
    ...idOf(it.file, `new ${at}`),
    expects: it.isWrong ? 8 : values[it.value],
  }));
  return {
    base: { values: moves.map(() => 0), tests: before },
    head: { values, tests: [...kept, ...fresh], isHead: true },
  };
}

/** What becomes of each of one version's tests on the code of another. */
export function outcomesOf({ tests }, code) {
  const outcomeOf = ({ file, isSkipped, value, expects }) => {
    if (file === "test/module.js" && !code.isHead) return "unloadable";
    return isSkipped ? "skipped" : code.values[value] === expects ? "passed" : "failed";
  };
  return new Map(tests.map((test) => [test.id, outcomeOf(test)]));
}

/** `flag` is a file outside every sandbox, by which a flaky test knows that it has failed once. */
export function filesOf(version, { twist, command }, flag) {
  const { values, tests, isHead } = version;
  const has = (wanted) => Boolean(isHead) && twist === wanted;
  const harness = command === "node run.js" ? '"../harness.js"' : '"node:test"';

  const files = {
    "lib.js": `${values.map((it, at) => `exports.v${at} = ${it};\n`).join("\n// Apart.\n\n")}${has("exits early") ? "process.exit(0);\n" : ""}`,
    "lint.js": `process.exit(${Number(has("breaks lint"))});\n`,
    "run.js": 'for (const it of require("fs").readdirSync("test")) require("./test/" + it);\n',
    "harness.js": "exports.test = (_, body) => body();\nexports.test.skip = () => {};\n",
    "test/steady.js": `require(${harness}).test("steady", () => {
  const fs = require("fs");
  if (!fs.existsSync("is-flaky") || fs.existsSync("${flag}")) return;
  fs.writeFileSync("${flag}", "");
  throw new Error("Not this time.");
});\n`,
    ...Object.fromEntries(["a", "b", "new", "module"].map((it) => [`test/${it}.js`, null])),
    ...(isHead && { "module.js": "exports.isNew = true;\n" }),
    ...(has("flaky") && { "is-flaky": "" }),
    ...(has("empty file") && { "test/empty.js": "// Nothing yet.\n" }),
  };
  for (const { file, name, isSkipped, value, expects } of tests) {
    files[file] ??= `const { test } = require(${harness});
const lib = require("../lib.js");${file === "test/module.js" ? '\nrequire("../module.js");' : ""}\n`;
    files[file] +=
      `test${isSkipped ? ".skip" : ""}("${name}", () => require("assert").equal(lib.v${value}, ${expects}));\n`;
  }
  return files;
}
