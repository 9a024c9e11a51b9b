// From a repository's settings to the gate's verdict, with a real Redis.
import { expect } from "vitest";
import { runGate } from "../../src/gate/run-gate.ts";
import { readExplicitSettings } from "../../src/provisioning/candidates.ts";
import { provision } from "../../src/provisioning/provision.ts";
import { containerTest, openRig } from "../gate/rig.ts";

// Setup counts to one and the test to two, so any data that is kept, or lost, fails the test.
const FILES = {
  ".github/issuedock.yaml": "services: [redis]\nsetup: node count.js 1\nverify: node count.js 2\n",
  "count.js": `const socket = require("net").connect(6379, "127.0.0.1");
socket.write("INCR visits\\r\\n");
socket.on("data", (reply) => process.exit(String(reply) === \`:\${process.argv[2]}\\r\\n\` ? 0 : 1));`,
};

containerTest("each measurement has a service of its own", { timeout: 600_000 }, async () => {
  const { requester, parts, mirror, base, commit, runtime } = await openRig("docker", FILES);
  const explicit = await readExplicitSettings(mirror, base, requester.caller.settings());
  const { built, ...rest } = await provision({ commit: base, explicit }, requester, parts);
  expect(rest).toEqual({ state: "ready", alreadyRed: undefined });

  const head = await commit("change", { "test/a.js": "" });
  expect(await runGate({ built, base, head }, requester, parts)).toMatchObject({
    passed: true,
    base: { state: "green" },
    evidence: { before: { outcome: "passes" } },
  });
  await expect.poll(() => runtime.list()).toEqual([]);
});
