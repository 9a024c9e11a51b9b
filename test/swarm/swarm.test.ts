// Run by scripts/test-swarm. The tests share one swarm, and the last one kills a node of it.
import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import Docker from "dockerode";
import { execa } from "execa";
import { beforeAll, describe, expect, onTestFinished } from "vitest";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { OVERLAY_PORT } from "../../src/protocol/overlay.ts";
import { dialThrough } from "../../src/sandbox/container.ts";
import { authenticate } from "../../src/sandbox/swarm/keys.ts";
import { diallerName } from "../../src/sandbox/swarm/specs.ts";
import { localServer } from "../support/local-server.ts";
import { openRuntime, reachRunner, runtimeContract } from "../support/runtime-contract.ts";
import { docker, LOGIN, MANAGER_ADDRESS, REGISTRY, SWARM_DIR, Swarm } from "../support/swarm.ts";
import { FIX, test, type World } from "../support/world.ts";

const SWARM = { registry: REGISTRY, registry_login: LOGIN, reserve: { cpus: 0.1, memory: "64m" } };
const settings = (swarm = {}) => ({ runtime: "swarm", swarm: { ...SWARM, ...swarm } });
const on = (node: string) => ({ constraints: [`node.hostname == ${node}`] });

/** An agent that notes each of its starts in a file, and then waits for the model until released. */
function slowAgent(world: World) {
  let release: () => void;
  const hold = new Promise<void>((resolve) => {
    release = resolve;
  });
  world.model.script = inOrder(
    { shell: `${FIX}; echo began >> starts-$ISSUE_NUMBER` },
    { text: "Done.", hold },
  );

  const checkpointed = async (story) => {
    const { id } = await story.reaches("running");
    const file = join(world.dir, ".issuedock/checkpoints", id, "checkpoint");
    await expect.poll(() => existsSync(file)).toBe(true);
    return story.run();
  };
  return { release, checkpointed };
}

async function addressOf(sandbox: string) {
  const [task] = await new Docker().listTasks({ filters: { service: [sandbox] } });
  return task.NetworksAttachments[0].Addresses[0].split("/")[0];
}

