// A short-lived container for scripts of our own: to add a layer to an image, or to look at one.

import { randomBytes } from "node:crypto";
import type { Duplex } from "node:stream";
import type Docker from "dockerode";
import { NODE, ROOT, USER } from "./container.ts";
import { factsOf } from "./engine/facts.ts";
import { allowing, removeContainer } from "./engine.ts";
import { type ExecOptions, type ExecResult, execute } from "./exec.ts";
import { execStream } from "./exec-stream.ts";

const NAME_PREFIX = "issuedock-builder-";
const ABANDONED_AFTER_MS = 3_600_000;

/** What dpkg needs in order to unpack files and to act as a package's own user. */
const CAPABILITIES = ["CHOWN", "DAC_OVERRIDE", "FOWNER", "FSETID", "SETGID", "SETUID"];

/** A place with an image's programs, and with no network, no mount and no repository. */
export interface Shell {
  /** Runs a script with `sh -e`, by default as the sandbox's user. */
  run(script: string, options?: ExecOptions): Promise<ExecResult>;
  /** Starts a program on our own Node, and gives its standard input and output. */
  startNode(source: string): Promise<Duplex>;
}

export interface Builder extends Shell {
  /** A tar archive of a file or folder. */
  copyOut(path: string): Promise<NodeJS.ReadableStream>;
  /** Unpacks a tar archive, compressed or not, into a folder that exists. */
  copyIn(archive: NodeJS.ReadableStream, folder: string): Promise<void>;
}

/** The container is removed afterwards. If this process is killed, it removes itself. */
export async function inBuilder<T>(
  docker: Docker,
  image: string,
  signal: AbortSignal,
  work: (builder: Builder, container: Docker.Container) => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  const container = await docker.createContainer({
    name: NAME_PREFIX + randomBytes(6).toString("hex"),
    Image: image,
    // It ends with its input, and so with our connection to the engine.
    Entrypoint: [""],
    Cmd: ["cat"],
    OpenStdin: true,
    StdinOnce: true,
    // The engine gives the capabilities to a root `exec` only if the container is root's too.
    User: ROOT,
    Healthcheck: { Test: ["NONE"] },
    HostConfig: {
      NetworkMode: "none",
      AutoRemove: true,
      Init: true,
      CapDrop: ["ALL"],
      CapAdd: CAPABILITIES,
      SecurityOpt: ["no-new-privileges"],
      Memory: 4 * 2 ** 30,
      PidsLimit: 2048,
      Ulimits: (await factsOf(docker)).ulimits,
      LogConfig: { Type: "none", Config: {} },
    },
  });

  let lifeline: NodeJS.ReadWriteStream | undefined;
  const cut = (): void => void lifeline?.end();
  signal.addEventListener("abort", cut);
  try {
    lifeline = await container.attach({ stream: true, stdin: true, stdout: true, hijack: true });
    lifeline.on("error", cut).resume();
    await container.start();
    signal.throwIfAborted();
    return await work(builderOf(container, signal), container);
  } catch (error) {
    signal.throwIfAborted();
    throw error;
  } finally {
    signal.removeEventListener("abort", cut);
    await removeContainer(container);
    cut();
  }
}

/** A builder cannot remove itself if its maker was killed before starting it. */
export async function removeAbandonedBuilders(docker: Docker): Promise<void> {
  const filters = { name: [`^/?${NAME_PREFIX}`], status: ["created", "exited"] };
  for (const { Id, Created } of await docker.listContainers({ all: true, filters })) {
    if (Date.now() - Created * 1000 < ABANDONED_AFTER_MS) continue;
    await allowing([404, 409], docker.getContainer(Id).remove({ v: true }));
  }
}

function builderOf(container: Docker.Container, signal: AbortSignal): Builder {
  return {
    async run(script, options) {
      const user = options?.user ?? USER;
      const result = await execute(container, ["sh", "-ec", script], { ...options, user });
      signal.throwIfAborted();
      return result;
    },
    async startNode(source) {
      const exec = await container.exec({
        Cmd: [NODE, "--input-type=module", "--eval", source],
        User: USER,
        AttachStdin: true,
        AttachStdout: true,
      });
      return execStream(await exec.start({ hijack: true, stdin: true }));
    },
    copyOut: (path) => container.getArchive({ path }),
    copyIn: async (archive, path) => void (await container.putArchive(archive, { path })),
  };
}
