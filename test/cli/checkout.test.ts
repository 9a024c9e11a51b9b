import { chmodSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { execaSync } from "execa";
import { expect, onTestFinished, test } from "vitest";
import { Project } from "../../src/cli/project.ts";
import { GIT_ENV } from "../../src/demo/github/bare-repo.ts";
import { Mirrors } from "../../src/git/mirrors.ts";
import { issuedock } from "../support/cli.ts";
import { folderWith } from "../support/folder.ts";
import { storeRun } from "../support/past-runs.ts";
import { aGateReport, aPlan, aPull, aWork, place } from "../support/run.ts";

const gitIn =
  (cwd: string) =>
  (...args: string[]) =>
    execaSync("git", args, { cwd, env: GIT_ENV, extendEnv: false }).stdout;

/** A user's clone, and a run whose work is only in the mirror. The config is in the clone. */
function open() {
  const root = folderWith({ "clone/cart.js": "floor", "clone/issuedock.yaml": "", "other/a": "" });
  const [clone, agent] = [join(root, "clone"), join(root, "agent")];
  const git = gitIn(clone);
  git("init", "--initial-branch=main");
  git("add", ".");
  git("commit", "-m", "First");
  git("clone", ".", agent);

  const { store, file } = new Project(join(clone, "issuedock.yaml"));
  onTestFinished(() => void store.db.sqlite.close());
  const mirror = new Mirrors(file.dataDir).of("acme/shop").dir;
  git("clone", "--bare", ".", mirror);
  const { id } = storeRun(store, { branch: "fix" });
  const plan = aPlan({ baseCommit: git("rev-parse", "HEAD") });

  function handIn(files, fields = (_head: string) => ({})) {
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(agent, name)), { recursive: true });
      writeFileSync(join(agent, name), text);
      chmodSync(join(agent, name), 0o755);
    }
    gitIn(agent)("add", "--force", ".");
    gitIn(agent)("commit", "-m", "Work");
    gitIn(agent)("push", mirror, `HEAD:refs/issuedock/${id}`);
    const head = gitIn(agent)("rev-parse", "HEAD");
    const lastWork = aWork({ head, fate: "kept" });
    place(store, id, "ended", {}, { plan, lastWork, ...fields(head) });
    return head;
  }

  return {
    ...{ root, clone, git, mirror, handIn },
    read: (name: string) => readFileSync(join(clone, name), "utf8"),
    write: (name: string, text: string) => writeFileSync(join(clone, name), text),
    checkout: (...flags: string[]) => issuedock(clone, ["checkout", id, ...flags]),
  };
}

test("work that was never pushed is checked out, and later work follows it", async () => {
  const { git, clone, read, handIn, checkout } = open();
  git("config", "core.hooksPath", "hooks");
  const hook = "#!/bin/sh\ntouch hooked\n";
  handIn({ "cart.js": "round", "hooks/post-checkout": hook, "hooks/post-merge": hook });

  expect((await checkout()).stdout).toMatch(/^Switched to fix.*no pull request.*not judged/s);
  expect([git("branch", "--show-current"), read("cart.js")]).toEqual(["fix", "round"]);

  const commit = handIn({ "cart.js": "round twice" }, (head) => ({
    pullRequest: aPull({ shows: aWork({ head, gate: aGateReport({ commit: head }) }) }),
  }));
  expect(JSON.parse((await checkout("--json")).stdout)).toMatchObject({
    ...{ branch: "fix", commit, switched: true },
    ...{ in_pull_request: true, verdict: "verified" },
  });
  expect(read("cart.js")).toBe("round twice");
  expect(existsSync(join(clone, "hooked"))).toBe(false);
});

test("uncommitted and ignored files, the config and the user's commits are left alone", async () => {
  const { git, read, write, handIn, checkout } = open();
  const head = handIn({ "cart.js": "round", "local.txt": "the agent's" });

  write("cart.js", "mine");
  expect((await checkout()).stdout).toMatch(/uncommitted changes.*git switch 'fix'/s);
  expect([read("cart.js"), git("rev-parse", "fix")]).toEqual(["mine", head]);
  git("restore", "cart.js");

  write(".git/info/exclude", "local.txt");
  write("local.txt", "mine");
  expect((await checkout()).stdout).toMatch(/git would not switch.*local\.txt/s);
  expect(read("local.txt")).toBe("mine");

  handIn({ "issuedock.yaml": "runtime: process" });
  expect((await checkout()).stdout).toContain("issuedock's own config");
  expect([read("issuedock.yaml"), git("branch", "--show-current")]).toEqual(["", "main"]);

  git("commit", "--allow-empty", "-m", "Mine");
  expect((await checkout("--branch", "main")).stderr).toContain("has commits that this work lacks");
  expect(git("log", "-1", "--format=%s")).toBe("Mine");
});

test("each thing that is missing is named", async () => {
  const { root, mirror, handIn, checkout } = open();
  expect((await checkout()).stderr).toContain("has handed in no work");

  handIn({ "cart.js": "round" });
  const other = join(root, "other");
  expect((await checkout("--into", other)).stderr).toContain("is not in a git clone");
  gitIn(other)("init");
  expect((await checkout("--into", other)).stderr).toContain("Go to a clone of acme/shop");
  expect(await checkout("--branch", "a..b")).toMatchObject({ exitCode: 2 });

  rmSync(mirror, { recursive: true });
  expect((await checkout()).stderr).toContain("no longer kept");
});
