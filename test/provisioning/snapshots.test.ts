// Snapshots, on real containers.
import { expect } from "vitest";
import { inOneOffSandbox } from "../../src/jobs/one-off.ts";
import { prepareBase } from "../../src/provisioning/base-results.ts";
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
    await prepareBase({ built, commit: base }, requester, parts);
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
  await prepareBase({ built, commit: base }, requester, parts);

  expect(
    (await recipeFor({ repo, built, commit: base, settings: settings() }, parts)).spec.image,
  ).toBe(image);
});

// It fills what tools would, and leaves what must not reach another commit.
const FILL = `set -e; cd
mkdir -p .npm/_cacache .local/bin .cache/go-build .m2/repository/org/lib .m2/repository/shop/own
touch .npm/_cacache/package .local/bin/tool .m2/repository/org/lib/lib.jar
touch .m2/repository/shop/own/maven-metadata-local.xml
cd /sandbox/repo; mkdir -p target/debug/deps; cd target/debug; touch shop
for unit in serde-00000000000000aa shop-00000000000000bb; do
  mkdir -p .fingerprint/$unit; touch .fingerprint/$unit/lib deps/lib$unit.rlib
done`;
const CRATES = '[[package]]\nname = "serde"\nsource = "registry"\n[[package]]\nname = "shop"\n';
const LIST = `cd /sandbox; find home repo/target -type f ! -name '.*' ! -name '*.properties' ! -name settings.xml | sort
find home repo ! -user agent; true`;

containerTest.for([
  { secrets: [], isKept: true },
  { secrets: ["DB"], isKept: false },
])(
  "another commit's setup finds the base's caches and nothing else, unless it had secrets: %j",
  async ({ secrets, isKept }) => {
    const files = { "Cargo.lock": CRATES, "fill.sh": FILL };
    const rig = await openRig("docker", files, { secrets, evidence: false });
    rig.parts.vault.set("variable", "DB", "the-database-value");
    const commands = { setup: "sh fill.sh", verify: "true" };
    const built = builtWith({ ...commands, image: rig.image });
    await prepareBase({ built, commit: rig.base }, rig.requester, rig.parts);

    // What an agent's commit writes to a cache stays in its own sandbox.
    await rig.gate({ "fill.sh": `${FILL}; touch ~/.npm/_cacache/poison` }, commands);
    const { report } = await rig.gate({ "fill.sh": LIST }, commands);

    const kept = [
      "home/.cache/go-build/testexpire.txt",
      "home/.m2/repository/org/lib/lib.jar",
      "home/.npm/_cacache/package",
      "repo/target/debug/.fingerprint/serde-00000000000000aa/lib",
      "repo/target/debug/deps/libserde-00000000000000aa.rlib",
    ];
    const found = report.commands[0].output.match(/^(home|repo).*/gm) ?? [];
    expect(found).toEqual(isKept ? kept : []);
  },
);

containerTest(
  "a kept install gains what the checks compiled, and no other file of theirs",
  async () => {
    const rig = await openRig("docker", FILES, { evidence: false });
    const verify = `ls -d installs result ~/.cache/zig/* 2>/dev/null
    mkdir -p ~/.cache/zig; touch result ~/.cache/zig/object`;
    const commands = { ...ENVIRONMENT, verify };
    const built = builtWith({ ...commands, image: rig.image });
    await prepareBase({ built, commit: rig.base }, rig.requester, rig.parts);

    const { report } = await rig.gate({ price: "2" }, commands);
    expect(report.commands[0].reused).toBe(true);
    expect(report.commands.at(-1).output).toBe("/sandbox/home/.cache/zig/object\ninstalls\n");
  },
);
