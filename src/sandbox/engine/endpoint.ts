// Which engine to use. The order is that of the `docker` command.
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { UsageError } from "../../errors/errors.ts";
import { dockerFolder, readDockerConfig, readDockerFile } from "./docker-config.ts";

const USUAL_SOCKET = "/var/run/docker.sock";
const TLS_PORT = 2376;

export interface Endpoint {
  /** As DOCKER_HOST would have it. */
  address: string;
  /** What named it, unless it is a default. */
  namedBy?: string;
  /** `folder` may hold ca.pem, cert.pem and key.pem. */
  tls?: { folder: string; verifies: boolean };
}

const contextFile = z.object({
  Endpoints: z.object({
    docker: z.object({ Host: z.string(), SkipTLSVerify: z.boolean().optional() }),
  }),
});

export function findEndpoint(
  env: NodeJS.ProcessEnv,
  socketExists: (path: string) => boolean = existsSync,
): Endpoint {
  if (env.DOCKER_HOST) return fromVariables(env.DOCKER_HOST, env);

  const context = env.DOCKER_CONTEXT || readDockerConfig(env).currentContext;
  if (context && context !== "default") return fromContext(context, dockerFolder(env));

  // An engine that is down is not passed over, because its containers are on no other.
  const sockets = [
    USUAL_SOCKET,
    join(dockerFolder(env), "run/docker.sock"),
    join(env.ISSUEDOCK_ENGINE_DIR ?? "/var/lib/issuedock-engine", "docker.sock"),
  ];
  return { address: `unix://${sockets.find((it) => socketExists(it)) ?? USUAL_SOCKET}` };
}

function fromVariables(host: string, env: NodeJS.ProcessEnv): Endpoint {
  const withScheme = host.includes("://") ? host : `tcp://${host}`;
  const address = withScheme === "unix://" ? `unix://${USUAL_SOCKET}` : withScheme;
  const usesTls =
    /^(tcp|https?):/.test(address) &&
    (env.DOCKER_TLS_VERIFY || address.startsWith("https:") || address.endsWith(`:${TLS_PORT}`));

  const tls = { folder: env.DOCKER_CERT_PATH || dockerFolder(env), verifies: true };
  return { address, namedBy: "DOCKER_HOST", ...(usesTls && { tls }) };
}

function fromContext(name: string, folder: string): Endpoint {
  const id = createHash("sha256").update(name).digest("hex");
  const context = readDockerFile(join(folder, "contexts/meta", id, "meta.json"), contextFile);
  if (!context) {
    throw new UsageError(
      `The Docker context "${name}" does not exist. Choose one with \`docker context use\`, or set DOCKER_HOST.`,
    );
  }

  const { Host: address, SkipTLSVerify } = context.Endpoints.docker;
  const tls = { folder: join(folder, "contexts/tls", id, "docker"), verifies: !SkipTLSVerify };
  const usesTls = address.startsWith("tcp:") && (SkipTLSVerify || existsSync(tls.folder));
  return { address, namedBy: `the Docker context "${name}"`, ...(usesTls && { tls }) };
}
