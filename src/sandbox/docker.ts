import type { Duplex } from "node:stream";
import type Docker from "dockerode";
import { PermanentError } from "../errors/errors.ts";
import { inBuilder, type Shell } from "./builder.ts";
import { dialThrough, INSTANCE_LABEL, NO_CORE_DUMPS, OWNER_LABEL, USER } from "./container.ts";
import { allowing, removeContainer, statusOf } from "./engine.ts";
import { Images, notBuilt } from "./images.ts";
import { Layers } from "./layers.ts";
import {
  type Progress,
  type Runtime,
  type SandboxSpec,
  type SandboxStatus,
  type Usage,
  WARM_OWNER,
} from "./runtime.ts";
import { DockerSnapshots } from "./snapshots.ts";
import { attachTerminal } from "./terminal.ts";
import { usageOf } from "./usage.ts";

/** One container per sandbox, with no network and no mount. */
export class DockerRuntime implements Runtime {
  readonly #docker: Docker;
  readonly #instance: string;
  readonly #images: Images;
  readonly snapshots: DockerSnapshots;
  readonly layers: Layers;

  constructor(docker: Docker, instance: string) {
    this.#docker = docker;
    this.#instance = instance;
    this.#images = new Images(docker);
    this.layers = new Layers(docker, this.#images);
    this.snapshots = new DockerSnapshots(docker, instance);
  }

  ensureImage(from: string | undefined, progress: Progress): Promise<string> {
    return this.#images.ensure(from, progress);
  }

  inShell<T>(image: string, signal: AbortSignal, work: (shell: Shell) => Promise<T>): Promise<T> {
    return inBuilder(this.#docker, image, signal, work);
  }

  async start(spec: SandboxSpec): Promise<void> {
    try {
      await allowing([409], this.#docker.createContainer(await this.#describe(spec)));
    } catch (error) {
      if (statusOf(error) !== 400 && statusOf(error) !== 404) throw error;
      throw new PermanentError(
        `Docker refused the sandbox: ${String(error)}`,
        "Check `image` and `limits` in the config.",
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
  }

  connect(name: string): Promise<Duplex> {
    return dialThrough(this.#docker.getContainer(name));
  }

  async inspect(name: string): Promise<SandboxStatus> {
    try {
      const { State } = await this.#docker.getContainer(name).inspect();
      if (State.Running) return { state: "running" };
      // One that was created and never started is as good as absent: `start` finishes the job.
      if (State.Status === "created") return { state: "absent" };
      return { state: "stopped", exitCode: State.ExitCode, outOfMemory: State.OOMKilled };
    } catch (error) {
      return { state: statusOf(error) === 404 ? "absent" : "unknown" };
    }
  }

  async park(name: string): Promise<void> {
    await allowing([304, 404], this.#docker.getContainer(name).stop({ t: 5 }));
  }

  async remove(name: string): Promise<void> {
    await removeContainer(this.#docker.getContainer(name));
  }

  async list(): Promise<{ name: string; owner: string }[]> {
    const filters = { label: [`${INSTANCE_LABEL}=${this.#instance}`] };
    const containers = await this.#docker.listContainers({ all: true, filters });
    return containers.map(({ Names, Labels }) => {
      const name = Names[0]?.slice(1) ?? "";
      return { name, owner: ownerOf(name, Labels[OWNER_LABEL] ?? "") };
    });
  }

  async claim(warm: string, name: string): Promise<void> {
    await this.#docker.getContainer(warm).rename({ name });
  }

  async shell(name: string, command: string[]): Promise<number> {
    const container = this.#docker.getContainer(name);
    await allowing([304], container.start());
    return attachTerminal(container, command);
  }

  async imageProblem(from: string | undefined): Promise<string | undefined> {
    return (await this.#images.find(from)) ? undefined : notBuilt(from);
  }

  usage(name: string): Promise<Usage | undefined> {
    return usageOf(this.#docker.getContainer(name));
  }

  pruneImages(olderThanMs: number): Promise<string[]> {
    return this.#images.prune(olderThanMs);
  }

  async #describe({
    name,
    owner,
    image,
    limits,
  }: SandboxSpec): Promise<Docker.ContainerCreateOptions> {
    return {
      name,
      Image: image,
      Labels: { [INSTANCE_LABEL]: this.#instance, [OWNER_LABEL]: owner },
      User: USER,
      HostConfig: {
        NetworkMode: "none",
        Init: true,
        CapDrop: ["ALL"],
        SecurityOpt: ["no-new-privileges"],
        // On a second start the mount takes the mode of the folder below it, so it needs an owner.
        Tmpfs: { "/run/issuedock": "rw,nosuid,nodev,size=64m,mode=1777,uid=10001,gid=10001" },
        // The engine refuses a limit above what it has.
        NanoCpus: Math.round(Math.min(limits.cpus, (await this.#images.engine()).cpus) * 1e9),
        Memory: limits.memory,
        MemorySwap: limits.memory,
        PidsLimit: limits.pids,
        Ulimits: NO_CORE_DUMPS,
        LogConfig: { Type: "json-file", Config: { "max-size": "1m" } },
      },
    };
  }
}

/** A label cannot be changed, so a claimed sandbox shows its run by the end of its name alone. */
function ownerOf(name: string, label: string): string {
  const run = label === WARM_OWNER && /-([0-9a-f]{10})\d+(?:r\d+)?$/.exec(name)?.[1];
  return run ? `r_${run}` : label;
}
