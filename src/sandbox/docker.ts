import type { Duplex } from "node:stream";
import type Docker from "dockerode";
import { isServiceAlias } from "../config/environment-values.ts";
import type { EngineConfig } from "../config/runtime.ts";
import type { Config } from "../config/schema.ts";
import { PermanentError } from "../errors/errors.ts";
import type { Cli } from "../protocol/agents.ts";
import { inBuilder, type Shell } from "./builder.ts";
import {
  checkConfinement,
  checkFilesAreKept,
  checkServicesCanRun,
  confinement,
  privateTmpfs,
} from "./confinement.ts";
import { dialThrough, INSTANCE_LABEL, OWNER_LABEL, USER } from "./container.ts";
import { DISK_LABEL, diskProblem } from "./disk-limit.ts";
import type { EngineFacts } from "./engine/facts.ts";
import { allowing, createUnlessThere, removeContainer, statusOf } from "./engine.ts";
import { startProblem } from "./exit-problem.ts";
import { Images, notBuilt } from "./images.ts";
import { Layers } from "./layers.ts";
import type { Problem, Progress, Runtime, SandboxSpec, SandboxStatus, Usage } from "./runtime.ts";
import { DockerServices } from "./services.ts";
import { DockerSnapshots } from "./snapshots.ts";
import { attachTerminal } from "./terminal.ts";
import { usageOf } from "./usage.ts";

const SERVICES_LABEL = "issuedock.services";
const KILLED = 137;

/** With no network the engine gives its own host name no address, and Java, for one, needs that. */
const HOSTNAME = "sandbox";

/** One container per sandbox, with no network and no mount. */
export class DockerRuntime implements Runtime {
  readonly #docker: Docker;
  readonly #instance: string;
  readonly #config: EngineConfig;
  readonly #images: Images;
  readonly #services: DockerServices;
  /** By container id: the starts whose services were ready. */
  readonly #ready = new Map<string, string>();
  readonly snapshots: DockerSnapshots;
  readonly layers: Layers;

