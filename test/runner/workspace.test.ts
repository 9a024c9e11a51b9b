// The real workspace and the gateway's real git routes, over HTTP, with no container around them.
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa, execaSync } from "execa";
import { expect, onTestFinished, test, vi } from "vitest";
import { BareRepo } from "../../src/demo/github/bare-repo.ts";
import { pruneKept } from "../../src/gateway/checkpoint-store.ts";
import { serveGit } from "../../src/gateway/git.ts";
import { answerText } from "../../src/gateway/http.ts";
import { repoAt } from "../../src/gateway/submodules.ts";
import { Mirrors } from "../../src/git/mirror.ts";
import { Meta } from "../../src/store/meta.ts";
import { openStore } from "../../src/store/store.ts";
import { folderWith } from "../support/folder.ts";
import { localServer } from "../support/local-server.ts";

const WRITES = { commitMessage: "feat: the work" };
const POINTER = `version https://git-lfs.github.com/spec/v1\noid sha256:${"a".repeat(64)}\nsize 12345\n`;

// The ten seconds between checkpoints pass quickly.
vi.mock("node:timers/promises", async (original) => {
  const real = await original();
  return { ...real, setTimeout: (ms, ...rest) => real.setTimeout(Math.min(ms, 200), ...rest) };
});

async function orchestrator(files) {
  const dir = folderWith();
  const origin = new BareRepo(join(dir, "origin.git"), "main");
  const base = origin.commit("main", files);
  const mirrors = new Mirrors(dir);
  const mirror = mirrors.of("acme/shop");
  await mirror.update({ url: origin.dir, token: async () => "" });

  const run = { phase: "working" };
  const store = { meta: new Meta(openStore(dir, (it) => it).db), runs: { get: () => run } };
  const parts = { config: () => ({ data_dir: dir }), store, mirrors };
  const caller = { id: "r_1", repo: "acme/shop", kind: "agent" };
  const { url } = await localServer((request, response) =>
    serveGit(parts, caller, request, response).catch((error) =>
      answerText(response, error.status ?? 502, error.message),
    ),
  );

  /** A new sandbox, checked out where the run's work stands. */
  async function sandbox() {
    const root = folderWith({ "home/.keep": "" });
    vi.resetModules();
    vi.stubEnv("ISSUEDOCK_SANDBOX", root).stubEnv("HOME", join(root, "home"));
    onTestFinished(() => vi.unstubAllEnvs());
    const workspace = new (await import("../../src/runner/workspace.ts")).Workspace(url);
    await workspace.checkOut({ commit: (await mirror.work("r_1")) ?? base, branch: "work" });

    const events = [];
    const sh = async (script) =>
      (await execa("sh", ["-ec", script], { cwd: join(root, "repo") })).stdout;
    const turn = (work, job = WRITES) => workspace.duringTurn(job, (it) => events.push(it), work);
    return { root, workspace, events, sh, turn };
  }
  const kept = (kind) => join(dir, "checkpoints/r_1", kind);
  return { url, base, mirror, parts, caller, run, sandbox, kept };
}

test("a new sandbox goes on from the checkpoint, which is never on the run's branch", async () => {
  const { mirror, sandbox, kept } = await orchestrator({ a: "1", b: "1", ".gitignore": "junk" });
  const lost = await sandbox();
  const look = "git log --all --format=%s; git status --short; cat a";

  const dying = lost.turn(async () => {
    await lost.sh("echo 2 > a; git commit -qam first; echo 3 > a; rm b; touch new junk");
    const { ino } = await vi.waitFor(() => statSync(kept("checkpoint")), 60_000);
    await lost.sh("touch later");
    await expect.poll(() => statSync(kept("checkpoint")).ino).not.toBe(ino);
    throw new Error("The node died.");
  });
  await expect(dying).rejects.toThrow("The node died.");
  const before = await lost.sh(look);
  expect(await mirror.work("r_1")).toBeUndefined();

  const next = await sandbox();
  await next.turn(async () => {
    expect(await next.sh(look)).toBe(before);
    await next.workspace.handIn("second");
  });
  expect(before).toBe("first\nChange some files\n M a\n D b\n?? later\n?? new\n3");
  expect(next.events).toMatchObject([
    { payload: { message: expect.stringContaining("Restored") } },
  ]);
  expect(await mirror.list(await mirror.work("r_1"))).toEqual([".gitignore", "a", "later", "new"]);
  expect(existsSync(kept("checkpoint"))).toBe(false);
});

