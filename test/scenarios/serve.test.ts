import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { expect, onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { Project } from "../../src/cli/project.ts";
import { spawnServe } from "../../src/cli/serve-process.ts";
import { NO_RUN } from "../../src/store/events.ts";
import { cleanEnv } from "../support/cli.ts";
import { FIX, githubTest, test } from "../support/world.ts";

/** An agent that finishes once `release` has been called. */
const WAITS = `emit_status CODING at-work; until [ -e go ]; do sleep 0.1; done; rm go; ${FIX}`;

async function release(world, { id }) {
  expect(await world.cli(["shell", id, "--", "touch", "go"])).toMatchObject({ exitCode: 0 });
}

const logged = (world, text) => expect.poll(() => world.log.join("\n")).toContain(text);

test("SIGTERM leaves an agent running, and --drain finishes it and starts no other", async ({
  world,
}) => {
  const first = await world.serve({ command: WAITS });
  const story = world.labelIssue();
  const run = await story.says();
  await first.stop("SIGTERM");
  expect(first.child.exitCode).toBe(0);
  expect(await world.sandboxes()).toContain(run.sandbox);

  const args = ["--config", world.configFile, "--drain"];
  world.serving = await spawnServe(args, cleanEnv, (line) => world.log.push(line));
  const drained = world.serving.stop("SIGTERM");
  await logged(world, "Draining");
  await world.labelIssue("Too late").reaches("queued");
  await release(world, run);
  await drained;

  const { store } = new Project(world.configFile);
  const statuses = store.events.read({ run: run.id, type: ["status"] });
  expect(world.serving.child.exitCode).toBe(0);
  expect(store.runs.list({ limit: 9 }).map(({ state }) => state.phase)).toEqual([
    "queued",
    "review",
  ]);
  expect(statuses.filter(({ payload }) => payload.detail === "at-work")).toHaveLength(1);
  expect(story.issue.comments.at(-1).body).toContain(world.repo.pulls()[0].number);
});

githubTest(
  "a changed config is taken up, and a bad one keeps the last good one",
  async ({ world }) => {
    await world.serve();
    const slots = async (token) => {
      const answer = await world.api("/metrics", { headers: { authorization: `Bearer ${token}` } });
      return /^issuedock_slots (\d+)/m.exec(await answer.text())?.[1];
    };
    expect(await slots(world.token)).toBe("3");

    world.configure(
      {},
      { max_running: 7, server: { listen: "127.0.0.1:0", token: "a-new-token" } },
    );
    await logged(world, "Reloaded the config.");
    expect([await slots(world.token), await slots("a-new-token")]).toEqual([undefined, "7"]);
    expect((await world.cli(["runs"])).exitCode).toBe(0);

    writeFileSync(world.configFile, "max_runing: 9\n");
    await logged(world, "Kept the last good config.");
    expect(world.log.join("\n")).toMatch(
      /Kept the last good config.*issuedock\.yaml:1: unknown key.*max_running/,
    );
    expect(await slots("a-new-token")).toBe("7");
  },
);

githubTest(
  "a monitor client that stops reading holds up no other, and misses nothing",
  async ({ world }) => {
    // Far more than the kernel buffers for one connection.
    const count = 2000;
    const { store } = new Project(world.configFile);
    store.db.transaction(() => {
      const event = { type: "log", payload: { message: "x".repeat(20_000) } };
      for (let n = 0; n < count; n++) store.events.append(NO_RUN, event);
    });
    const { url } = await world.serve();

    async function monitor(paused) {
      const headers = { authorization: `Bearer ${world.token}` };
      const socket = new WebSocket(`${url}/ws/events?since=0&type=log,inbox.closed`, { headers });
      const seen = [];
      onTestFinished(() => socket.terminate());
      socket.on("open", () => paused && socket.pause());
      socket.on("message", (data) => seen.push(JSON.parse(data).seq));
      await once(socket, "open");
      return { socket, seen };
    }
    const slow = await monitor(true);
    const quick = await monitor(false);
    await expect.poll(() => quick.seen.length).toBe(count);

    const { id } = store.inbox.add(NO_RUN, { key: "news", kind: "notification", title: "News" });
    await world.api(`/api/inbox/${id}/dismiss`, { method: "POST" });
    await expect.poll(() => quick.seen.length).toBe(count + 1);
    expect(slow.seen.length).toBeLessThan(count);

    slow.socket.resume();
    await expect.poll(() => slow.seen).toEqual(quick.seen);
  },
);
