import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type Docker from "dockerode";
import type { Config } from "../../config/schema.ts";
import { messageOf, PermanentError, UsageError } from "../../errors/errors.ts";
import type { Cli } from "../../protocol/agents.ts";
import { OVERLAY_PORT, type Purpose } from "../../protocol/overlay.ts";
import { inBuilder, type Shell } from "../builder.ts";
import { dialThrough, INSTANCE_LABEL, OWNER_LABEL } from "../container.ts";
import { allowing, statusOf } from "../engine.ts";
import { Images } from "../images.ts";
import { Layers } from "../layers.ts";
import {
  noServicesOn,
  type Progress,
  type Runtime,
  type SandboxSpec,
  type SandboxStatus,
  type Usage,
} from "../runtime.ts";
import { usageOf } from "../usage.ts";
import { authenticate, sandboxKey } from "./keys.ts";
import { Registry } from "./registry.ts";
import { attachShell } from "./shell.ts";
import {
  diallerName,
  diallerSpec,
  NAME_LABEL,
  networkSpec,
  serviceSpec,
  swarmName,
} from "./specs.ts";
import { isOnItsWay, statusFrom, type Task, task } from "./status.ts";
import { Tunnels } from "./tunnels.ts";

/** An ordinary start is awaited, so that `pending` is news. */
const START_MS = 20_000;
const RELEASE_MS = 30_000;
const POLL_MS = 200;

/** One service per sandbox, alone on an internal overlay network. Swarm chooses the node. */
export class SwarmRuntime implements Runtime {
  readonly #docker: Docker;
  readonly #instance: string;
  readonly #config: Config;
  readonly #images: Images;
  readonly #registry: Registry;
  readonly layers: Layers;
  readonly #tunnels = new Tunnels(() => this.#runningServices());

  static async open(docker: Docker, instance: string, config: Config): Promise<SwarmRuntime> {
    if (!(await docker.info()).Swarm?.ControlAvailable) {
      throw new UsageError(
        "`runtime: swarm` needs the engine of a swarm's manager. Run issuedock on a manager, or make this engine one with `docker swarm init`.",
      );
    }
    return new SwarmRuntime(docker, instance, config);
  }

