// Calls to an engine, and what its answers mean.
import type Docker from "dockerode";
import { withLogin } from "./engine/registry-login.ts";
import type { Progress } from "./runtime.ts";

/** The HTTP status of an error from the engine. */
export function statusOf(error: unknown): number | undefined {
  if (!(error instanceof Error && "statusCode" in error)) return undefined;
  // Docker answers so, with 500, for a container that it has all but removed.
  return /RWLayer of container \w+ is unexpectedly nil/.test(error.message)
    ? 404
    : Number(error.statusCode);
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

/** Does nothing if there is a container of that name. Docker then answers 409, and Podman 500. */
export async function createUnlessThere(
  docker: Docker,
  options: Docker.ContainerCreateOptions,
): Promise<void> {
  await allowing([409], docker.createContainer(options)).catch((error) => {
    if (statusOf(error) !== 500 || !/name .*is already in use/.test(String(error))) throw error;
  });
}

/** With the login that `docker pull` would use. */
export function pullImage(docker: Docker, image: string, abortSignal?: AbortSignal): Promise<void> {
  return withLogin(image, async (authconfig) => {
    const { failure } = await follow(docker, await docker.pull(image, { authconfig, abortSignal }));
    if (failure) throw new Error(failure);
  });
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
        /^step /i.test(line.stream ?? "") && progress?.(`  ${line.stream?.slice(0, 70).trim()}`),
    );
  });
  return {
    output: lines.map((line) => line.stream ?? "").join(""),
    failure: lines.find(({ error }) => error)?.error,
  };
}
