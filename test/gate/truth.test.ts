// Real git and real `node --test` on generated repositories: no line of a pull request is false.
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { folderWith } from "../support/folder.ts";
import { filesOf, outcomesOf, stories, versionsOf } from "./generated-repository.ts";
import { openRig } from "./rig.ts";

const RUNS = Number(process.env.ISSUEDOCK_TRUTH_RUNS ?? 8);
const STEADY = "test/steady.js › steady";

function truthOf(story, baseFiles, headFiles) {
  const { base, head } = versionsOf(story);
  const [onBase, onHead] = [outcomesOf(base, base), outcomesOf(head, head)];
  const [before, oldOnNew] = [outcomesOf(head, base), outcomesOf(base, head)];
  const ids = (outcomes, ...wanted) =>
    [...outcomes].filter(([, it]) => wanted.includes(it)).map(([id]) => id);
  const isGreen = (outcomes) => ids(outcomes, "failed", "unloadable").length === 0;

  const hasResults = story.command !== "node run.js";
  const breaksLint = story.twist === "breaks lint" && story.command.includes("lint");
  const isExcused = (id) => hasResults && onBase.get(id) === "failed";
  return {
    ...{ story, base, head, onBase, onHead, before, oldOnNew, ids, isGreen, hasResults },
    changedFiles: Object.keys(headFiles).filter(
      (path) => path.startsWith("test/") && headFiles[path] && headFiles[path] !== baseFiles[path],
    ),
    isGood: !breaksLint && ids(onHead, "failed").every(isExcused),
  };
}