  private constructor(docker: Docker, instance: string, config: Config) {
    this.#docker = docker;
    this.#instance = instance;
    this.#config = config;
    this.#images = new Images(docker, config.mirrors);
    this.#registry = new Registry(docker, this.#images, config.swarm);
    this.layers = new Layers(docker, this.#images, (...image) => this.#registry.publish(...image));
  }

  useClis(clis: Cli[]): void {
    this.#images.useClis(clis);
  }

  ensureImage(from: string | undefined, progress: Progress): Promise<string> {
    return this.#registry.ensure(from, progress);
  }

  inShell<T>(image: string, signal: AbortSignal, work: (shell: Shell) => Promise<T>): Promise<T> {
    return inBuilder(this.#docker, image, signal, work);
  }

  imageProblem(from: string | undefined): Promise<string | undefined> {
    return this.#registry.problem(from);
  }

  pruneImages(olderThanMs: number): Promise<string[]> {
    return this.#images.prune(olderThanMs);
  }

  async start(spec: SandboxSpec): Promise<void> {
    if (spec.services?.length) throw noServicesOn("swarm");
    try {
      if (!(await this.#tasksOf(spec.name))) await this.#create(spec);
    } catch (error) {
      if (statusOf(error) !== 400) throw error;
      throw new PermanentError(
        `Swarm refused the sandbox: ${messageOf(error)}`,
        "Check `swarm` and `limits` in the config.",
      );
    }

    const until = Date.now() + START_MS;
    while (Date.now() < until && isOnItsWay((await this.#tasksOf(spec.name)) ?? [])) {
      await sleep(POLL_MS);
    }
  }

  connect(name: string): Promise<Duplex> {
    return this.#dial(name, "tunnel");
  }

  async shell(name: string, command: string[]): Promise<number> {
    return attachShell(await this.#dial(name, "shell"), command);
  }

  async inspect(name: string): Promise<SandboxStatus> {
    try {
      const tasks = await this.#tasksOf(name);
      if (!tasks) return { state: "absent" };

      // Without its dialler, as after a move to another manager, there is no way to it.
      const dialler = await allowing([404], this.#docker.getContainer(diallerName(name)).inspect());
      return dialler ? statusFrom(tasks) : { state: "lost" };
    } catch {
      return { state: "unknown" };
    }
  }

  /** A manager can measure only the containers of its own node. */
  async usage(name: string): Promise<Usage | undefined> {
    const id = (await this.#tasksOf(name))?.[0]?.Status.ContainerStatus?.ContainerID;
    return id ? usageOf(this.#docker.getContainer(id)) : undefined;
  }

  /** The orchestrator has the branch and the transcript, so nothing ties the run to this node. */
  park(name: string): Promise<void> {
    return this.remove(name);
  }

  /** The network is made first and removed last, so `list` finds whatever a crash leaves. */
  async remove(name: string): Promise<void> {
    const docker = this.#docker;
    await Promise.all([
      allowing([404], docker.getService(swarmName(name)).remove()),
      allowing([404, 409], docker.getContainer(diallerName(name)).remove({ force: true, v: true })),
    ]);
    await allowing([404], docker.getSecret(swarmName(name)).remove());

    // Swarm lets go of a network a moment after its last user, and this node's copy later still.
    const network = docker.getNetwork(swarmName(name));
    const until = Date.now() + RELEASE_MS;
    while (await allowing([404], network.inspect())) {
      const refusal = await network.remove().then(() => "this node still has it", messageOf);
      if (Date.now() > until) throw new Error(`Cannot remove the network of ${name}: ${refusal}`);
      await sleep(POLL_MS);
    }
  }

  async list(): Promise<{ name: string; owner: string }[]> {
    const networks = await this.#docker.listNetworks({ filters: { label: [this.#ours()] } });
    return networks.map(({ Labels }) => ({
      name: Labels?.[NAME_LABEL] ?? "",
      owner: Labels?.[OWNER_LABEL] ?? "",
    }));
  }

  /** The service comes last, so a sandbox that has one is whole. */
  async #create(spec: SandboxSpec): Promise<void> {
    const docker = this.#docker;
    const { data_dir, swarm } = this.#config;
    const { name, owner, image } = spec;
    const labels = { [INSTANCE_LABEL]: this.#instance, [OWNER_LABEL]: owner, [NAME_LABEL]: name };

    await allowing([409], docker.createNetwork(networkSpec(name, labels)));
    const networkId = (await docker.getNetwork(swarmName(name)).inspect()).Id;

    const Data = sandboxKey(data_dir, networkId).toString("base64");
    await allowing([409], docker.createSecret({ Name: swarmName(name), Labels: labels, Data }));
    const secretId = (await docker.getSecret(swarmName(name)).inspect()).ID;

    const parts = { labels, networkId, secretId };
    await this.#registry.fetch(image);
    await allowing([409], docker.createContainer(diallerSpec(spec, parts)));

    // A run's gate works while its agent waits. If it needed room of its own, a full swarm would
    // hold only agents, all waiting for gates that fit nowhere.
    const reserved = (await this.#runningServices(`${OWNER_LABEL}=${owner}`)).size > 0;
    const reserve = reserved ? { cpus: 0, memory: 0 } : swarm.reserve;
    const service = serviceSpec(spec, { ...swarm, reserve }, parts);
    await allowing([409], docker.createService(await this.#registry.login(), service));
    await this.#dialler(name);
  }

  async #dial(name: string, purpose: Purpose): Promise<Duplex> {
    const tasks = (await this.#tasksOf(name)) ?? [];
    const [{ ServiceID = "", NetworksAttachments: [joined] = [] } = {}] = tasks;
    const host = joined?.Addresses[0]?.split("/")[0];
    if (!joined || !host || statusFrom(tasks).state !== "running") {
      throw new Error(`The sandbox ${name} is not running.`);
    }

    const stream = await dialThrough(await this.#dialler(name), host, String(OVERLAY_PORT));
    this.#tunnels.watch(ServiceID, stream);
    return authenticate(stream, sandboxKey(this.#config.data_dir, joined.Network.ID), purpose);
  }

  /** Started on demand, because it stops with this node's engine. */
  async #dialler(name: string): Promise<Docker.Container> {
    const dialler = this.#docker.getContainer(diallerName(name));
    await allowing([304], dialler.start());
    return dialler;
  }

  /** Undefined when there is no such service. */
  async #tasksOf(name: string): Promise<Task[] | undefined> {
    const service = await allowing([404], this.#docker.getService(swarmName(name)).inspect());
    return service && this.#tasks({ service: [service.ID] });
  }

  async #runningServices(...labels: string[]): Promise<Set<string>> {
    const filters = { label: [this.#ours(), ...labels], "desired-state": ["running"] };
    return new Set((await this.#tasks(filters)).map(({ ServiceID }) => ServiceID));
  }

  async #tasks(filters: Record<string, string[]>): Promise<Task[]> {
    return task.array().parse(await this.#docker.listTasks({ filters: JSON.stringify(filters) }));
  }

  #ours(): string {
    return `${INSTANCE_LABEL}=${this.#instance}`;
  }
}
