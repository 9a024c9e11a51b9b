// The runs that mix a change with its base leave other test files out, where that changes nothing.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { prepareBase } from "../../src/provisioning/base-results.ts";
import { folderWith } from "../support/folder.ts";
import { openRig } from "./rig.ts";
import { builtWith, testFile } from "./samples.ts";

const OTHERS = ["b", "c", "d", "e", "f"];
const FIX = { "shop.js": "exports.price = 2;" };
const OLD = { exists: "shop.price > 0" };
const WITH_NEW_TEST = testFile({ ...OLD, doubles: "shop.price === 2" });

/** Gives the report, and how many test files each of the gate's sandboxes had. */
async function gateWith(changes, files = {}) {
  const log = join(folderWith({}), "log");
  const rig = await openRig("process", {
    "shop.js": "exports.price = 1;",
    "test/a.js": testFile(OLD),
    ...Object.fromEntries(OTHERS.map((it) => [`test/${it}.js`, testFile({ [it]: "true" })])),
    // With it the suite is slow enough to be worth it. It takes its time on the base alone.
    "test/slow.js": testFile({
      waits: `require("fs").existsSync("${log}") || require("child_process").execSync("sleep 2")`,
    }),
    ...files,
  });
  const verify = `node --test test/*.js; status=$?; ls test | wc -l >> ${log}; exit $status`;
  const built = builtWith({ verify, image: rig.image });
  await prepareBase({ built, commit: rig.base }, rig.requester, rig.parts);

  const { report } = await rig.gate({ ...FIX, ...changes }, { verify });
  const counts = readFileSync(log, "utf8").trim().split("\n").slice(1).map(Number);
  return { ...report.evidence, counts };
}

test("only the change itself runs every test", async () => {
  const { before, oldTests, counts } = await gateWith({ "test/a.js": WITH_NEW_TEST });

  expect(counts).toEqual([7, 1, 1, 1]);
  expect(before.failed.items).toMatchObject([{ id: expect.stringContaining("doubles") }]);
  expect(oldTests).toMatchObject({ outcome: "hold", held: 1 });
});

test("a test that needs another file is not said to fail before the change", async () => {
  const needy = testFile({ ...OLD, counts: 'require("fs").readdirSync("test").length > 5' });
  const { before, oldTests, counts } = await gateWith({ "test/a.js": needy });

  expect(before).toMatchObject({ outcome: "passes", failed: { count: 0 } });
  expect(oldTests).toMatchObject({ outcome: "hold", held: 7 });
  expect(counts.slice(-2)).toEqual([7, 7]);
});

test("a file that imports the changed one stays, and shows that the change broke it", async () => {
  const { oldTests, counts } = await gateWith(
    { "test/a.js": `${WITH_NEW_TEST}exports.expected = 2;` },
    {
      "test/a.js": `${testFile(OLD)}exports.expected = 1;`,
      "test/b.js": testFile({ agrees: "shop.price === expected" }).replace(
        "test(",
        'const { expected } = require("./a.js");\ntest(',
      ),
    },
  );

  expect(oldTests.broken.items).toMatchObject([{ id: expect.stringContaining("agrees") }]);
  expect(counts).toEqual([7, 2, 2, 2, 2]);
});

test("after a change to a fixture, nothing is left out", async () => {
  const { counts } = await gateWith(
    { "test/a.js": WITH_NEW_TEST, "test/prices.json": "[2]" },
    { "test/prices.json": "[1]" },
  );

  expect(counts).toEqual([8, 8, 8]);
});