describe.skipIf(!SWARM_DIR)("on a swarm of three engines", { timeout: 300_000 }, () => {
  const swarm = new Swarm();
  beforeAll(() => swarm.start(), 300_000);

  test("a missing registry or image is explained, and a node that lacks it says so", async () => {
    const bare = await openRuntime(settings({ registry: undefined, ...on("worker1") }));
    expect(await bare.runtime.imageProblem(undefined)).toMatch(/3 nodes.*`swarm.registry`/);

    const box = await bare.spec();
    await bare.runtime.start(box);
    await expect.poll(() => bare.stateOf(box.name)).toBe("stopped");
    expect((await bare.runtime.inspect(box.name)).problem.advice).toContain("`swarm.registry`");

    const { runtime } = await openRuntime(settings());
    expect(await runtime.imageProblem(undefined)).toContain("The registry lacks");

    const refused = await openRuntime(settings({ registry_login: { ...LOGIN, password: "no" } }));
    expect(await refused.runtime.imageProblem(undefined)).toContain("`swarm.registry_login`");
    await expect(refused.spec()).rejects.toThrow(`Cannot push to ${REGISTRY}`);
  });

  runtimeContract(settings(on("worker1")));

  test("a sandbox has no privilege, reaches nothing, and answers only to its own key", async () => {
    const { runtime, spec, shell, started } = await openRuntime(settings(on("worker2")));
    const [box, neighbour] = await Promise.all([spec().then(started), spec().then(started)]);
    const tunnel = await reachRunner(() => runtime.connect(box.name));
    await reachRunner(() => runtime.connect(neighbour.name));

    // It listens on all of the manager's addresses, as an API that was opened wide does.
    const { port } = (
      await localServer((_, response) => response.end(), "0.0.0.0")
    ).server.address();
    const dialler = new Docker().getContainer(diallerName(box.name));
    const [{ IPAddress }] = Object.values((await dialler.inspect()).NetworkSettings.Networks);
    const targets = [
      `${MANAGER_ADDRESS}:${port}`,
      `${IPAddress}:${port}`,
      `${await addressOf(neighbour.name)}:${OVERLAY_PORT}`,
      `${await addressOf(box.name)}:${OVERLAY_PORT}`,
    ];
    const probe = `id -u; grep -E 'CapBnd|NoNewPrivs' /proc/self/status | cut -f2
      for to in ${targets.join(" ")}; do
        curl -s --max-time 2 -w '%{num_connects}\\n' http://$to -o /dev/null
      done`;
    const { stdout } = await shell(box.name, probe);
    // Only its own port takes a connection, which shows that the probe can succeed.
    expect(stdout.split("\n")).toEqual(["10001", "0000000000000000", "1", "0", "0", "0", "1"]);

    const id = await docker("worker2", "ps", "--quiet", "--filter", `name=${box.name}`);
    const [{ HostConfig, Mounts }] = JSON.parse(await docker("worker2", "inspect", id));
    expect(HostConfig).toMatchObject({
      Init: true,
      Memory: 2 ** 29,
      PidsLimit: 200,
      Dns: ["127.0.0.1"],
    });
    expect(Mounts.map(({ Type }) => Type)).toEqual(["tmpfs"]);

    const stream = await dialThrough(dialler, await addressOf(box.name), String(OVERLAY_PORT));
    await expect(authenticate(stream, randomBytes(32), "tunnel")).rejects.toThrow(/alert/);
    expect(tunnel.destroyed).toBe(false);
  });

  // Here, because the manager's engine is the test's own and holds no one else's images.
  test("pruning removes only our own old images that are neither current nor in use", async () => {
    const { runtime, spec } = await openRuntime(settings());
    const [old, used, foreign] = ["issuedock-agent:0", "issuedock-agent:1", "other:2"].map((it) =>
      it.padEnd(it.indexOf(":") + 13, "0"),
    );
    for (const tag of [old, used, foreign]) {
      await execa("docker", ["import", "--message", tag, "-", tag], { input: Buffer.alloc(1024) });
    }
    await docker("manager", "create", "--network=none", used, "true");

    expect(await runtime.pruneImages(0)).toEqual([]);
    await spec();
    expect(await runtime.pruneImages(3_600_000)).toEqual([]);
    expect(await runtime.pruneImages(0)).toEqual([old]);
  });

  test("a run reserves room once, so that its gate fits on a full node", async () => {
    const { NCPU } = await new Docker().info();
    const reserve = { cpus: NCPU, memory: "64m" };
    const { runtime, spec, started } = await openRuntime(settings({ reserve, ...on("manager") }));
    const whole = async (owner: string) => {
      const box = await spec("box", owner);
      return { ...box, limits: { ...box.limits, cpus: NCPU } };
    };

    await started(await whole("r_first"));
    const waiting = await whole("r_second");
    await runtime.start(waiting);
    await expect
      .poll(async () => (await runtime.inspect(waiting.name)).reason)
      .toMatch(/fits on no node.*insufficient resources/);
    await started(await whole("r_first"));
  });

  test("a run waits for a node, outlives a drain, and wakes with its transcript", async ({
    world,
  }) => {
    const label = (node: string) =>
      docker("manager", "node", "update", "--label-add", "agents=yes", node);
    const availability = (it: string) =>
      docker("manager", "node", "update", "--availability", it, "worker1");
    const { release, checkpointed } = slowAgent(world);
    await world.serve(
      { agent: "builtin", verify: "grep -q Math.round src/cart.js" },
      settings({ constraints: ["node.labels.agents == yes"] }),
    );

    const story = world.labelIssue();
    await story.comment("fits on no node");
    await label("worker1");
    await checkpointed(story);

    await label("worker2");
    onTestFinished(() => availability("active"));
    await availability("drain");
    await expect.poll(() => world.model.requests).toHaveLength(4);
    release();
    const pull = await story.pullRequest();
    expect(story.file("starts-1")).toBe("began\nbegan");
    await expect.poll(() => swarm.leftovers()).toEqual([]);

    pull.comment("/agent Please add a test too");
    await expect.poll(() => world.model.requests.length).toBeGreaterThan(4);
    expect(JSON.stringify(world.model.requests[4])).toMatch(/starts-.*add a test too/);
  });

  test("a sandbox whose node is cut off stays cut off when the node comes back", async () => {
    const { runtime, spec, stateOf, started } = await openRuntime(settings(on("worker1")));
    const { name } = await started(await spec());
    const tunnel = await reachRunner(() => runtime.connect(name));

    await swarm.cutOff("worker1");
    await expect.poll(() => tunnel.destroyed).toBe(true);
    expect(await stateOf(name)).toBe("lost");

    await swarm.reconnect("worker1");
    await expect(runtime.connect(name)).rejects.toThrow("not running");
    await expect.poll(() => docker("worker1", "ps", "--quiet")).toBe("");
    expect([await stateOf(name), await swarm.nodeOf(name)]).toEqual(["lost", "worker1"]);
  });

  test("six issues spread over the nodes, one node dies, and each gets one pull request", async ({
    world,
  }) => {
    const { release, checkpointed } = slowAgent(world);
    const server = { listen: "127.0.0.1:8765", token: world.token };
    world.configure(
      { agent: "builtin", verify: "grep -q Math.round src/cart.js" },
      { ...settings(), server, max_running: 6 },
    );
    await swarm.deploy(world, 8765);

    const stories = [1, 2, 3, 4, 5, 6].map((n) => world.labelIssue(`Rounding, part ${n}`));
    const runs = await Promise.all(stories.map(checkpointed));
    const nodes = await Promise.all(runs.map(({ sandbox }) => swarm.nodeOf(sandbox)));
    // The manager has a dialler for each sandbox, which Swarm counts as its load.
    expect(nodes).toEqual(expect.arrayContaining(["worker1", "worker2"]));

    await swarm.kill("worker2");
    release();
    const pulls = await Promise.all(stories.map((story) => story.pullRequest()));

    expect(world.repo.pulls()).toHaveLength(6);
    // Those that moved went on from their checkpoints, once, and the others never noticed.
    expect(stories.map((story) => story.file(`starts-${story.issue.number}`))).toEqual(
      nodes.map((node) => (node === "worker2" ? "began\nbegan" : "began")),
    );
    for (const pull of pulls) pull.merge();
    await Promise.all(stories.map((story) => story.reaches("done")));
    await expect.poll(() => swarm.leftovers()).toEqual([]);
  });
});
