import { existsSync, mkdirSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BareRepo } from "../../src/demo/github/bare-repo.ts";
import { PermanentError } from "../../src/errors/errors.ts";
import { readNetworkConfig } from "../../src/git/git.ts";
import { Mirror } from "../../src/git/mirror.ts";
import { Mirrors } from "../../src/git/mirrors.ts";
import { explainPush } from "../../src/git/push-errors.ts";
import { folderWith } from "../support/folder.ts";

function mirrored(defaultBranch = "main") {
  const origin = new BareRepo(join(folderWith(), "origin.git"), defaultBranch);
  origin.commit(defaultBranch, { "a.txt": "a" });
  const remote = { url: origin.dir, token: async () => "token" };
  return { origin, remote, mirror: new Mirrors(folderWith()).of("acme/shop") };
}

test("a later update fetches only what is new", async () => {
  const { origin, remote, mirror } = mirrored();
  const files = Array.from({ length: 300 }, (_, at) => [`file-${at}`, `${at}`]);
  origin.commit("main", Object.fromEntries(files));
  await mirror.update(remote);
  origin.commit("main", { "a.txt": "b" });
  await mirror.update(remote);

  // The first fetch came as one pack, and the second as a commit, a tree and a file.
  expect(await mirror.git("count-objects", "-v")).toMatch(/^count: 3\n.*\npacks: 1\n/s);
});

test("odd names of branches and files come through, and a tag does not pass for a branch", async () => {
  const name = "release/größe#1+$(id)'@";
  const { origin, remote, mirror } = mirrored(name);
  const first = origin.tip(name);
  origin.git("tag", name, first);
  origin.git("branch", "next", first);
  const second = origin.commit("next", { "-rf": "1", "new\nline\t.txt": "2", ":(glob)*": "3" });
  origin.git("update-ref", `refs/heads/${name}`, second);
  await mirror.update(remote);

  expect(await mirror.branch(name)).toBe(second);
  expect((await mirror.changes(first, second)).map(({ path }) => path)).toEqual([
    "-rf",
    ":(glob)*",
    "new\nline\t.txt",
  ]);

  // A branch can become a folder of branches.
  origin.git("branch", "-D", "next");
  origin.git("branch", "next/one", first);
  await mirror.update(remote);
  expect(await mirror.branch("next/one")).toBe(first);
  await expect(mirror.push(remote, { commit: second, branch: "next" })).rejects.toThrow(
    /refused the push.*next\/one/,
  );
});

test("a push goes ahead only from where the branch was seen, and is never forced", async () => {
  const origin = new BareRepo(join(folderWith(), "origin.git"), "main");
  const first = origin.commit("main", { a: "1" });
  const taken = origin.commit("work", { b: "taken off" });
  const ours = origin.commit("work", { c: "1" });
  const mirror = new Mirror(join(folderWith(), "mirror.git"));
  const remote = { url: origin.dir, token: async () => "" };
  await mirror.update(remote);
  const push = (commit, expected) => mirror.push(remote, { commit, branch: "work", expected });

  origin.git("branch", "--force", "work", first);
  expect([await push(ours, taken), await push(ours, undefined)]).toEqual([false, false]);
  expect(origin.tip("work")).toBe(first);

  expect(await push(ours, first)).toBe(true);
  await expect(push(taken, ours)).rejects.toThrow("never forced");
  expect(origin.tip("work")).toBe(ours);
});

test("what a crash left of a mirror does not stop it for good", async () => {
  const { origin, remote, mirror } = mirrored();
  mkdirSync(join(mirror.dir, "objects"), { recursive: true });
  await mirror.update(remote);

  const lock = join(mirror.dir, "refs/heads/main.lock");
  writeFileSync(lock, "");
  const tip = origin.commit("main", { "a.txt": "b" });
  await expect(mirror.update(remote)).rejects.toThrow("main.lock");
  expect(existsSync(lock)).toBe(true);

  utimesSync(lock, 1, 1);
  await expect(mirror.update(remote)).rejects.toThrow("main.lock");
  await mirror.update(remote);
  expect(await mirror.branch("main")).toBe(tip);
});

test.for([
  [
    "! a:b [remote rejected] (refusing to allow a GitHub App to create or update workflow `.github/workflows/ci.yml` without `workflows` permission)",
    "without `workflows` permission",
  ],
  ["remote: This repository was archived so it is read-only.\nfatal: error: 403", "is archived"],
  ["remote: Repository not found.\nfatal: repository 'x' not found", "hides the repository"],
])("the push that is answered %j is not tried again", ([output, message]) => {
  expect(explainPush(output)).toBeInstanceOf(PermanentError);
  expect(explainPush(output).message).toContain(message);
});

test.for([
  "remote: error: cannot lock ref 'refs/heads/b': reference already exists\n! a:b [remote rejected] (failed to update ref)",
  "! a:b [remote rejected] (Internal Server Error)",
  "fatal: unable to access 'x': The requested URL returned error: 503",
])("the push that is answered %j is tried again", (output) => {
  expect(explainPush(output)).not.toBeInstanceOf(PermanentError);
});

test("of the user's git config, only proxies and certificates are taken", () => {
  const config = `[http]\nproxy = http://proxy.test:3128\nsslVerify = false\n[credential]\nhelper = store
[http "https://code.test"]\nsslCAInfo = /etc/ca.pem\n[core]\nfsmonitor = run-me`;
  const dir = folderWith({ config });
  const env = {
    PATH: process.env.PATH,
    GIT_CONFIG_GLOBAL: join(dir, "config"),
    GIT_CONFIG_SYSTEM: "/dev/null",
  };

  expect(readNetworkConfig(env)).toEqual([
    ["http.proxy", "http://proxy.test:3128"],
    ["http.https://code.test.sslcainfo", "/etc/ca.pem"],
  ]);
});
