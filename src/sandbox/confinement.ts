// What holds a sandbox or a service in, apart from its network.

import type Docker from "dockerode";
import type { EngineConfig } from "../config/runtime.ts";
import { PermanentError } from "../errors/errors.ts";
import { NO_CORE_DUMPS } from "./container.ts";
import type { EngineFacts } from "./engine/facts.ts";
import { allowing } from "./engine.ts";
import { execute } from "./exec.ts";
import type { SandboxSpec } from "./runtime.ts";

export function confinement(
  { cpus, memory, pids }: SandboxSpec["limits"],
  facts: EngineFacts,
  config: EngineConfig,
): Docker.HostConfig {
  checkConfinement(facts, config);
  const waived = new Set(config.unenforced_limits);
  return {
    Init: true,
    CapDrop: ["ALL"],
    SecurityOpt: ["no-new-privileges"],
    Runtime: config.oci_runtime,
    // The engine refuses a limit above what it has.
    ...(!waived.has("cpus") && { NanoCpus: Math.round(Math.min(cpus, facts.cpus) * 1e9) }),
    ...(!waived.has("memory") && { Memory: memory, MemorySwap: memory }),
    ...(!waived.has("pids") && { PidsLimit: pids }),
    Ulimits: [...NO_CORE_DUMPS, ...facts.ulimits],
    LogConfig: { Type: "json-file", Config: { "max-size": "1m" } },
  };
}

/** Throws if the engine would hold a sandbox in less well than the config says. */
export function checkConfinement(
  { title, isPodman, cannotLimit, ociRuntimes }: EngineFacts,
  { oci_runtime, unenforced_limits }: EngineConfig,
): void {
  const missing = cannotLimit.filter((limit) => !unenforced_limits.includes(limit));
  if (missing.length > 0) {
    throw new PermanentError(
      `${title} cannot limit a sandbox's ${missing.join(", ").replace(/, (\w+)$/, " or $1")}: it has no cgroup controller for that, as is common for a rootless engine.`,
      `Delegate the controllers to the engine's user, or do without by setting \`engine.unenforced_limits: [${cannotLimit.join(", ")}]\`.`,
    );
  }

  if (oci_runtime && isPodman) {
    throw new PermanentError(
      `${title} ignores the OCI runtime that a client asks for.`,
      `Remove \`engine.oci_runtime\`, and set \`runtime = "${oci_runtime}"\` in Podman's containers.conf.`,
    );
  }
  // A name with dots, such as io.containerd.kata.v2, is a shim that the engine need not list.
  if (oci_runtime && !oci_runtime.includes(".") && !ociRuntimes.includes(oci_runtime)) {
    throw new PermanentError(
      `${title} has no OCI runtime "${oci_runtime}". It has: ${ociRuntimes.join(", ")}.`,
      "Add it to `runtimes` in the engine's daemon.json, or correct `engine.oci_runtime`.",
    );
  }
}

/** gVisor and Kata give each container a network stack of its own, and so its own loopback. */
export function checkServicesCanRun({ oci_runtime }: EngineConfig): void {
  if (!/runsc|gvisor|kata/i.test(oci_runtime ?? "")) return;
  throw new PermanentError(
    `The tests ask for services, which a sandbox cannot reach under ${oci_runtime}.`,
    "Remove `engine.oci_runtime`. Or set `services: []`, and have `verify` start the server in the sandbox.",
  );
}

/** By default gVisor keeps a container's writes to itself, and forgets them when it stops. */
export async function checkFilesAreKept(container: Docker.Container): Promise<void> {
  const path = "/sandbox/.kept";
  const { exitCode, output } = await execute(container, ["sh", "-c", `: >${path}`]);
  if (exitCode !== 0) throw new Error(`A sandbox cannot write to /sandbox: ${output.trim()}`);
  if ((await allowing([404], container.getArchive({ path })))?.resume()) return;

  throw new PermanentError(
    "The OCI runtime hides what a sandbox writes from the engine, so a parked sandbox would lose its files.",
    'For gVisor, put "--overlay2=none" into its `runtimeArgs` in daemon.json.',
  );
}

/** On a second start the mount takes the mode of the folder below it, so it needs an owner. */
export function privateTmpfs({ isPodman }: EngineFacts): string {
  return `rw,nosuid,nodev,size=64m,mode=1777,${isPodman ? "U" : "uid=10001,gid=10001"}`;
}
