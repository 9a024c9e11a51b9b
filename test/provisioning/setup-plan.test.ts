// When a snapshot may stand in for an install.

import { join } from "node:path";
import { expect, test } from "vitest";
import { settings } from "../../src/config/settings.ts";
import { BareRepo } from "../../src/demo/github/bare-repo.ts";
import { deriveCommit } from "../../src/gate/derived-commit.ts";
import { Mirror } from "../../src/git/mirror.ts";
import { planSetup } from "../../src/provisioning/setup-plan.ts";
import { builtWith } from "../gate/samples.ts";
import { folderWith } from "../support/folder.ts";
import { importCommit } from "../support/import-commit.ts";

const manifest = (fields) => ({ "package.json": JSON.stringify(fields) });
const scripts = (all) => manifest({ scripts: all });
const NODE = { "package-lock.json": "{}", ...manifest({}) };
const project = (more = "") => ({
  "uv.lock": "",
  "pyproject.toml": `[build-system]\nbuild-backend = "hatchling.build"\n[project]\n${more}`,
});
const SOURCE = { "src/shop/a.py": "1" };

async function plans(setup, files, change, { services = [], ...own } = {}) {
  const git = new BareRepo(join(folderWith(), "repo.git"), "main");
  const mirror = new Mirror(git.dir);
  const base = importCommit(git, "main", files);
  const edits = Object.entries(change).map(([path, text]) => ({
    path,
    to: { mode: "100644", content: Buffer.from(text) },
  }));
  const subject = {
    repo: "a/b",
    built: builtWith({ setup, services }),
    settings: settings.parse(own),
  };
  const commits = [base, await deriveCommit(mirror, base, edits)];
  return Promise.all(commits.map((commit) => planSetup({ ...subject, commit }, mirror)));
}

// biome-ignore format: a table
test.for([
  ["the source", "npm ci", NODE, SOURCE, true],
  ["the source, with husky", "npm ci", scripts({ prepare: "husky" }), SOURCE, true],
  ["the source, with no lock file", "npm install", manifest({}), SOURCE, true],
  ["the source, with scripts off", "npm ci --ignore-scripts", scripts({ prepare: "tsc" }), SOURCE, true],
  ["the lock file", "npm ci", NODE, { "package-lock.json": "{ }" }, false],
  ["a workspace's manifest", "npm ci", NODE, { "apps/web/package.json": "{}" }, false],
  ["npm's settings", "npm ci", NODE, { ".npmrc": "omit=dev" }, false],
  ["what it would replace", "npm ci", NODE, { "node_modules/a/index.js": "1" }, false],
  ["the source, with an install script", "npm ci", scripts({ postinstall: "tsc" }), SOURCE, false],
  ["the source, with a dependencies script", "npm ci", scripts({ dependencies: "tsc" }), SOURCE, false],
  ["the source, with pnpm's own script", "pnpm install", scripts({ "pnpm:devPreinstall": "x" }), SOURCE, false],
  ["the source, with a member's script", "npm ci", { ...manifest({ workspaces: ["a"] }), "a/package.json": '{"scripts":{"prepare":"x"}}' }, SOURCE, false],
  ["the source, with an archive in the tree", "npm ci", manifest({ dependencies: { x: "./x.tgz" } }), SOURCE, false],
  ["the source, with an addon", "npm ci", { ...NODE, "binding.gyp": "" }, SOURCE, false],
  ["the source, with any other command", "sh install.sh", NODE, SOURCE, false],
  ["Python's source", "uv sync --frozen", project(), SOURCE, true],
  ["a new Python package", "uv sync --frozen", project(), { "src/new/__init__.py": "" }, false],
  ["the source that gives the version", "uv sync", project('dynamic = ["version"]'), SOURCE, false],
  ["the source, installed in place", "pip install -e '.[test]' pytest", project(), SOURCE, true],
  ["the source, installed as a copy", "pip install .", project(), SOURCE, false],
  ["the source, with setup.py", "pip install -e .", { ...project(), "setup.py": "" }, SOURCE, false],
  ["the source, with requirements", "pip install -r requirements.txt", { "requirements.txt": "six" }, SOURCE, true],
  ["the source, which those name", "pip install -r requirements.txt", { "requirements.txt": "./lib" }, SOURCE, false],
  ["a list that those name", "pip install -r requirements.txt", { "requirements.txt": "-r more.txt" }, { "more.txt": "six" }, false],
  ["Go's source", "go mod download", { "go.mod": "" }, { "a.go": "" }, true],
  ["the source, with a tool from a registry", "go install tools.test/lint@latest", { "go.mod": "" }, SOURCE, true],
  ["the source of a tool", "go install ./cmd/lint", { "go.mod": "" }, SOURCE, false],
  ["a crate's manifest", "cargo fetch --locked", { "Cargo.lock": "" }, { "a/Cargo.toml": "" }, false],
])("whether an install outlasts a change to %s", async ([, setup, files, change, same]) => {
  const [before, after] = await plans(setup, files, change);
  expect(before.install).toHaveLength(1);
  expect(before.installKey === after.installKey).toBe(same);
});

// biome-ignore format: a table
test.for([
  ["a build follows it", "npm ci && npm run build", {}, ["npm ci"]],
  ["a secret is granted that it does not read", "npm ci", { secrets: ["DB"], secret_files: [".env"] }, ["npm ci"]],
  ["its settings are a granted file", "npm ci", { secret_files: ["apps/.npmrc"] }, []],
  ["its settings name a granted secret", "npm ci", { secrets: ["TOKEN"] }, []],
  ["it reads a granted variable by itself", "npm ci", { secrets: ["NPM_CONFIG_REGISTRY"] }, []],
  ["any command could read a secret", "make", { secrets: ["DB"] }, []],
  ["any command could fill a database", "make", { services: [{ kind: "redis" }] }, []],
  ["it uses the issue's number", "echo $ISSUE_NUMBER > n", {}, []],
  ["snapshots are off", "npm ci", { snapshots: false }, []],
])("what a snapshot may hold when %s", async ([, setup, own, kept]) => {
  const [plan] = await plans(setup, { ...NODE, ".npmrc": "_authToken=${TOKEN}" }, {}, own);

  expect(plan.install.map(({ cmd }) => cmd)).toEqual(kept);
  expect([...plan.install, ...plan.build].map(({ cmd }) => cmd).join(" && ")).toBe(setup);
});
