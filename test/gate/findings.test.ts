// What becomes of a reviewer's findings. samples.ts explains the short way of writing a run.
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readOutput } from "../../src/briefing/outputs.ts";
import { BareRepo } from "../../src/demo/github/bare-repo.ts";
import { deriveCommit } from "../../src/gate/derived-commit.ts";
import { problemsWith, withFix, withTest } from "../../src/gate/findings/edits.ts";
import { judgeFix, judgeTest, repeats, resultOn } from "../../src/gate/findings/judge.ts";
import { isInDiff, suggestionsFor } from "../../src/gate/findings/suggestions.ts";
import { Mirror } from "../../src/git/mirror.ts";
import { exactBlock } from "../../src/github/markdown.ts";
import { folderWith } from "../support/folder.ts";
import { measured, ran } from "./samples.ts";

const unprepared = ran(undefined, { cmd: "npm ci", name: "setup", exitCode: 1 });
const partial = (tests) => ran(tests, { complete: false });
const crashes = ran("+a -new");
crashes.testRun.tests[1].failure.kind = "error";

function withNoFiles(tests) {
  const run = ran(tests);
  for (const it of run.testRun.tests) it.file = undefined;
  return run;
}

// biome-ignore format: a table
test.for([
  ["its test fails on an assertion", "+a", "+a -new", "confirmed"],
  ["its test passes", "+a", "+a +new", "disproved"],
  ["one of its tests fails", "+a", "+a +one -two", "confirmed"],
  ["its test passes beside one that was red", "+a -b", "+a -b +new", "disproved"],
  ["its test passes, and makes an old one fail", "+a +b", "+a -b +new", "disproved"],
  ["its test throws", "+a", crashes, "no_assertion"],
  ["its test does not load", "+a", "!test/a.js", "not_loaded"],
  ["its test is skipped", "+a", "+a ~new", "not_run"],
  ["its test is not found, and an old one is red", "+a -b", "+a -b", "not_run"],
  ["a red test elsewhere has a new name each time", "-test/b.js:1", "-test/b.js:2", "not_run"],
  ["the same, where the runner names no file", withNoFiles("-at:1"), withNoFiles("-at:2"), "not_run"],
  ["its test fails where the runner names no file", withNoFiles("-b"), withNoFiles("-b -new"), "confirmed"],
  ["it fails at the end of a script that passed", "+test/a.js", "-test/a.js", "confirmed"],
  ["that script was red anyway", "-test/a.js", "-test/a.js", "not_run"],
  ["the runner came to a red test only this time", partial("+a"), "+a -test/b.js:old", "not_run"],
  ["the runner names no test", "+a", ran(undefined, { exitCode: 1 }), "not_run"],
  ["setup fails with its test", "+a", unprepared, "not_set_up"],
])("when %s", ([, plain, tested, expected]) => {
  const judged = judgeTest(measured(plain), measured(tested), "test/a.js");
  expect(judged.why ?? judged.is).toBe(expected);
});

test.for([
  ["+a +new", "passes", "passes"],
  ["+a -new", "fails", "fails"],
  ["+a ~new", "unknown", "unknown"],
  ["!test/a.js", "unknown", "unknown"],
  ["-a +new", "passes", "breaks_others"],
  ["+new", "passes", "breaks_others"],
])("a later run of %s means that the test %s, and for a fix: %s", ([run, result, fix]) => {
  expect(resultOn(measured(run), ["new"])).toBe(result);
  expect(judgeFix(measured("+a -b -new"), measured(run), ["new"])).toBe(fix);
});

test("a person's weaker test of the same name does not make a finding fixed", () => {
  const run = ran("+new -ours");
  run.testRun.tests[1].id = "new (2)";
  expect(resultOn(measured(run), ["new"])).toBe("fails");
});

const CLAIM = { file: "a.js", line: 1, endLine: 1, title: "Off by one", problem: "It is." };
const filesOf = (texts) =>
  new Map(Object.entries(texts).map(([path, text]) => [path, { mode: "100644", text }]));

test.for([
  [{ title: " off  by ONE" }, "moved", true],
  [{ title: "Other words" }, "i <= n", true],
  [{ title: "Other words", file: "b.js", test: { code: "t( )" } }, "", true],
  [{ file: "b.js" }, "i <= n", false],
  [{ title: "Other words" }, "", false],
])("%j on the lines %j repeats an earlier finding: %s", ([claim, quoted, expected]) => {
  const earlier = { ...CLAIM, quoted: "i <= n", test: { code: "t(  )" } };
  expect(repeats({ ...CLAIM, ...claim }, quoted, earlier)).toBe(expected);
});

