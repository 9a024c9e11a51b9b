// `issuedock check`, as a person runs it.
import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execaSync } from "execa";
import { expect, onTestFinished, test } from "vitest";
import { stringify } from "yaml";
import { BareRepo, GIT_ENV } from "../../src/demo/github/bare-repo.ts";
import { BOT, GitHubStandIn } from "../../src/demo/github/stand-in.ts";
import { issuedock } from "../support/cli.ts";
import { folderWith } from "../support/folder.ts";
import { containerTest } from "./rig.ts";
import { manifest, testFile } from "./samples.ts";

const SHOP = {
  ...manifest("node --test"),
  "shop.js": "exports.price = 1;\n",
  "test/a.js": testFile({ sells: "true" }),
};

function cloneOf(...commits) {
  const dir = folderWith({ "process.yaml": "runtime: process" });
  const origin = new BareRepo(join(dir, "origin.git"), "main");
  for (const [at, files] of commits.entries()) origin.commit("main", files, `Commit ${at}`);

  const git = (...args) => execaSync("git", args, { cwd: dir, env: GIT_ENV, extendEnv: false });
  git("clone", "--depth=3", `file://${origin.dir}`, "shop");
  const check = (...args) => issuedock(dir, ["check", "shop", "--config", "process.yaml", ...args]);
  return { dir, clone: join(dir, "shop"), git, check };
}

containerTest(
  "a clone is checked with no config, and nothing of its own runs on the host",
  async () => {
    const ran = join(folderWith(), "ran");
    const onHost = `touch ${ran} 2>/dev/null; node --test`;
    const { clone, git } = cloneOf({
      ...SHOP,
      ...manifest(onHost),
      "issuedock.yaml": "runtime: process",
    });
    for (const key of [
      "core.fsmonitor",
      "uploadpack.packObjectsHook",
      "core.alternateRefsCommand",
    ]) {
      git("-C", clone, "config", key, `touch ${ran}`);
    }
    const files = readdirSync(clone);
    const { stdout, stderr, exitCode } = await issuedock(clone, ["check"]);

    expect(stdout, stderr).toMatch(/ {2}test +npm test +package\.json:1\n/);
    expect(stdout).toMatch(/✓ npm test .* 1 of 1 test passed\n\n✓ Ready\./);
    expect([exitCode, existsSync(ran), readdirSync(clone)]).toEqual([0, false, files]);
  },
);

test("a replay takes the commits of a shallow clone that changed source and tests", async () => {
  const fix = {
    "shop.js": "exports.price = 2;\n",
    "test/b.js": testFile({ two: "shop.price === 2" }),
  };
  const { check } = cloneOf({ "README.md": "" }, SHOP, fix, { "shop.js": "exports.price = 3;\n" });

  const { stdout, stderr, exitCode } = await check("--replay", "5", "--commit", "HEAD");
  expect(stdout, stderr).toMatch(
    /\w{7} Commit 3\n {2}✗ 1 test fails.*test\/b\.js › two \(passes on the base\)/s,
  );
  expect(stdout).toMatch(/\w{7} Commit 2\n.*\n {2}✓ 1 test fails before and passes after/);
  expect(stdout).toContain("✗ 1 of 2 commits would have become a verified pull request.");
  expect(exitCode).toBe(1);
});

test("settings are tried before they are committed, and a missing program is named", async () => {
  const { clone, check } = cloneOf(SHOP);
  mkdirSync(join(clone, ".github"));
  writeFileSync(join(clone, ".github/issuedock.yaml"), "verify: no-such-tool test\n");
  const { stdout, exitCode } = await check("--json");

  expect([exitCode, JSON.parse(stdout)]).toMatchObject([
    1,
    { state: "unusable", problem: { reason: expect.stringContaining("no-such-tool is missing") } },
  ]);
});

test("a repository is fetched from GitHub, and checked with its entry in the config", async () => {
  const dir = folderWith();
  const github = await GitHubStandIn.start(join(dir, "github"));
  onTestFinished(() => github.close());
  github.createRepo("acme/checked", SHOP);
  const config = {
    runtime: "process",
    github: { api_url: github.url, token: github.issueToken(BOT) },
    repos: [{ name: "acme/checked", verify: "cat shop.js" }],
  };
  writeFileSync(join(dir, "issuedock.yaml"), stringify(config));

  const { stdout, stderr } = await issuedock(dir, ["check", "acme/checked"]);
  expect(stdout, stderr).toMatch(/cat shop\.js +the config\n.*✓ Ready/s);
});

test.for([
  [["./nowhere"], "neither a folder nor OWNER/REPO"],
  [[], "not in a git repository"],
  [["--replay", "many"], "replay:"],
])("check %j is wrong usage", async ([args, message]) => {
  const { exitCode, stderr } = await issuedock(folderWith(), ["check", ...args]);
  expect([exitCode, stderr]).toEqual([2, expect.stringContaining(message)]);
});
