// The gate on real containers.
import { expect, test } from "vitest";
import { gateEnding } from "../../src/gate/text/ending.ts";
import { repairPrompt } from "../../src/gate/text/for-agent.ts";
import { CONTAINERS, openRig } from "./rig.ts";
import { manifest, testFile } from "./samples.ts";

const SHOP = { "shop.js": "exports.price = 1;\n", "test/a.js": testFile({ sells: "shop.price" }) };
const FIX = { "shop.js": "exports.price = 2;\n" };

test("the base's tests do not reach a server that the change's tests left running", async () => {
  const asks = (price) => `(async function ask() {
    const reply = await fetch("http://127.0.0.1:47311").catch(() => {});
    if (!reply) return setTimeout(ask, 50);
    process.exit((await reply.text()) === "${price}" ? 0 : 1);
  })();`;
  const rig = await openRig(CONTAINERS, {
    ...manifest("node server.js & node test/a.js"),
    "shop.js": SHOP["shop.js"],
    "server.js": `require("http").createServer((_, reply) => reply.end(String(require("./shop.js").price))).listen(47311, "127.0.0.1");`,
    "test/a.js": asks(1),
  });
  const { pull, head } = await rig.gate({ ...FIX, "test/a.js": asks(2) });

  expect(pull).toMatch(/^✅ \*\*Verified\*\* on \w{7}\. `npm test` passed\./);
  expect(pull).toContain("`npm test` **fails before and passes after**");
  expect(pull).toMatch(/The base \(\w+\) was green/);
  expect(pull).toContain("**The old tests no longer hold**");
  expect(pull).toContain(`The gate ran these on ${head} in a fresh`);
  expect(await rig.runtime.list()).toEqual([]);
});

test("a file that one measurement leaves does not fail the next", async () => {
  const rig = await openRig(CONTAINERS, { ...SHOP, ...manifest("node --test && mkdir out") });
  const { pull } = await rig.gate({ ...FIX, "test/b.js": "// Nothing yet.\n" });

  expect(pull).toContain("the test commands **also pass before** the change");
  expect(pull).not.toMatch(/fails? before/);
});

test("a test that never exits is stopped, and the agent and the comment get its last output", async () => {
  const rig = await openRig(CONTAINERS, SHOP, {
    command_timeout: "3s",
    evidence: false,
    gate: "strict",
  });
  const hangs = { "check.sh": "echo waiting for the server; sleep 600" };
  const { report } = await rig.gate(hangs, { verify: "sh check.sh" });
  const ending = gateEnding(report, { repairs: 0, hasPullRequest: false });

  expect(report.passed).toBe(false);
  expect(ending.reason).toContain("did not finish, and was stopped at its limit");
  for (const text of [repairPrompt(report), ending.detail]) {
    expect(text).toContain("$ sh check.sh\nwaiting for the server");
  }
  expect(rig.started).toHaveLength(2);
});

test("a test that already fails on the base is named, and costs no repair", async () => {
  const red = { "test/old.js": testFile({ "was broken": "false" }) };
  const rig = await openRig(CONTAINERS, { ...SHOP, ...red });
  const added = { "test/new.js": testFile({ "costs two": "shop.price === 2" }) };
  const { pull } = await rig.gate({ ...FIX, ...added }, { verify: "node --test" });

  expect(pull).toMatch(/^☑️ \*\*Verified against the base\*\*.* 2 of 3 tests passed/);
  expect(pull).toContain("Failing there and here: `test/old.js › was broken`");
  expect(pull).toContain(
    "**fails before and passes after** (on an assertion): `test/new.js › costs two`",
  );
  expect(rig.events("test_run")).toEqual([]);
  expect(rig.events("command")).toEqual([{ cmd: "node --test", exit_code: 1 }]);

  // The base was measured twice, and is not measured again for the next change.
  expect(rig.started.splice(0)).toHaveLength(4);
  expect((await rig.gate(FIX, { verify: "node --test" })).report.passed).toBe(true);
  expect(rig.started).toHaveLength(1);
});
