import { randomUUID } from "node:crypto";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { packageFile } from "../../src/config/package-files.ts";

/** The simulation, of the machine as it is or with `right` replaced by `wrong` in one of its files. */
async function simulationOf([file, right, wrong] = []) {
  let wasChanged = false;
  const mutate = ({ path }) => {
    const source = readFileSync(path, "utf8");
    wasChanged = source.includes(right);
    return { contents: source.replace(right, wrong), loader: "ts" };
  };

  // In the project's folder, so that its packages are found, and are loaded only once.
  const outfile = packageFile(`dist/simulation/${randomUUID()}.mjs`);
  onTestFinished(() => rmSync(outfile, { force: true }));
  await build({
    entryPoints: [join(import.meta.dirname, "histories.ts")],
    ...{
      outfile,
      bundle: true,
      packages: "external",
      format: "esm",
      platform: "node",
      logLevel: "silent",
    },
    plugins: file
      ? [
          {
            name: "fault",
            setup: (it) => it.onLoad({ filter: RegExp(`src/(runs/)?${file}$`) }, mutate),
          },
        ]
      : [],
  });
  expect(wasChanged, `${file} no longer has: ${right}`).toBe(Boolean(file));
  return process.getBuiltinModule("node:module").createRequire(import.meta.url)(outfile).simulate;
}

test("no history breaks an invariant", async () => {
  const { tally, failure } = await (await simulationOf())(0, 3000);

  expect(failure).toBeUndefined();
  // Histories that never got far would hold every invariant too.
  expect(tally.rounds).toBeGreaterThan(1000);
  expect(tally.merges).toBeGreaterThan(50);
  expect(tally.retries).toBeGreaterThan(300);
  expect(tally.reviews).toBeGreaterThan(200);
  expect(tally.offers).toBeGreaterThan(100);
});

test.for([
  [
    "work that does not descend from its start",
    ["effects/inspect-turn.ts", "if (dropped) {", "if (false) {"],
    /does not descend from|brings back|loses a person's file/,
  ],
  [
    "an approval of more than was shown",
    ["machine/approvals.ts", "rest.length > MAX_DETAIL", "false"],
    /nobody was shown/,
  ],
  [
    "a review that is lost to a stop",
    ["machine/stopping.ts", 'isAnswered ? "done" : "pending"', '"done"'],
    /marked done, and no author has read it/,
  ],
  [
    "a message that goes to the reviewer",
    ["machine/turn.ts", "return step > authorOf(planOf(run).steps);", "return false;"],
    /marked done, and no author has read it/,
  ],
  [
    "a round that skips the steps after the author's",
    ["machine/pipeline.ts", ' && plan.rounds === "author-only"', ""],
    /pushed with no (review|approval)/,
  ],
  [
    "a merge of the default branch into a retargeted pull request",
    ["effects/plan.ts", "isOpen ? pull.base : undefined", "undefined"],
    /round in circles|never comes to rest|base does not have|paid again/,
  ],
  [
    "a merge on an approval whose feedback has failed",
    ["machine/merging.ts", "approval.review > (spentApproval ?? 0)", "true"],
    /was merged (while|on an approval)|round in circles/,
  ],
  [
    "a merge past GitHub's rules",
    ["github/merge.ts", "if (!isClean(pull)) {", "if (false) {"],
    /past GitHub's rules/,
  ],
  [
    "a push while GitHub is about to merge",
    ["machine/decide.ts", "if (mustCancelMerge(run, snapshot))", "if (false)"],
    /about to merge/,
  ],
  [
    "a push that brings back what a person took off",
    ["effects/history.ts", "if (!lost) return undefined;", "return undefined;"],
    /brings back|base does not have/,
  ],
  [
    "a fork that is run at whatever it holds now",
    [
      "machine/external-requests.ts",
      "!isFork && reviewsPast",
      "(run = withExternal(run, { askedAt: head }))",
    ],
    /nobody asked for/,
  ],
  [
    "a review that is answered on a pull request that is not watched",
    ["machine/external-requests.ts", "watchingSince && item.kind", "item.kind"],
    /paid that nobody asked for/,
  ],
  [
    "an error that is tried again for an hour",
    ["machine/failures.ts", "unexplained >= MAX_UNKNOWN_FAILURES", "false"],
    /tried again for minutes/,
  ],
])("it finds %s, and tells a short story", async ([, fault, violation]) => {
  const { failure } = await (await simulationOf(fault))(0, 20_000);

  expect(failure?.split("\n").at(-1)).toMatch(violation);
  expect(failure.split("\n").filter((line) => /^ {2}\w/.test(line)).length).toBeLessThan(12);
});
