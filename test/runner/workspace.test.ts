import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execaSync } from "execa";
import { expect, test, vi } from "vitest";
import { pruneKept } from "../../src/gateway/checkpoint-store.ts";
import { repoAt } from "../../src/gateway/submodules.ts";
import { orchestrator } from "./orchestrator.ts";

const POINTER = `version https://git-lfs.github.com/spec/v1\noid sha256:${"a".repeat(64)}\nsize 12345\n`;

// The pause between two checkpoints lasts until a test ends it.
const pause = vi.hoisted(() => ({ end: () => {} }));
vi.mock("node:timers/promises", async (original) => {
  const real = await original();
  const untilEnded = (value, { signal }) =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      signal.addEventListener("abort", reject);
      pause.end = () => resolve(value);
    });
  const setTimeout = (ms, ...rest) =>
    ms < 10_000 ? real.setTimeout(ms, ...rest) : untilEnded(...rest);
  return { ...real, setTimeout };
});

/** Lets one checkpoint be saved, and returns as the next pause begins. */
async function checkpoint() {
  const { end } = pause;
  end();
  await expect.poll(() => pause.end, { interval: 10 }).not.toBe(end);
}

test("a new sandbox goes on from the checkpoint, which is never on the run's branch", async () => {
  const { mirror, sandbox, kept } = await orchestrator({ a: "1", b: "1", ".gitignore": "junk" });
  const lost = await sandbox();
  const look = "git log --all --format=%s; git status --short; cat a";

  const dying = lost.turn(async () => {
    await lost.sh("echo 2 > a; git commit -qam first; echo 3 > a; rm b; touch new junk");
    await checkpoint();
    await lost.sh("touch later");
    await checkpoint();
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

test("a checkpoint has neither setup's changes nor a huge file, and has a scaffold's files", async () => {
  const { base, mirror, sandbox } = await orchestrator({ stamp: "0", a: "1" });
  const lost = await sandbox();
  await lost.sh("echo 1 > stamp; echo 1 > generated");
  const dying = lost.turn(async () => {
    await lost.sh(
      "echo 2 > a; git commit -qam first; truncate -s 40M dump; git init -q app; touch app/x",
    );
    await checkpoint();
    throw new Error("The node died.");
  });
  await expect(dying).rejects.toThrow("The node died.");

  const next = await sandbox();
  await next.sh("echo 2 > stamp; echo 2 > generated");
  await next.turn(async () => {
    expect(await next.sh("cat stamp generated")).toBe("2\n2");
    await next.workspace.handIn("second");
  });
  const changes = await mirror.changes(base, await mirror.work("r_1"));
  expect(changes.map(({ path }) => path)).toEqual(["a", "app/x"]);
});

test("a clean start brings no checkpoint back", async () => {
  const { base, sandbox, kept } = await orchestrator({ a: "1" });
  const lost = await sandbox();
  const dying = lost.turn(async () => {
    await lost.sh("touch given-up");
    await checkpoint();
    expect(existsSync(kept("checkpoint"))).toBe(true);
    throw new Error("The node died.");
  });
  await expect(dying).rejects.toThrow("The node died.");

  const next = await sandbox();
  const job = { start: { commit: base, branch: "work", clean: true } };
  await next.turn(async () => {
    expect([await next.sh("ls"), existsSync(kept("checkpoint"))]).toEqual(["a", false]);
  }, job);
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
    Object.assign(run, { state: { phase: "ended", ending: { state } }, movedAt: Date.now() });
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
  const { workspace, sh, turn } = await sandbox();

  await turn(async () => {
    await sh(
      "rm big.bin; git checkout big.bin; echo mine > own.bin; git add .; git commit -qm own",
    );
    await sh("git lfs install --force; echo left > left.bin; touch big.bin");
    await workspace.handIn("the rest");
  });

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