test("the transcript follows the run, is stored encrypted, and goes when the run is done", async () => {
  const { url, parts, caller, run, sandbox, kept } = await orchestrator({ a: "1" });
  const first = await sandbox();
  const files = ["state/session", "home/.claude/projects/repo/1.jsonl"];
  await first.turn(async () => {
    mkdirSync(join(first.root, "home/.claude/projects/repo"), { recursive: true });
    for (const file of files) writeFileSync(join(first.root, file), file);
  });

  const next = await sandbox();
  await next.turn(async () => {
    expect(files.map((file) => readFileSync(join(next.root, file), "utf8"))).toEqual(files);
  });
  const plain = Buffer.from(await (await fetch(`${url}/git/kept/transcript`)).arrayBuffer());
  for (const form of [plain, plain.toString("base64")]) {
    expect(readFileSync(kept("transcript")).includes(form.slice(0, 24))).toBe(false);
  }

  caller.kind = "gate";
  expect((await fetch(`${url}/git/kept/transcript`)).status).toBe(403);

  for (const [state, stays] of [
    ["failed", true],
    ["done", false],
  ]) {
    Object.assign(run, { phase: "ended", phaseAt: Date.now(), ending: { state } });
    await pruneKept(parts);
    expect(existsSync(kept("transcript"))).toBe(stays);
  }
});

test("a checkpoint that cannot be read is reported, and the turn goes on", async () => {
  const { url, sandbox } = await orchestrator({ a: "1" });
  await fetch(`${url}/git/kept/checkpoint`, { method: "PUT", body: "no bundle" });

  const { turn, events } = await sandbox();
  expect(await turn(async () => "finished")).toBe("finished");
  expect(events).toMatchObject([{ type: "error", payload: { code: "checkpoint" } }]);
});

const hasLfs = !execaSync("git", ["lfs", "version"], { reject: false }).failed;

test.skipIf(!hasLfs)("LFS pointers stay intact, and no new one points at nothing", async () => {
  const { base, mirror, sandbox } = await orchestrator({
    ".gitattributes": "*.bin filter=lfs diff=lfs merge=lfs -text\n",
    "big.bin": POINTER,
  });
  const { workspace, sh } = await sandbox();

  await sh("rm big.bin; git checkout big.bin; echo mine > own.bin; git add .; git commit -qm own");
  await sh("git lfs install --force; echo left > left.bin; touch big.bin");
  await workspace.handIn("the rest");

  const head = await mirror.work("r_1");
  const read = async (path) => String(await mirror.readFile(head, path));
  expect((await mirror.changes(base, head)).map(({ path }) => path)).toEqual([
    "left.bin",
    "own.bin",
  ]);
  expect(await Promise.all(["big.bin", "own.bin", "left.bin"].map(read))).toEqual([
    POINTER,
    "mine\n",
    "left\n",
  ]);
});

test.each([
  ["https://git.example/Acme/Lib.git", "acme/lib"],
  ["https://me@git.example/acme/lib/", "acme/lib"],
  ["git@git.example:acme/lib.git", "acme/lib"],
  ["ssh://git@GIT.example:22/acme/lib", "acme/lib"],
  ["../lib.git", "acme/lib"],
  ["../../other/lib", "other/lib"],
  ["https://elsewhere.example/acme/lib.git", undefined],
  ["git@elsewhere.example:acme/lib.git", undefined],
  ["/srv/acme/lib.git", undefined],
  ["./inner", undefined],
])("the submodule URL %s names %s", (url, repo) => {
  expect(repoAt(url, "https://git.example/acme/shop.git")).toBe(repo);
});
