import { Writable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type Docker from "dockerode";
import { tail } from "../text/text.ts";

const MAX_OUTPUT = 1_000_000;

export interface ExecOptions {
  /** By default, the container's own. */
  user?: string;
  variables?: Record<string, string>;
  input?: Buffer;
}

export interface ExecResult {
  exitCode: number;
  /** Standard output and standard error together. */
  output: string;
}

/** Runs a command in a running container, to its end. */
export async function execute(
  container: Docker.Container,
  command: string[],
  { user, variables = {}, input }: ExecOptions = {},
): Promise<ExecResult> {
  const exec = await container.exec({
    Cmd: command,
    User: user,
    Env: Object.entries(variables).map(([name, value]) => `${name}=${value}`),
    AttachStdin: input !== undefined,
    AttachStdout: true,
    AttachStderr: true,
  });
  const socket = await exec.start({ hijack: true, stdin: input !== undefined });

  let output = "";
  const collector = new Writable({
    write(chunk: Buffer, _encoding, done) {
      output = tail(output + chunk.toString(), MAX_OUTPUT);
      done();
    },
  });
  await new Promise((resolve, reject) => {
    socket.on("end", resolve).on("close", resolve).on("error", reject);
    container.modem.demuxStream(socket, collector, collector);
    if (input) socket.end(input);
  });
  socket.destroy();
  return { exitCode: await exitCodeOf(exec), output };
}

/** The engine closes the streams a moment before it knows the exit code. */
export async function exitCodeOf(exec: Docker.Exec): Promise<number> {
  for (;;) {
    const { ExitCode, Running } = await exec.inspect();
    if (!Running) return ExitCode ?? 1;
    await sleep(20);
  }
}
