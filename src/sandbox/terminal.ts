import { once } from "node:events";
import type Docker from "dockerode";
import { exitCodeOf } from "./exec.ts";

/** Runs a command in a container on this process's terminal, or on its pipes. */
export async function attachTerminal(
  container: Docker.Container,
  command: string[],
): Promise<number> {
  const { stdin, stdout, stderr } = process;
  const tty = Boolean(stdin.isTTY && stdout.isTTY);
  const exec = await container.exec({
    Cmd: command,
    WorkingDir: "/sandbox/repo",
    Env: [`TERM=${process.env.TERM ?? "xterm"}`],
    Tty: tty,
    AttachStdin: true,
    AttachStdout: true,
    AttachStderr: true,
  });
  const socket = await exec.start({ hijack: true, stdin: true, Tty: tty });

  // A resize fails once the command has ended, and then there is nothing to resize.
  const resize = (): void =>
    void exec.resize({ h: stdout.rows, w: stdout.columns }).catch(() => {});
  if (tty) {
    stdin.setRawMode(true);
    stdout.on("resize", resize);
    resize();
    socket.pipe(stdout);
  } else {
    container.modem.demuxStream(socket, stdout, stderr);
  }
  stdin.pipe(socket);

  await once(socket, "end");
  if (tty) stdin.setRawMode(false);
  stdin.destroy();
  socket.destroy();

  return exitCodeOf(exec);
}
