// A real swarm of three engines, and a registry. scripts/test-swarm makes the namespaces that this
// process is in: they are the manager's, and each worker gets its own, joined by a bridge.
import { type ChildProcess, spawn } from "node:child_process";
import { mkdirSync, openSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { createInterface } from "node:readline";
import Docker from "dockerode";
import { execa } from "execa";
import { expect, vi } from "vitest";
import { stringify } from "yaml";
import { packageFile } from "../../src/config/package-files.ts";
import { DEBIAN_BASE } from "../../src/sandbox/debian-base.ts";
import { Images } from "../../src/sandbox/images.ts";
import type { World } from "./world.ts";

export const SWARM_DIR = process.env.ISSUEDOCK_TEST_SWARM;

export const MANAGER_ADDRESS = "192.168.77.1";
export const REGISTRY = `${MANAGER_ADDRESS}:5000`;
/** The registry's password file holds the bcrypt hash of this login. */
export const LOGIN = { username: "issuedock", password: "registry-password" };
const PASSWORD_FILE = "issuedock:$2b$04$abcdefghijklmnopqrstuuvMfIFKvu0UMo4ROgipiW53f9qa5YK3q\n";

const NODES = ["manager", "worker1", "worker2"];

const sh = (script: string) => execa("sh", ["-ec", script]);

/** The command line, on one node's engine. */
export async function docker(node: string, ...args: string[]) {
  return (await execa("docker", ["-H", `unix://${socketOf(node)}`, ...args])).stdout;
}

function socketOf(node: string) {
  return node === "manager" ? "/var/run/docker.sock" : join(SWARM_DIR, `${node}.sock`);
}

function background(name: string, [file, ...args]: string[]) {
  const log = openSync(join(SWARM_DIR, `${name}.log`), "a");
  return spawn(file, args, { stdio: ["ignore", log, log] });
}

export class Swarm {
  readonly #engines = new Map<string, ChildProcess>();
  #slimImage: string;

  async start() {
    await sh(`ip link set lo up; ip link add lan type bridge
      ip addr add ${MANAGER_ADDRESS}/24 dev lan; ip link set lan up`);
    this.#startRegistry();
    await Promise.all(NODES.map((node, at) => this.#startEngine(node, at + 1)));
    await Promise.all([this.#form(), this.#seedImage()]);
  }

  /** Pulls the plug: every process of the node ends at once, and no packet says so. */
  async kill(node: string) {
    await this.cutOff(node);
    this.#engines.get(node).kill("SIGKILL");
  }

  cutOff(node: string) {
    return sh(`ip link set ${node} nomaster`);
  }

  async reconnect(node: string) {
    await sh(`ip link set ${node} master lan`);
    await expect
      .poll(() => docker("manager", "node", "inspect", "-f", "{{.Status.State}}", node))
      .toBe("ready");
  }

  nodeOf(sandbox: string) {
    return docker("manager", "service", "ps", "--format", "{{.Node}}", sandbox);
  }

  /** The services, networks, secrets and diallers of every orchestrator. */
  async leftovers() {
    const lists = [
      ["service", "ls"],
      ["network", "ls"],
      ["secret", "ls"],
      ["ps", "--all"],
    ].map((list) => docker("manager", ...list, "--quiet", "--filter", "label=issuedock.instance"));
    return (await Promise.all(lists)).filter(Boolean);
  }

  /** Starts a world's orchestrator from the stack file, with this checkout in place of its image. */
  async deploy(world: World, port: number) {
    const checkout = packageFile(".");
    const modules = await execa("realpath", [packageFile("node_modules")]);
    const orchestrator = {
      entrypoint: ["/node", packageFile("dist/cli/main.js")],
      volumes: [
        `${process.execPath}:/node:ro`,
        ...[checkout, modules.stdout].map((it) => `${it}:${it}:ro`),
      ],
    };
    const override = join(SWARM_DIR, "override.yaml");
    writeFileSync(override, stringify({ version: "3.8", services: { orchestrator } }));

    await docker("manager", "node", "update", "--label-add", "issuedock=orchestrator", "manager");
    const files = ["-c", packageFile("deploy/swarm.yaml"), "-c", override];
    await execa("docker", ["stack", "deploy", "--resolve-image=never", ...files, "issuedock"], {
      env: { ISSUEDOCK_IMAGE: this.#slimImage, ISSUEDOCK_DIR: world.dir },
    });

    const logs = spawn("docker", [
      "service",
      "logs",
      "--raw",
      "--follow",
      "issuedock_orchestrator",
    ]);
    createInterface({ input: logs.stdout }).on("line", (line) => world.log.push(line));
    const stop = async () => {
      logs.kill();
      await docker("manager", "stack", "rm", "issuedock");
    };
    world.serving = { url: `http://127.0.0.1:${port}`, stop };
    await expect.poll(async () => (await world.api("/health")).status).toBe(200);
  }

  #startRegistry() {
    const [config, path] = ["registry.yaml", "passwords"].map((it) => join(SWARM_DIR, it));
    const storage = { filesystem: { rootdirectory: join(SWARM_DIR, "registry") } };
    const auth = { htpasswd: { realm: "test", path } };
    writeFileSync(path, PASSWORD_FILE);
    writeFileSync(config, stringify({ version: 0.1, http: { addr: REGISTRY }, storage, auth }));
    background("registry", ["docker-registry", "serve", config]);
  }

  async #startEngine(node: string, number: number) {
    const dir = join(SWARM_DIR, node);
    mkdirSync(dir);
    writeFileSync(join(dir, "daemon.json"), "{}");

    const engine = `hostname ${node}; dockerd --config-file ${dir}/daemon.json \
      --data-root ${dir}/data --exec-root ${dir}/run --pidfile ${dir}/pid -H unix://${socketOf(node)} \
      --cgroup-parent /${basename(SWARM_DIR)}-${node} --exec-opt native.cgroupdriver=cgroupfs \
      --iptables=false --ip-masq=false --bridge=none --insecure-registry ${REGISTRY}; exit`;

    if (node === "manager") {
      background(node, ["sh", "-ec", engine]);
    } else {
      await sh(`ip netns add ${node}; ip link add ${node} type veth peer name eth0 netns ${node}
        ip link set ${node} master lan up; ip -n ${node} addr add 192.168.77.${number}/24 dev eth0
        ip -n ${node} link set eth0 up; ip -n ${node} link set lo up`);
      const machine = `nsenter --net=/run/netns/${node} unshare --uts --pid --fork --kill-child --mount-proc`;
      const script = `mount -t tmpfs tmpfs /run/docker; ${engine}`;
      mkdirSync("/run/docker", { recursive: true });
      this.#engines.set(node, background(node, [...machine.split(" "), "bash", "-ec", script]));
    }
    await vi.waitFor(() => new Docker({ socketPath: socketOf(node) }).ping(), 90_000);
  }

  async #form() {
    const init = ["--advertise-addr", MANAGER_ADDRESS, "--dispatcher-heartbeat", "3s"];
    await docker("manager", "swarm", "init", ...init);
    const token = await docker("manager", "swarm", "join-token", "--quiet", "worker");
    for (const node of NODES.slice(1)) {
      await docker(node, "swarm", "join", "--token", token, MANAGER_ADDRESS);
    }
  }

  /** Stands the slim image in for the base and the tools, so that only the top layer is built. */
  async #seedImage() {
    const settings = [
      "ENV PATH=/usr/sbin:/usr/bin:/sbin:/bin:/opt/issuedock/bin HOME=/sandbox/home LANG=C.UTF-8",
      "USER 10001:10001",
      "WORKDIR /sandbox",
    ].flatMap((it) => ["--change", it]);
    const root = join(SWARM_DIR, "root.tar");
    this.#slimImage = await docker("manager", "import", ...settings, root, DEBIAN_BASE);

    const images = new Images(new Docker());
    for (const clis of [[], ["claude"]]) {
      images.useClis(clis);
      await docker("manager", "tag", DEBIAN_BASE, (await images.recipe(this.#slimImage)).toolsTag);
    }
  }
}
