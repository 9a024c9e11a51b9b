// The old tests, the lines that no test holds, benchmarks and interruptions, on real processes.
import { expect, test } from "vitest";
import { runGate } from "../../src/gate/run-gate.ts";
import { restoreTestCommand } from "../../src/gate/test-command.ts";
import { repairPrompt } from "../../src/gate/text/for-agent.ts";
import { untestedLinesText } from "../../src/gate/text/untested-lines.ts";
import { findUntestedLines } from "../../src/gate/untested-lines.ts";
import { openRig } from "./rig.ts";
import { builtWith, commandOf, manifest, testFile } from "./samples.ts";

const shop = (price, tax, comment) =>
  `exports.price = ${price};\r\n\r\n// ${comment}\r\n\r\nexports.tax = ${tax};`;
const SHOP = {
  "shop.js": shop(1, 1, "Old."),
  "test/a.js": testFile({ "costs one": "shop.price === 1" }),
  "test/b.js": testFile({ sells: "true" }),
};

test("a change that narrows the test command is held against the base's own command", async () => {
  const rig = await openRig("process", { ...SHOP, ...manifest("node --test") });
  const { pull } = await rig.gate({
    "shop.js": shop(2, 1, "Old."),
    ...manifest("node --test test/b.js"),
  });

  expect(pull).toContain(
    "**1 old expectation no longer holds**, with `package.json` as on the base: `test/a.js › costs one`",
  );
  expect(pull).toContain("1 test that passed on the base is **no longer seen to run**");
});

test.for([
  ["just test", "web/Justfile", 1],
  ["task test", "Taskfile.dist.yml", 1],
  ["npm test", "justfile", 0],
])("the recipes of `%s` in %s are put back: %d", async ([run, path, count]) => {
  const mirror = { readFile: async () => undefined };
  const files = [{ path, before: { id: "old" }, after: { id: "new" } }];

  const edits = await restoreTestCommand(mirror, { files }, [commandOf("test", run)]);

  expect(edits).toHaveLength(count);
});

test("a hunk that no test notices is linked, and an abort keeps what was found", async () => {
  const rig = await openRig("process", SHOP, { evidence: false });
  const change = {
    "shop.js": shop(2, 5, "New."),
    "test/a.js": testFile({ two: "shop.price === 2" }),
  };
  const { report, built, head } = await rig.gate(change, { verify: "node --test" });
  const found = await findUntestedLines({ built, report }, rig.requester, rig.parts);

  expect(found).toMatchObject({ hunks: 2, tried: 2, noticed: 1, cutShort: undefined });
  expect(untestedLinesText(found, "https://code.test/acme/shop")).toContain(
    `**no test noticed the loss of 1**:\n\n- [\`shop.js:5\`](https://code.test/acme/shop/blob/${head}/shop.js#L5)`,
  );

  const stopping = new AbortController();
  const progress = (message) => message.includes("2 of 2") && stopping.abort();
  const hurried = { ...rig.requester, signal: stopping.signal, progress };
  const partial = await findUntestedLines({ built, report }, hurried, rig.parts);
  expect(untestedLinesText(partial, "")).toMatch(/Undid 1 of 2 source hunks.*interrupted/);
  expect(await rig.runtime.list()).toEqual([]);

  const slow = { ...report, commands: [{ ...report.commands[0], durationMs: 121_000 }] };
  const none = await findUntestedLines({ built, report: slow }, rig.requester, rig.parts);
  expect(none).toMatchObject({ hunks: 2, tried: 0, cutShort: "time" });
});

test("a benchmark that gets worse fails a change that has nothing else to verify", async () => {
  const rig = await openRig("process", { time: "10 ms" });
  const { report } = await rig.gate({ time: "12 ms" }, {}, { bench: "cat time" });

  expect(report.passed).toBe(false);
  expect(repairPrompt(report)).toContain("12 ms, against 10 on the base (+20.0%)");
});

test("a gate removes what a killed one left, but not the agent's sandbox, and none of its own is left", async () => {
  const rig = await openRig("process", SHOP, { evidence: false });
  const { parts, requester, base, image, runtime } = rig;
  await rig.gate({}, { verify: "true" });
  const [left] = rig.started;
  await Promise.all([runtime.start(left), runtime.start({ ...left, name: "issuedock-agent" })]);

  const stopping = new AbortController();
  const built = builtWith({ setup: "true", verify: "sleep 600", image });
  const gating = runGate(
    { built, base, head: base },
    { ...requester, signal: stopping.signal },
    parts,
  );
  await expect.poll(() => rig.events("command")).toHaveLength(2);
  stopping.abort(new Error("Cancelled."));

  await expect(gating).rejects.toThrow("Cancelled.");
  expect(await runtime.list()).toEqual([{ name: "issuedock-agent", owner: "r_1" }]);
});