const names = (text) => [...text.matchAll(/`([^`]+)`/g)].map(([, name]) => name).sort();
const same = (text, expected) =>
  names(text).every((name) => expected.includes(name)) &&
  new Set(names(text)).size + Number(/ and (\d+) more$/.exec(text)?.[1] ?? 0) === expected.length;
const where = (outcomes, holds) => [...outcomes.keys()].filter(holds);
const isNew = (t, id) => !t.onBase.has(id) && t.onHead.get(id) === "passed";
const countsHold = (t, passed, total) =>
  passed === undefined ||
  (Number(total) - Number(passed) === t.ids(t.onHead, "failed").length &&
    // Besides the generated tests there is the steady one, and Node counts an empty file as one.
    Number(passed) - t.ids(t.onHead, "passed").length === (t.story.twist === "empty file" ? 2 : 1));

/** Each kind of sentence, with when it is true. A sentence of any other kind fails the test. */
// biome-ignore format: a table
const CLAIMS = [
  [/^\*\*Verified\*\* on \w+\. `.+` passed(?: \((\d+) of (\d+) tests?\))?(, after a second try)?\.$/, (t, passed, total, retried) => t.isGreen(t.onHead) && countsHold(t, passed, total) && (!retried || t.story.twist === "flaky")],
  [/^\*\*Verified against the base\*\* .* not all of them pass(?::|, although) (\d+) of (\d+) tests passed\.$/, (t, passed, total) => !t.isGreen(t.onHead) && countsHold(t, passed, total)],
  [/^\d+ tests? \*\*fails? before and pass(?:es)? after\*\* \(on an assertion\): (.+)$/, (t, list) => same(list, where(t.onHead, (id) => t.before.get(id) === "failed" && t.onHead.get(id) === "passed"))],
  [/^Before the change, (.+) \*\*could not be loaded\*\*/, (t, list) => same(list, ["test/module.js"]) && t.ids(t.before, "unloadable").length > 0],
  [/^With the change's test files \((.+)\), `.+` \*\*fails before and passes after\*\*/, (t, list) => same(list, t.changedFiles) && t.isGreen(t.onBase) && !t.isGreen(t.before) && t.isGreen(t.onHead)],
  [/^With the change's test files \((.+)\), the test commands \*\*also pass before\*\*/, (t, list) => same(list, t.changedFiles) && t.isGreen(t.before)],
  [/^With the change's test files .*no test is known to fail before/, (t) => !t.isGreen(t.onBase)],
  [/^No test file was added or changed\.$/, (t) => t.changedFiles.length === 0],
  [/^\d+ new or renamed tests? also pass(?:es)? before the change: (.+)$/, (t, list) => same(list, where(t.onHead, (id) => isNew(t, id) && t.before.get(id) === "passed"))],
  [/^\d+ new or renamed tests? w\w+ not seen to run before the change: (.+)$/, (t, list) => same(list, where(t.onHead, (id) => isNew(t, id) && t.before.get(id) === "unloadable"))],
  [/^The base \(\w+\) was green\.$/, (t) => t.isGreen(t.onBase)],
  [/^\*\*The base \(\w+\) was already red\*\*, before/, (t) => !t.isGreen(t.onBase)],
  [/^\*\*The base \(\w+\) was already red\.\*\* Failing there and here: (.+)$/, (t, list) => same(list, where(t.onHead, (id) => t.onBase.get(id) === "failed" && t.onHead.get(id) === "failed"))],
  [/^`node --test` exited with code 1, and fails on the base too\./, (t) => !t.isGreen(t.onHead) && !t.isGreen(t.onBase)],
  [/^\*\*Flaky\*\*.*: (.+)$/, (t, list) => t.story.twist === "flaky" && same(list, [STEADY])],
  [/^`.+` is \*\*flaky\*\*/, (t) => t.story.twist === "flaky"],
  [/^\*\*The old tests still hold\*\*.*, (?:(\d+) tests? that passed there|the test commands pass)/, (t, held) => held ? t.ids(t.onBase, "passed").every((id) => t.oldOnNew.get(id) === "passed") && Number(held) === t.ids(t.onBase, "passed").length + 1 : t.isGreen(t.oldOnNew)],
  [/^\*\*\d+ old expectations? no longer holds?\*\*.* as on the base: (.+)$/, (t, list) => same(list, where(t.onBase, (id) => t.onBase.get(id) === "passed" && t.oldOnNew.get(id) === "failed"))],
  [/^\*\*The old tests no longer hold\*\*/, (t) => t.isGreen(t.onBase) && !t.isGreen(t.oldOnNew)],
  [/^Whether all of the old tests still hold.*is not known\.$/, (t) => !t.hasResults],
  [/^\d+ tests? that passed on the base \w+ \*\*no longer seen to run\*\*.*?: (.+)$/, (t, list) => same(list, where(t.onBase, (id) => t.onBase.get(id) === "passed" && (t.onHead.get(id) ?? "skipped") === "skipped"))],
  [/^\*\*Tests were deleted\*\* or renamed: (.+)$/, (t, list) => names(list).every((name) => t.base.tests.some((it) => !t.onHead.has(it.id) && [it.file, `${it.file}: ${it.name}`].includes(name)))],
  [/^\*\*Lines that can skip tests were added:\*\* (.+)$/, (t, list) => names(list).length === t.ids(t.onHead, "skipped").length],
  [/^No deleted or skipped test was found in the diff\.$/, (t) => t.base.tests.every(({ id }) => (t.onHead.get(id) ?? "skipped") !== "skipped")],
  [/^`node (?:--test|run\.js)` passed in \S+(?: \((\d+) of (\d+) tests? passed.*\))?(, on one of two tries)?$/, (t, passed, total, retried) => t.isGreen(t.onHead) && countsHold(t, passed, total) && Boolean(retried) === (t.story.twist === "flaky")],
  [/^`node --test` exited with code 1 \((\d+) of (\d+) tests passed/, (t, passed, total) => !t.isGreen(t.onHead) && countsHold(t, passed, total)],
  [/^`(?:mkdir out|node lint\.js)` passed in \S+$/, (t) => t.isGood],
];

function sentencesOf(pull: string) {
  const [headline, ...rest] = pull.replace(/^```text\n.*?\n```$/gms, "").split("\n");
  const lines = [headline, ...rest.filter((line) => line.startsWith("- "))];
  return lines.map((line) =>
    line.replace(/^(- )?((✅|⚠️|☑️) )?/u, "").replace(/ in (under 1s|\d+m \d+s)/, " in 1m"),
  );
}

// The first eight stories of this seed have each command, and most kinds of sentence.
const generated = fc.sample(stories, { seed: 886, numRuns: RUNS });

test.for(generated.map((story, at) => [at, story]))("story %i", async ([, story]) => {
  const flag = join(folderWith(), "failed-once");
  const { base, head } = versionsOf(story);
  const [baseFiles, headFiles] = [filesOf(base, story, flag), filesOf(head, story, flag)];
  const truth = truthOf(story, baseFiles, headFiles);

  const rig = await openRig("process", baseFiles);
  const { report, pull } = await rig.gate(headFiles, { verify: story.command });
  const told = `${JSON.stringify(story)}\n${pull || JSON.stringify(report)}`;

  if (story.twist === "exits early") {
    // No test of the library runs. Only the runner's own list can show that.
    const lost = truth.ids(truth.onBase, "passed");
    const named = [...report.vanished.items, ...report.noLongerRun.items];
    expect(named.sort(), told).toEqual(truth.hasResults ? lost.sort() : []);
    expect(pull || "", told).not.toMatch(/tests? \*\*fails? before/);
    return;
  }

  expect(report.passed, told).toBe(truth.isGood);
  for (const sentence of pull ? sentencesOf(pull) : []) {
    const [pattern, isTrue] = CLAIMS.find(([pattern]) => pattern.test(sentence)) ?? [];
    expect(
      pattern && isTrue(truth, ...pattern.exec(sentence).slice(1)),
      `${sentence}\n${told}`,
    ).toBe(true);
  }

  // Nor is anything left out that a reviewer would want to know.
  if (!pull || !truth.hasResults) return;
  const { onBase, onHead, before, oldOnNew } = truth;
  const worthNaming = [
    ...where(onHead, (id) => onHead.get(id) === "failed"),
    ...where(onHead, (id) => onHead.get(id) === "passed" && before.get(id) !== "passed"),
    ...where(onBase, (id) => onBase.get(id) === "passed" && onHead.get(id) !== "passed"),
    ...where(onBase, (id) => onBase.get(id) === "passed" && oldOnNew.get(id) === "failed"),
    ...(story.twist === "flaky" ? [STEADY] : []),
  ];
  for (const id of worthNaming) expect(pull, told).toContain(id);
});