  constructor(
    docker: Docker,
    instance: string,
    { mirrors, engine }: Pick<Config, "mirrors" | "engine">,
  ) {
    this.#config = engine;
    this.#docker = docker;
    this.#instance = instance;
    this.#images = new Images(docker, mirrors);
    this.#services = new DockerServices(docker, instance);
    this.layers = new Layers(docker, this.#images);
    this.snapshots = new DockerSnapshots(docker, instance);
  }

  useClis(clis: Cli[]): void {
    this.#images.useClis(clis);
  }

  async checkEngine(): Promise<EngineFacts> {
    const facts = await this.#images.engine();
    checkConfinement(facts, this.#config);
    return facts;
  }

  ensureImage(from: string | undefined, progress: Progress): Promise<string> {
    return this.#images.ensure(from, progress);
  }

  inShell<T>(image: string, signal: AbortSignal, work: (shell: Shell) => Promise<T>): Promise<T> {
    return inBuilder(this.#docker, image, signal, work);
  }

  async start(spec: SandboxSpec): Promise<void> {
    const { name, limits, services = [] } = spec;
    if (services.length > 0) checkServicesCanRun(this.#config);
    const facts = await this.#images.engine();
    try {
      await createUnlessThere(this.#docker, this.#describe(spec, facts));
    } catch (error) {
      if (statusOf(error) !== 400 && statusOf(error) !== 404) throw error;
      throw new PermanentError(
        `Docker refused the sandbox: ${String(error)}`,
        "Check `image` and `limits` in the config.",
      );
    }
    // They are made before the sandbox starts, so one that runs has them all, whenever we are killed.
    if (services.length > 0) {
      const { Id } = await this.#docker.getContainer(name).inspect();
      await this.#services.create(Id, services, limits, (it) =>
        confinement(it, facts, this.#config),
      );
    }

    try {
      await allowing([304], this.#docker.getContainer(spec.name).start());
    } catch (error) {
      // An engine that went down during a start keeps half a task, and refuses every later start.
      const stuck = statusOf(error) === 500 && /already exists|already in use/i.test(String(error));
      if (stuck) await this.remove(spec.name);
      throw error;
    }
    await this.#startServices(name);
  }

  /** No job reaches a sandbox before its services are ready, even if its `start` was cut short. */
  async connect(name: string): Promise<Duplex> {
    await this.#startServices(name);
    return dialThrough(this.#docker.getContainer(name));
  }

  async inspect(name: string): Promise<SandboxStatus> {
    try {
      const sandbox = await this.#docker.getContainer(name).inspect();
      const { State } = sandbox;
      if (State.Running) return { state: "running" };
      // One that was created and never started is as good as absent: `start` finishes the job.
      if (State.Status === "created") return { state: "absent" };

      const problem = await this.#whyStopped(sandbox);
      return { state: "stopped", exitCode: State.ExitCode, outOfMemory: State.OOMKilled, problem };
    } catch (error) {
      return { state: statusOf(error) === 404 ? "absent" : "unknown" };
    }
  }

  /** Here and in `remove` the sandbox is last, so that work that was cut short is seen and redone. */
  async park(name: string): Promise<void> {
    const container = this.#docker.getContainer(name);
    const sandbox = await allowing([404], container.inspect());
    if (sandbox && hasServices(sandbox)) await this.#services.stop(sandbox.Id);
    await allowing([304, 404], container.stop({ t: 5 }));
    this.#ready.delete(sandbox?.Id ?? "");
  }

  async remove(name: string): Promise<void> {
    const container = this.#docker.getContainer(name);
    const sandbox = await allowing([404], container.inspect());
    if (sandbox && hasServices(sandbox)) await this.#services.remove(sandbox.Id);
    await removeContainer(container);
    this.#ready.delete(sandbox?.Id ?? "");
    if (!sandbox || hasServices(sandbox)) await this.#services.removeOrphans();
  }

  async list(): Promise<{ name: string; owner: string }[]> {
    const filters = { label: [`${INSTANCE_LABEL}=${this.#instance}`] };
    const containers = await this.#docker.listContainers({ all: true, filters });
    return containers.map(({ Names, Labels }) => ({
      name: Names[0]?.slice(1) ?? "",
      owner: Labels[OWNER_LABEL] ?? "",
    }));
  }

  async claim(warm: string, name: string): Promise<void> {
    await this.#docker.getContainer(warm).rename({ name });
  }

  async shell(name: string, command: string[]): Promise<number> {
    const container = this.#docker.getContainer(name);
    await allowing([304], container.start());
    await this.#startServices(name);
    return attachTerminal(container, command);
  }

  async imageProblem(from: string | undefined): Promise<string | undefined> {
    return (await this.#images.find(from)) ? undefined : notBuilt(from);
  }

  usage(name: string): Promise<Usage | undefined> {
    return usageOf(this.#docker.getContainer(name));
  }

  async pruneImages(olderThanMs: number): Promise<string[]> {
    await this.#services.removeOrphans();
    return this.#images.prune(olderThanMs);
  }

  checkFilesAreKept(name: string): Promise<void> {
    return checkFilesAreKept(this.#docker.getContainer(name));
  }

  async enforceDiskLimits(): Promise<{ name: string; reason: string }[]> {
    const filters = { label: [`${INSTANCE_LABEL}=${this.#instance}`, DISK_LABEL] };
    const stopped = [];
    for (const { Id, Names, Labels } of await this.#docker.listContainers({ filters })) {
      const containers = await this.#withServices(Id);
      const problem = await diskProblem(Labels, containers);
      if (!problem) continue;

      await allowing([404, 409], this.#docker.getContainer(Id).kill());
      await this.#services.stop(Id);
      stopped.push({ name: Names[0]?.slice(1) ?? Id, reason: problem.reason });
    }
    return stopped;
  }

  async #withServices(id: string): Promise<Docker.Container[]> {
    return [this.#docker.getContainer(id), ...(await this.#services.of(id))];
  }

  /** It is worked out from the container alone, so a restart of ours does not lose it. */
  async #whyStopped({
    Id,
    State,
    Config,
  }: Docker.ContainerInspectInfo): Promise<Problem | undefined> {
    const finding =
      State.ExitCode === KILLED
        ? this.#withServices(Id).then((all) => diskProblem(Config.Labels, all))
        : startProblem(this.#docker.getContainer(Id), State);
    // That it has stopped is known, even if the engine will not say more.
    return finding.catch(() => undefined);
  }

  async #startServices(name: string): Promise<void> {
    const sandbox = await this.#docker.getContainer(name).inspect();
    const { Running, StartedAt } = sandbox.State;
    if (!Running || !hasServices(sandbox) || this.#ready.get(sandbox.Id) === StartedAt) return;

    await this.#services.start(sandbox);
    this.#ready.set(sandbox.Id, StartedAt);
  }

  #describe(spec: SandboxSpec, facts: EngineFacts): Docker.ContainerCreateOptions {
    const { name, owner, image, limits, services = [] } = spec;
    const aliases = services.flatMap((it) => it.aliases).filter(isServiceAlias);
    return {
      name,
      Image: image,
      Labels: {
        [INSTANCE_LABEL]: this.#instance,
        [OWNER_LABEL]: owner,
        [SERVICES_LABEL]: String(services.length),
        [DISK_LABEL]: String(limits.disk ?? 0),
      },
      User: USER,
      Hostname: HOSTNAME,
      HostConfig: {
        ...confinement(limits, facts, this.#config),
        NetworkMode: "none",
        ExtraHosts: [...new Set([HOSTNAME, ...aliases])].map((host) => `${host}:127.0.0.1`),
        Tmpfs: { "/run/issuedock": privateTmpfs(facts) },
      },
    };
  }
}

function hasServices({ Config }: Docker.ContainerInspectInfo): boolean {
  return Number(Config.Labels[SERVICES_LABEL]) > 0;
}
