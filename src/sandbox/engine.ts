import { existsSync } from "node:fs";
import { join } from "node:path";
import Docker from "dockerode";
import { execa } from "execa";
import { messageOf } from "../errors/errors.ts";
import type { Progress } from "./runtime.ts";

/** The engine that DOCKER_HOST names, or the local one, once it has answered. */
export async function connectToEngine(): Promise<Docker> {
  const socketPath = process.env.DOCKER_HOST ? undefined : await otherSocket();
  const docker = new Docker(socketPath ? { socketPath } : undefined);
  try {
    await docker.ping();
  } catch (error) {
    throw new Error(
      `No Docker engine answers (${messageOf(error)}). Start Docker, or point DOCKER_HOST at an engine.`,
    );
  }
  return docker;
}

/** On a machine without the usual socket: that of Docker's context, or of scripts/docker-engine. */
async function otherSocket(): Promise<string | undefined> {
  if (existsSync("/var/run/docker.sock")) return undefined;

  const args = ["context", "inspect", "--format", "{{.Endpoints.docker.Host}}"];
  const { stdout = "" } = await execa("docker", args, { reject: false });
  const ownEngine = process.env.ISSUEDOCK_ENGINE_DIR ?? "/var/lib/issuedock-engine";
  return [stdout.replace(/^unix:\/\//, ""), join(ownEngine, "docker.sock")].find((path) =>
    existsSync(path),
  );
}

/** The HTTP status of an error from the engine. */
export function statusOf(error: unknown): number | undefined {
  return error instanceof Error && "statusCode" in error ? Number(error.statusCode) : undefined;
}

/** dockerode rejects on answers such as "already stopped" (304) and "already gone" (404). */
export async function allowing<T>(statuses: number[], call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (statuses.includes(statusOf(error) ?? 0)) return undefined;
    throw error;
  }
}

/** Returns once it is gone, also when someone else is removing it. */
export async function removeContainer(container: Docker.Container): Promise<void> {
  await allowing([404], container.remove({ force: true, v: true })).catch((error) => {
    if (!/already in progress/.test(String(error))) throw error;
    return allowing([404], container.wait({ condition: "removed" }));
  });
}

/** Reads a build, pull or push to its end. The engine reports a failure inside the stream. */
export async function follow(
  docker: Docker,
  stream: NodeJS.ReadableStream,
  progress?: Progress,
): Promise<{ output: string; failure: string | undefined }> {
  type Line = { stream?: string; error?: string };
  const lines = await new Promise<Line[]>((resolve, reject) => {
    docker.modem.followProgress(
      stream,
      (error, all: Line[]) => (error ? reject(error) : resolve(all)),
      (line: Line) =>
        line.stream?.startsWith("Step") && progress?.(`  ${line.stream.slice(0, 70).trim()}`),
    );
  });
  return {
    output: lines.map((line) => line.stream ?? "").join(""),
    failure: lines.find(({ error }) => error)?.error,
  };
}
