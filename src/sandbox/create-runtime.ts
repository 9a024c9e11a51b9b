import { clisInUse } from "../config/agents.ts";
import type { Config } from "../config/schema.ts";
import { UsageError } from "../errors/errors.ts";
import type { Runtime } from "./runtime.ts";

/** `instance` names the data folder, so that orchestrators can share an engine. */
export async function createRuntime(config: Config, instance: string): Promise<Runtime> {
  const runtime = await open(config, instance);
  runtime.useClis(clisInUse(config));
  return runtime;
}

async function open(config: Config, instance: string): Promise<Runtime> {
  if (config.engine.oci_runtime && config.runtime !== "docker") {
    throw new UsageError(
      "`engine.oci_runtime` needs `runtime: docker`. On a swarm, set `default-runtime` in each node's daemon.json instead.",
    );
  }

  if (config.runtime === "process") {
    const { ProcessRuntime } = await import("./process.ts");
    return new ProcessRuntime(config.data_dir);
  }

  const { connectToEngine } = await import("./engine/connect.ts");
  const docker = await connectToEngine();
  if (config.runtime === "swarm") {
    const { SwarmRuntime } = await import("./swarm/swarm.ts");
    return SwarmRuntime.open(docker, instance, config);
  }
  const { DockerRuntime } = await import("./docker.ts");
  return new DockerRuntime(docker, instance, config);
}