test.for([
  [{}, []],
  [{ file: "gone.js" }, [/no file gone.js/]],
  [{ endLine: 9 }, [/only 2 lines/]],
  [{ test: { file: "a.js", code: "x" } }, [/not named or placed like a test/]],
  [{ test: { file: "src/lib.rs", code: "x" } }, []],
  [{ fix: [{ file: "a.js", old: "x", new: "y" }] }, [/2 times/]],
  [{ fix: [{ file: "a.js", old: "x\nx", new: "x\nx\n" }] }, [/in a.js already/]],
  [{ fix: [{ file: "test/a.js", old: "t", new: "" }] }, [/a fix must change the code/]],
])("the reviewer is told what is wrong with %j", ([claim, problems]) => {
  const files = filesOf({ "a.js": "x\nx\n", "test/a.js": "t" });
  expect(problemsWith([{ ...CLAIM, ...claim }], files)).toEqual(
    problems.map((it) => expect.stringMatching(it)),
  );
});

test.for(["../x", "/etc/x", ".git/hooks/x", "a/.GIT/x", "a//b", "a\\b", "a\nb", "a/"])(
  "%j is no place for a finding",
  (file) => {
    const text = JSON.stringify({ findings: [{ ...CLAIM, test: { file, code: "x" } }] });
    expect(readOutput("findings", text, 0).problem).toMatch(/path from the root/);
  },
);

test("a test and a fix keep a file's line ends and its other bytes, and a test is added once", () => {
  const files = filesOf({ "a.js": "caf\xe9\r\nold\r\nend", "test/a.js": "one\r\ntwo" });
  const claim = {
    test: { file: "test/a.js", code: "é\nt" },
    fix: [{ file: "a.js", old: "old\nend", new: "$& new\nend" }],
  };
  const changed = withTest(withTest(withFix(files, claim), claim), claim);

  expect([...changed.values()].map(({ text }) => text)).toEqual([
    "caf\xe9\r\n$& new\r\nend",
    "one\r\ntwo\r\n\r\n\xc3\xa9\r\nt\r\n",
  ]);
});

const textOf = (lines) => lines.map((it) => `${it}\n`).join("");

function repository(files) {
  const git = new BareRepo(join(folderWith(), "repo.git"), "main");
  return { git, base: git.commit("main", files), mirror: new Mirror(git.dir) };
}

test("suggestions that are whole make just the change, and none overlaps another", async () => {
  const { mirror, base } = repository({ other: "" });
  const put = (parent, lines) =>
    deriveCommit(mirror, parent, [
      { path: "a", to: { mode: "100644", content: Buffer.from(textOf(lines)) } },
    ]);
  const before = [..."abcde"];
  const head = await put(base, before);

  const changed = fc.array(fc.constantFrom(..."abcdexy", ""), { maxLength: 8 });
  const property = fc.asyncProperty(changed, fc.boolean(), async (after, asOne) => {
    fc.pre(after.join() !== before.join());
    const { replacements, areWhole } = await suggestionsFor(
      mirror,
      { base, head },
      await put(head, after),
      asOne,
    );

    const lines = before.map((it) => `${it}\n`);
    let limit = Infinity;
    for (const { line, endLine, text } of replacements.toReversed()) {
      expect(endLine).toBeLessThan(limit);
      lines.splice(line - 1, endLine - line + 1, text);
      limit = line;
    }
    expect([lines.join(""), areWhole]).toEqual([textOf(after), true]);
  });
  const examples = [
    [[..."xaybcde"], false],
    [[], false],
  ];
  await fc.assert(property, { seed: 20_261_220, numRuns: 15, examples });
});

test("only lines that the pull request's diff shows take a comment, also in a renamed file", async () => {
  const lines = Array.from({ length: 40 }, (_, at) => `line ${at + 1}`);
  const { git, base, mirror } = repository({ old: textOf(lines), same: "same\n" });
  const edited = textOf(lines.with(9, "ten").with(29, "thirty"));
  const head = git.commit("work", { old: null, moved: edited });
  const shows = (file, line, endLine = line) =>
    isInDiff(mirror, { base, head }, { file, line, endLine });

  expect(await Promise.all([shows("moved", 7, 13), shows("moved", 33)])).toEqual([true, true]);
  expect(
    await Promise.all([
      shows("moved", 6),
      shows("moved", 14),
      shows("moved", 10, 30),
      shows("same", 1),
    ]),
  ).toEqual([false, false, false, false]);

  const changed = git.commit("work", {
    moved: edited.replace("ten", "10"),
    same: "other\n",
    added: "x",
  });
  expect(await suggestionsFor(mirror, { base, head }, changed)).toMatchObject({
    replacements: [{ file: "moved", line: 10, endLine: 10, text: "10\n" }],
    areWhole: false,
  });
});

test.for([
  ["a\n", "```suggestion\na\n```"],
  ["", "```suggestion\n```"],
  ["```\n@all", "````suggestion\n```\n@all\n````"],
  ["// fixes #1\n", undefined],
  ["a\u202e\n", undefined],
  ["a\r\n", undefined],
])("%j is offered exactly, or not at all", ([text, block]) => {
  expect(exactBlock(text, "suggestion")).toBe(block);
});
