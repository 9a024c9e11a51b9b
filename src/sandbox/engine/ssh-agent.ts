import { spawn } from "node:child_process";
import { Agent } from "node:http";
import type { Socket } from "node:net";
import { UsageError } from "../../errors/errors.ts";
import { tail } from "../../text/text.ts";

/** No one is there to answer a prompt, so an unknown host key is refused and never asked about. */
const OPTIONS = ["BatchMode=yes", "ConnectTimeout=30", "ServerAliveInterval=15"];

/** sshd begins to drop connections once ten are waiting to log in, so idle ones are kept. */
const MAX_IDLE_CONNECTIONS = 8;

/** The arguments with which `docker` itself reaches an ssh:// address, and our options. */
export function sshArguments(address: string): string[] {
  const url = URL.parse(address);
  if (!url?.hostname || url.password || !/^[\w./-]*$/.test(url.pathname)) {
    throw new UsageError(
      "An ssh:// address for Docker must be ssh://[USER@]HOST[:PORT][/SOCKET], with no password.",
    );
  }
  return [
    ...OPTIONS.flatMap((option) => ["-o", option]),
    "-T",
    ...(url.username ? ["-l", decodeURIComponent(url.username)] : []),
    ...(url.port ? ["-p", url.port] : []),
    ...["--", url.hostname.replace(/^\[|\]$/g, ""), "docker"],
    ...(url.pathname.length > 1 ? ["--host", `unix://${url.pathname}`] : []),
    ...["system", "dial-stdio"],
  ];
}

/** Each connection is the system's `ssh`, so ~/.ssh/config and known_hosts apply. */
export class SshAgent extends Agent {
  readonly #arguments: string[];

  /** What the newest `ssh` printed on standard error, once it has ended. */
  lastWords: Promise<string> = Promise.resolve("");

  constructor(address: string) {
    super({ keepAlive: true, maxFreeSockets: MAX_IDLE_CONNECTIONS });
    this.#arguments = sshArguments(address);
  }

  override createConnection(): Socket {
    // Of a child's descriptors, only those from 3 up are sockets that go both ways.
    const ssh = spawn("sh", ["-c", 'exec ssh "$@" <&3 >&3 3<&-', "sh", ...this.#arguments], {
      stdio: ["ignore", "ignore", "pipe", "pipe"],
    });
    const [stderr, socket] = ssh.stdio.slice(2) as [Socket, Socket];

    let words = "";
    stderr.on("data", (chunk) => {
      words = tail(words + chunk, 1000);
    });
    this.lastWords = new Promise((resolve) => stderr.on("close", () => resolve(words.trim())));

    ssh.on("error", (error) => socket.destroy(error));
    socket.on("close", () => ssh.kill());
    // An idle connection must not keep a command from exiting.
    ssh.unref();
    stderr.unref();
    return socket;
  }
}
