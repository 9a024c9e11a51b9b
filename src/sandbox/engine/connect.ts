import { existsSync, readFileSync, statSync } from "node:fs";
import { Agent as HttpsAgent } from "node:https";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Docker from "dockerode";
import { codeOf, messageOf, PermanentError, UsageError } from "../../errors/errors.ts";
import { type Endpoint, findEndpoint } from "./endpoint.ts";
import { SshAgent } from "./ssh-agent.ts";

/** The engine is there, and this user may not use it. */
export class EngineForbidden extends PermanentError {}

/** dockerode fills in from the environment whatever it is not given. */
const UNSET = Object.fromEntries(
  ["socketPath", "host", "port", "ca", "cert", "key"].map((option) => [option, undefined]),
);

/** The engine that `docker` would use, once it has answered. */
export async function connectToEngine(env = process.env): Promise<Docker> {
  const endpoint = findEndpoint(env);
  const ssh = endpoint.address.startsWith("ssh://") ? new SshAgent(endpoint.address) : undefined;
  const options = ssh ? { host: "docker", agent: ssh } : optionsFor(endpoint);
  const docker = new Docker({ ...UNSET, protocol: "http", ...options });

  try {
    await docker.ping();
    return docker;
  } catch (error) {
    // A shared connection's master keeps standard error open after `ssh` has ended.
    const said = ssh && (await Promise.race([ssh.lastWords, sleep(2000)]));
    throw unreachable(endpoint, said ? new Error(said.replace(/\s*\n/g, " ")) : error);
  }
}

function optionsFor({ address, tls }: Endpoint): Docker.DockerOptions & { agent?: HttpsAgent } {
  const [, socketPath] = /^(?:unix|npipe):\/\/(.+)/.exec(address) ?? [];
  if (socketPath) return { socketPath };

  const url = /^(tcp|https?):/.test(address) ? URL.parse(address.replace(/^\w+/, "tcp")) : null;
  if (!url?.hostname) {
    throw new UsageError(
      `"${address}" is not an engine's address. Write unix://PATH, tcp://HOST:PORT or ssh://HOST.`,
    );
  }
  if (!tls) return { host: url.hostname, port: url.port || 2375 };

  const [ca, cert, key] = ["ca", "cert", "key"]
    .map((name) => join(tls.folder, `${name}.pem`))
    .map((file) => (existsSync(file) ? readFileSync(file) : undefined));
  const agent = new HttpsAgent({ keepAlive: true, rejectUnauthorized: tls.verifies });
  return { protocol: "https", host: url.hostname, port: url.port || 2376, ca, cert, key, agent };
}

export function unreachable({ address, namedBy }: Endpoint, error: unknown): PermanentError {
  const place = `${address}${namedBy ? `, from ${namedBy}` : ""}`;
  if (codeOf(error) === "EACCES" && address.startsWith("unix://")) {
    return new EngineForbidden(
      `This user may not use the Docker engine at ${place} (permission denied).`,
      joinGroupOf(address.slice("unix://".length)),
    );
  }
  return new PermanentError(
    `No Docker engine answers at ${place} (${messageOf(error)}).`,
    address.startsWith("ssh://")
      ? "Make `ssh HOST docker version` work for this user with no prompt: the host's key must be in known_hosts."
      : "Start Docker, or point DOCKER_HOST at an engine.",
  );
}

function joinGroupOf(socket: string): string {
  const gid = existsSync(socket) ? statSync(socket).gid : undefined;
  if (!gid) return "Its socket is open to no group. Run issuedock as the socket's owner.";

  const groups = existsSync("/etc/group") ? readFileSync("/etc/group", "utf8") : "";
  const group = new RegExp(`^([^:\\n]+):[^:\\n]*:${gid}:`, "m").exec(groups)?.[1] ?? gid;
  return `Add the user to the group "${group}" with \`sudo usermod -aG ${group} $USER\`, then log in again.`;
}
