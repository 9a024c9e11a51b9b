import { join } from "node:path";
import { expect, test } from "vitest";
import { ConfigFile } from "../../src/config/load.ts";
import { readRepoName } from "../../src/config/repo-name.ts";
import { folderWith } from "../support/folder.ts";

function load(yaml, { env = {}, files = {}, vault = {} } = {}) {
  const dir = folderWith({ "issuedock.yaml": yaml, ...files });
  const { data_dir: _, ...config } = new ConfigFile(join(dir, "issuedock.yaml"), env).load(
    (name) => vault[name],
  );
  return config;
}

test("an empty file and two keys in the environment give the documented defaults", () => {
  expect(load("", { env: { GITHUB_TOKEN: "t", ANTHROPIC_API_KEY: "k" } })).toMatchObject({
    github: { token: "t", poll: 10_000 },
    providers: [{ kind: "anthropic", api_key: "k" }],
    server: { listen: { host: "127.0.0.1", port: 8765 } },
    max_running: 3,
    defaults: {
      agent: "claude-code",
      budget_usd: 10,
      repairs: 3,
      egress: ["npm", "registries"],
      limits: { memory: 2 ** 32 },
    },
  });
});

test("a repository's settings lie over the defaults, key by key", () => {
  const { repos } = load(`
defaults: { timeouts: { run: 2h }, egress: [a.test] }
repos:
  - acme/shop
  - { name: Acme/API, agent: Builtin, timeouts: { idle: 1 min }, egress: [] }`);

  expect(repos).toMatchObject([
    { name: "acme/shop", timeouts: { run: 7_200_000, idle: 600_000 }, egress: ["a.test"] },
    { name: "acme/api", agent: "builtin", timeouts: { run: 7_200_000, idle: 60_000 }, egress: [] },
  ]);
});

test("variables come from the environment, then .env, then the vault, and never enter commands", () => {
  const yaml =
    "github:\n  token: ${A} ${B} ${C}\nmax_running: ${N}\ndefaults:\n  verify: echo ${A} ${UNSET}";
  const config = load(yaml, {
    env: { A: "env" },
    files: { ".env": 'A=x\r\nexport B="file"\r\nN=7' },
    vault: { B: "x", C: "vault" },
  });

  expect(config).toMatchObject({
    github: { token: "env file vault" },
    max_running: 7,
    defaults: { verify: "echo ${A} ${UNSET}" },
  });
});

test.for([
  [
    "defaults:\n  repairs: 1\n  verfy: x",
    'issuedock.yaml:3: unknown key "verfy". Did you mean "verify"?',
  ],
  [
    "repos:\n  - a/b\n  - name: a/c\n    limits: { memroy: 1g }",
    ':4: unknown key "memroy". Did you mean "memory"?',
  ],
  ["github:\n  token: ${NOPE}", ":2: NOPE is not set."],
  ["github: { token: ${A} }", 'write "${NAME}" in quotes'],
  [
    "defaults:\n  timeouts: { run: 30 }",
    ':2: defaults.timeouts.run: expected a duration such as 90s, 10m or 1h 30m, not "30"',
  ],
  ["defaults: { branch: agent }", "must hold {ISSUE_NUMBER}"],
  ["defaults: { branch: 'a..b/{ISSUE_NUMBER}' }", "not a valid git branch name"],
  ["repos: [a/b, A/B]", "a/b is listed twice"],
  ["repos: [shop]", "expected a repository as OWNER/REPO"],
  ["repos: [{ name: a/b, agent: command }]", "needs the command"],
  ["- a\n- b", ":1: the file:"],
  ["a: &a [*a]", "nested more than"],
  [Buffer.from("max_running: 1\n# grüß", "latin1"), ":2: this line is not valid UTF-8"],
])("%j is refused with its cause", ([yaml, message]) => {
  expect(() => load(yaml)).toThrow(message);
});

test("a file saved on Windows gives the same config", () => {
  const yaml = "defaults:\n  verify: |\n    echo grüß\n    make\nrepos:\n";
  const windows = `\ufeff${yaml.replaceAll("\n", "\r\n")}`;

  for (const bytes of [Buffer.from(windows), Buffer.from(windows, "utf16le")])
    expect(load(bytes)).toEqual(load(yaml));
});

test.for([
  " Acme/Shop ",
  "https://code.test/acme/shop/",
  "https://code.test/acme/shop.git",
  "git@code.test:acme/shop.git",
  "code.test/acme/shop",
])("%j names a repository", (text) => expect(readRepoName(text)).toBe("acme/shop"));

test("a repository's name cannot leave the mirrors' folder", () => {
  expect(["acme/..", "../shop", "a/b/c"].map(readRepoName)).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});
