import type Docker from "dockerode";
import type { BuiltService } from "../environment/built.ts";
import { PermanentError } from "../errors/errors.ts";
import { tail } from "../text/text.ts";
import { USER } from "./container.ts";
import { allowing, createUnlessThere, removeContainer } from "./engine.ts";
import { execute } from "./exec.ts";
import type { SandboxSpec } from "./runtime.ts";
import { FIND_PROGRAMS, serviceProgram } from "./service-scripts.ts";

// A service lacks the labels of a sandbox, so that nothing takes it for one.
const INSTANCE_LABEL = "issuedock.service.instance";
/** The sandbox's id, which unlike its name outlasts a claim. */
const SANDBOX_LABEL = "issuedock.service.sandbox";
const KIND_LABEL = "issuedock.service.kind";

const MAX_MEMORY = 2 * 2 ** 30;
const READY_SECONDS = 120;
const AWAIT_READY = `${FIND_PROGRAMS}
until said=$(eval "$READY" 2>&1); do
  [ "$(date +%s)" -lt "\${deadline:=$(($(date +%s) + ${READY_SECONDS}))}" ] || { echo "$said"; exit 1; }
  sleep 0.05
done`;

/** The containers that share a sandbox's loopback, and have no other network. */
export class DockerServices {
  readonly #docker: Docker;
  readonly #instance: string;

  constructor(docker: Docker, instance: string) {
    this.#docker = docker;
    this.#instance = instance;
  }

  /** A container holds all that it needs, so it can be started later with no spec at hand. */
  async create(
    sandboxId: string,
    services: BuiltService[],
    limits: SandboxSpec["limits"],
    confine: (limits: SandboxSpec["limits"]) => Docker.HostConfig,
  ): Promise<void> {
    const confined = confine({ ...limits, memory: Math.min(limits.memory, MAX_MEMORY) });
    for (const service of services) {
      await createUnlessThere(this.#docker, await this.#describe(sandboxId, service, confined));
    }
  }

  /** Returns once all the services of a running sandbox are ready. */
  async start(sandbox: Docker.ContainerInspectInfo): Promise<void> {
    const results = await Promise.allSettled(
      (await this.of(sandbox.Id)).map((service) => this.#start(service, sandbox)),
    );
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }

  async stop(sandboxId: string): Promise<void> {
    const services = await this.of(sandboxId);
    await Promise.all(services.map((it) => allowing([304, 404], it.stop({ t: 5 }))));
  }

  async remove(sandboxId: string): Promise<void> {
    await Promise.all((await this.of(sandboxId)).map(removeContainer));
  }

  /** Those whose sandbox was removed by hand, or while they were being made. */
  async removeOrphans(): Promise<void> {
    const services = await this.#list();
    for (const id of new Set(services.map(({ Labels }) => Labels[SANDBOX_LABEL] ?? ""))) {
      if (!(await allowing([404], this.#docker.getContainer(id).inspect()))) await this.remove(id);
    }
  }

  async #start(service: Docker.Container, sandbox: Docker.ContainerInspectInfo): Promise<void> {
    const { State, Config } = await service.inspect();
    // A sandbox gets a new loopback each time it starts, and an older service is left on the old one.
    const isStranded = Date.parse(State.StartedAt) < Date.parse(sandbox.State.StartedAt);
    if (State.Running && isStranded) await allowing([304], service.stop({ t: 5 }));
    await allowing([304], service.start());

    // The engine refuses the `exec`, or kills it, if the service has ended.
    const ready = await allowing([409, 500], execute(service, ["sh", "-c", AWAIT_READY]));
    if (ready?.exitCode === 0) return;
    // A sandbox that was parked or removed meanwhile is no fault of the service's.
    if (!(await this.#docker.getContainer(sandbox.Id).inspect()).State.Running) {
      throw new Error("The sandbox stopped while its services were starting.");
    }

    const log = await service.logs({ stdout: true, stderr: true, tail: 10 });
    const said = tail(`${log}\n${ready?.output ?? ""}`.replaceAll("\r", "").trim(), 800);
    throw new PermanentError(
      `The ${Config.Labels[KIND_LABEL]} service did not start: ${said}`,
      "Check its entry in `services`, and `limits.memory`.",
    );
  }

  async #describe(
    sandboxId: string,
    service: BuiltService,
    confined: Docker.HostConfig,
  ): Promise<Docker.ContainerCreateOptions> {
    const { kind, port, image } = service;
    const { start, args, ready, variables, stopSignal } = serviceProgram(service);
    // The engine would mount a folder of the host for each volume that an official image declares.
    const volumes = Object.keys(
      (await this.#docker.getImage(image).inspect()).Config.Volumes ?? {},
    );

    return {
      name: `issuedock-service-${sandboxId.slice(0, 12)}-${kind}-${port}`,
      Image: image,
      Labels: { [INSTANCE_LABEL]: this.#instance, [SANDBOX_LABEL]: sandboxId, [KIND_LABEL]: kind },
      User: USER,
      Entrypoint: ["sh", "-ec", `${FIND_PROGRAMS}\n${start}`, kind],
      Cmd: args,
      Env: Object.entries({ ...variables, READY: ready }).map((pair) => pair.join("=")),
      StopSignal: stopSignal,
      WorkingDir: "/tmp",
      // With a terminal, the log is plain text.
      Tty: true,
      Healthcheck: { Test: ["NONE"] },
      HostConfig: {
        ...confined,
        NetworkMode: `container:${sandboxId}`,
        Tmpfs: Object.fromEntries(volumes.map((path) => [path, "ro,size=4k"])),
        ShmSize: 256 * 2 ** 20,
        RestartPolicy: { Name: "on-failure", MaximumRetryCount: 3 },
      },
    };
  }

  async of(sandboxId: string): Promise<Docker.Container[]> {
    const services = await this.#list(`${SANDBOX_LABEL}=${sandboxId}`);
    return services.map(({ Id }) => this.#docker.getContainer(Id));
  }

  #list(...labels: string[]): Promise<Docker.ContainerInfo[]> {
    const filters = { label: [`${INSTANCE_LABEL}=${this.#instance}`, ...labels] };
    return this.#docker.listContainers({ all: true, filters });
  }
}
