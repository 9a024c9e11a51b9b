// The logins that `docker login` has stored. The engine keeps none: each request must bring its own.
import type Docker from "dockerode";
import { execa } from "execa";
import * as z from "zod";
import { messageOf } from "../../errors/errors.ts";
import { clip, parseJson } from "../../text/text.ts";
import { type DockerConfig, readDockerConfig } from "./docker-config.ts";

/** The name under which `docker login` files Docker Hub. */
const HUB = "https://index.docker.io/v1/";
const HELPER_TIMEOUT_MS = 30_000;

export type RegistryLogin = Docker.AuthConfig & { identitytoken?: string };

const helperAnswer = z.object({ Username: z.string(), Secret: z.string() });

/** The first part of an image's name is a host only if it has a dot or a port, or is "localhost". */
function registryOf(image: string): string {
  const host = /^(localhost|[^/]*[.:][^/]*)\//.exec(image)?.[1];
  return !host || /^(index\.)?docker\.io$/.test(host) ? HUB : host;
}

/** Undefined where there is none. It throws if a credential helper fails. */
export async function loginFor(
  image: string,
  env = process.env,
): Promise<RegistryLogin | undefined> {
  const serveraddress = registryOf(image);
  const { auths, credHelpers, credsStore } = readDockerConfig(env);
  const helper = credHelpers?.[serveraddress] ?? credsStore;

  const login = helper ? await ask(helper, serveraddress, env) : stored(auths, serveraddress);
  return login && { ...login, serveraddress };
}

/** A public image must not need a helper that works, so a failed one is told of only if it matters. */
export async function withLogin<T>(
  image: string,
  request: (login: RegistryLogin | undefined) => Promise<T>,
): Promise<T> {
  let helperFailure = "";
  const login = await loginFor(image).catch((error) => {
    helperFailure = messageOf(error);
    return undefined;
  });
  return request(login).catch((error) => {
    throw helperFailure ? new Error(`${messageOf(error).trim()} (${helperFailure})`) : error;
  });
}

function stored(auths: DockerConfig["auths"], registry: string): RegistryLogin | undefined {
  // Older versions filed a login under a URL.
  const hostOf = (key: string): string => key.replace(/^https?:\/\//, "").replace(/\/.*/, "");
  const entry =
    auths?.[registry] ??
    Object.entries(auths ?? {}).find(([key]) => hostOf(key) === hostOf(registry))?.[1];
  if (!entry) return undefined;

  const pair = Buffer.from(entry.auth ?? "", "base64").toString();
  const [, username = entry.username, password = entry.password] = /^(.*?):(.*)$/s.exec(pair) ?? [];
  const { identitytoken } = entry;
  return username || identitytoken ? { username, password, identitytoken } : undefined;
}

async function ask(
  helper: string,
  registry: string,
  env: NodeJS.ProcessEnv,
): Promise<RegistryLogin | undefined> {
  const program = `docker-credential-${helper}`;
  const options = { input: registry, env, timeout: HELPER_TIMEOUT_MS, reject: false };
  const {
    failed,
    code,
    timedOut,
    stdout = "",
    stderr = "",
  } = await execa(program, ["get"], options);

  if (failed && /credentials not found/i.test(stdout + stderr)) return undefined;
  if (code === "ENOENT") throw new Error(`the credential helper ${program} is not on the PATH`);
  if (timedOut) throw new Error(`the credential helper ${program} did not answer`);
  if (failed) throw new Error(`${program} failed: ${clip((stderr || stdout).trim(), 200)}`);

  const { data } = helperAnswer.safeParse(parseJson(stdout));
  if (!data) throw new Error(`the answer of ${program} is not a login`);
  if (data.Username === "<token>") return { identitytoken: data.Secret };
  return data.Secret ? { username: data.Username, password: data.Secret } : undefined;
}
