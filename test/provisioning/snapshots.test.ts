// Snapshots, on real containers.
import { expect } from "vitest";
import { inOneOffSandbox } from "../../src/jobs/one-off.ts";
import { measureBase } from "../../src/provisioning/base-results.ts";
import { recipeFor } from "../../src/provisioning/recipe.ts";
import { containerTest, openRig } from "../gate/rig.ts";
import { builtWith, commandOf } from "../gate/samples.ts";

// The install leaves a trace of the secret, if it is given one.
const FILES = {
  "tools/npm": '#!/bin/sh\necho "[$DB]" > installed; echo once >> installs',
  "package.json": "{}",
  "package-lock.json": "{}",
  price: "1",
};
const ENVIRONMENT = {
  variables: [{ name: "SHOP", value: "open", source: { kind: "config" } }],
  setup: [
    { ...commandOf("install", "npm ci"), variables: { PATH: "tools:/usr/bin:/bin" } },
    commandOf("build", "cat price >> built"),
  ],
  verify: 'echo "$(cat installed) $(cat installs) $(cat built) $SHOP ${#DB}"',
};

containerTest(
  "the base's install is kept without a secret, and serves the gate and an agent, who build again",
  async () => {
    const rig = await openRig("docker", FILES, { secrets: ["DB"], evidence: false });
    const { parts, requester, base, image } = rig;
    const { caller, signal } = requester;
    parts.vault.set("variable", "DB", "the-database-value");
    const built = builtWith({ ...ENVIRONMENT, image });
    const recipeAt = (commit) =>
      recipeFor(
        { repo: caller.repo, built, commit, branch: "work", settings: caller.settings() },
        parts,
      );

    expect((await recipeAt(base)).wantsSnapshot).toBe(true);
    await measureBase({ built, commit: base }, requester, parts);
    const { report, pull, head } = await rig.gate({ price: "2" }, ENVIRONMENT);
    expect(report.commands.at(-1).output).toBe("[] once 2 open 18\n");
    expect(pull).toContain("`npm ci` passed earlier on the base branch");

    const recipe = await recipeAt(head);
    const spec = { ...recipe.spec, name: `issuedock-test-${head.slice(0, 12)}`, owner: "r_1" };
    const command = 'echo "$(cat installs) $(cat built) $SHOP" > "$OUTPUT_FILE"';
    const turn = { kind: "agent", agent: "command", command, model: "", briefing: "", first: true };
    const { output } = await inOneOffSandbox(parts, { spec, caller, signal }, async (doJob) => {
      await doJob(recipe.job);
      return doJob(turn);
    });
    expect(output).toBe("once 2 open\n");

    // An install of the agent's own is run from nothing, and is never kept.
    const own = await rig.gate({ "package-lock.json": "{ }" }, ENVIRONMENT);
    expect(own.report.commands.filter(({ reused }) => reused)).toEqual([]);
    expect((await recipeAt(own.head)).spec.image).toBe(image);
  },
);

containerTest.for([
  ["starts a server", "sleep 600 &"],
  ["edits a tracked file", "echo 2 > price"],
])("a setup that %s is not kept", async ([, setup]) => {
  const { parts, requester, base, image } = await openRig("docker", FILES);
  const { repo, settings } = requester.caller;
  const built = builtWith({ setup, image });
  await measureBase({ built, commit: base }, requester, parts);

  expect(
    (await recipeFor({ repo, built, commit: base, settings: settings() }, parts)).spec.image,
  ).toBe(image);
});
