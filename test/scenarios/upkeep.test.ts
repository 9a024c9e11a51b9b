import { existsSync, mkdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Docker from "dockerode";
import { execaSync } from "execa";
import { expect } from "vitest";
import { openStore } from "../../src/store/store.ts";
import { container, containerTest, FIX, githubTest } from "../support/world.ts";

const fleet = async (world) => (await world.api("/api/fleet-health")).json();
const alerts = async (world) => (await (await world.api("/api/inbox?kind=alert")).json()).items;

/** An agent that waits until `letGo` is called. */
const WAIT = "emit_status CODING at-work; until [ -e /tmp/go ]; do sleep 0.1; done";

async function letGo({ sandbox }) {
  await (await container(sandbox).exec({ Cmd: ["touch", "/tmp/go"] })).start({ Detach: true });
}

containerTest(
  "fleet health reads all three layers, and trouble raises one alert",
  async ({ world }) => {
    const errors = "for n in $(seq 10); do emit_error broke; done";
    world.model.script = () => ({
      shell: `${WAIT}; ${errors}; sleep 600`,
      usage: { input_tokens: 5000, output_tokens: 0 },
    });
    await world.serve({ agent: "builtin", limits: { memory: "1g" } }, { max_running: 1 });
    const run = await world.labelIssue().says();
    world.labelIssue("Next in line");

    await expect
      .poll(() => fleet(world))
      .toMatchObject({
        status: "healthy",
        capacity: { running: 1, max: 1, queued: 1, holds: [] },
        runs: [
          {
            id: run.id,
            container: { state: "running", memory_limit_bytes: 2 ** 30 },
            tunnel: { connected: true, latency_ms: expect.any(Number) },
            work: { context_tokens: 5000, context_percent: expect.any(Number) },
          },
          { health: "healthy", container: null, tunnel: null },
        ],
      });

    await letGo(run);
    await expect.poll(async () => (await fleet(world)).runs[0].work.recent_errors).toBe(10);
    await expect
      .poll(async () => (await world.cli(["health"])).stdout)
      .toContain("unhealthy  10 errors");
    await expect.poll(() => alerts(world)).toMatchObject([{ title: "acme/shop#1 is unhealthy" }]);
  },
);

githubTest(
  "a revoked token shows in the fleet's health until it works again",
  async ({ world }) => {
    await world.serve();
    const { intercept } = world.github;
    world.github.intercept = () => ({ status: 401, body: { message: "Bad credentials" } });
    await expect
      .poll(() => fleet(world))
      .toMatchObject({ status: "unhealthy", reasons: [expect.stringContaining("revoked")] });

    world.github.intercept = intercept;
    await expect.poll(() => fleet(world)).toMatchObject({ status: "healthy" });
  },
);

containerTest("a full disk starts nothing and loses nothing", async ({ world, skip }) => {
  const disk = join(world.dir, ".issuedock");
  mkdirSync(disk);
  const mounted = execaSync("mount", ["-t", "tmpfs", "-o", "size=32m", "tmpfs", disk], {
    reject: false,
  });
  skip(mounted.failed && process.env.CI !== "true", "a small disk can only be mounted by root");
  expect(mounted.stderr).toBe("");

  try {
    const count = `for n in $(seq 3000); do echo '{"type":"metric","n":'$n'}'; done >> /tmp/agent_events.jsonl`;
    await world.serve({ command: `${WAIT}; ${FIX}; ${count}` }, { min_free_disk: "8m" });
    const first = world.labelIssue();
    const run = await first.says();

    const filler = join(disk, "filler");
    expect(() => writeFileSync(filler, Buffer.alloc(2 ** 25))).toThrow("ENOSPC");
    await expect
      .poll(() => fleet(world))
      .toMatchObject({
        capacity: { holds: [expect.stringMatching(/is full: .* is free.*No new run starts/)] },
      });
    const second = world.labelIssue("Labelled meanwhile");
    await letGo(run);
    await expect.poll(() => world.log.join("\n")).toContain("could not take a message");
    expect(await world.sandboxes()).toEqual([run.sandbox]);

    rmSync(filler);
    await first.pullRequest();
    expect(first.file("src/cart.js")).toContain("Math.round");
    expect((await first.payloads("metric")).map(({ n }) => n)).toEqual(
      Array.from({ length: 3000 }, (_, at) => at + 1),
    );
    await second.says();
  } finally {
    await world.serving?.stop("SIGKILL");
    // The instance's id is on that disk, and its containers are found by it.
    const id = openStore(disk, (it) => it).meta.get("instance");
    const filters = { label: [`issuedock.instance=${id}`] };
    for (const { Id } of await new Docker().listContainers({ all: true, filters }))
      await container(Id).remove({ force: true });
    execaSync("umount", ["--lazy", disk]);
  }
});

containerTest("a backup made while serving restores a run that is at work", async ({ world }) => {
  await world.cli(["secrets", "set", "NPM_TOKEN"], "a-secret-value");
  await world.serve({ command: `${WAIT}; ${FIX}` });
  const story = world.labelIssue();
  const run = await story.says();

  const made = JSON.parse((await world.cli(["backup", "copy", "--json"])).stdout);
  expect(made).toMatchObject({ runs: 1, mirrors: ["acme/shop"], keys: ["vault.key"] });
  expect(statSync(made.path).mode & 0o077).toBe(0);
  expect(await world.cli(["backup", "copy"])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining("already exists"),
  });
  await world.cli(["backup", "bare", "--no-keys"]);
  expect(
    ["issuedock.db", "vault.key"].map((it) => existsSync(join(world.dir, "bare", it))),
  ).toEqual([true, false]);

  // The backup does not know of this run, so its sandbox is an orphan.
  const later = world.labelIssue("After the backup");
  const orphan = (await later.says()).sandbox;
  await world.serving.stop("SIGKILL");
  later.issue.close();
  rmSync(join(world.dir, ".issuedock"), { recursive: true });
  renameSync(made.path, join(world.dir, ".issuedock"));

  await world.serve();
  await letGo(run);
  await story.pullRequest();
  expect((await world.cli(["secrets", "list"])).stdout).toContain("NPM_TOKEN");
  await expect.poll(() => world.sandboxes()).not.toContain(orphan);
});

containerTest("a sandbox that floods holds up no other", async ({ world }) => {
  const flood = `emit_status CODING at-work; yes '{"type":"log","message":"${"x".repeat(20_000)}"}' | head -c 80M >> /tmp/agent_events.jsonl; while :; do seq 2000; sleep 0.1; done`;
  await world.serve({ command: `if [ $ISSUE_NUMBER = 1 ]; then ${flood}; fi; ${FIX}` });
  const flooder = world.labelIssue("Loud");
  await flooder.says();

  await world.labelIssue().pullRequest();
  await expect
    .poll(() => flooder.payloads("error"))
    .toContainEqual(expect.objectContaining({ code: "flood" }));
  expect((await flooder.run()).state).toBe("running");
});

containerTest("Claude Code makes a call again that a restart cut", async ({ world }) => {
  // By the count of requests, because it may keep what it had of the answer that was cut.
  const replies = [{ text: "…", hold: new Promise(() => {}) }, { shell: FIX }];
  world.model.script = () => replies.shift() ?? { text: "Done." };
  await world.serve({ agent: "claude-code" });
  const story = world.labelIssue();

  await expect.poll(() => world.model.requests).toHaveLength(1);
  await world.restart();
  await story.pullRequest();
  expect(story.file("src/cart.js")).toContain("Math.round");
});
