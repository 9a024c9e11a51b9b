// What the Docker and Swarm runtimes agree on about a container of ours.
import type { Duplex } from "node:stream";
import type Docker from "dockerode";
import { execStream } from "./exec-stream.ts";

export const INSTANCE_LABEL = "issuedock.instance";
export const OWNER_LABEL = "issuedock.run";
export const USER = "10001:10001";
export const ROOT = "0:0";

export const NODE = "/opt/issuedock/bin/node";
export const RUNNER = [NODE, "/opt/issuedock/runner/runner.mjs"];

/** A core dump would write granted secrets to disk. */
export const NO_CORE_DUMPS = [{ Name: "core", Soft: 0, Hard: 0 }];

/** A byte stream to the container's own runner or, from inside it, to a host and port. */
export async function dialThrough(
  container: Docker.Container,
  ...address: string[]
): Promise<Duplex> {
  const exec = await container.exec({
    Cmd: [NODE, "/opt/issuedock/runner/connect.mjs", ...address],
    AttachStdin: true,
    AttachStdout: true,
  });
  return execStream(await exec.start({ hijack: true, stdin: true }));
}
