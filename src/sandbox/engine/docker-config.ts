// The files of the `docker` command, so that what a user has set up for it holds for us too.
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import * as z from "zod";
import { UsageError } from "../../errors/errors.ts";
import { parseJson, readTextFile } from "../../text/text.ts";

const text = z.string().optional();

const storedLogin = z.object({ auth: text, username: text, password: text, identitytoken: text });

const proxies = z.object({
  httpProxy: text,
  httpsProxy: text,
  ftpProxy: text,
  allProxy: text,
  noProxy: text,
});

const dockerConfig = z.object({
  currentContext: text,
  auths: z.record(z.string(), storedLogin).nullish(),
  credsStore: text,
  credHelpers: z.record(z.string(), z.string()).nullish(),
  /** By the engine's address, or "default". */
  proxies: z.record(z.string(), proxies).nullish(),
});
export type DockerConfig = z.infer<typeof dockerConfig>;

export function dockerFolder(env: NodeJS.ProcessEnv): string {
  return env.DOCKER_CONFIG || join(env.HOME || homedir(), ".docker");
}

/** It is read anew each time, so a `docker login` needs no restart. */
export function readDockerConfig(env: NodeJS.ProcessEnv): DockerConfig {
  return readDockerFile(join(dockerFolder(env), "config.json"), dockerConfig) ?? {};
}

/** Undefined if the file is missing or empty. An error never quotes it, since it may hold logins. */
export function readDockerFile<T>(file: string, schema: z.ZodType<T>): T | undefined {
  const content = existsSync(file) ? readTextFile(file).trim() : "";
  if (!content) return undefined;

  const { data } = schema.safeParse(parseJson(content));
  if (data) return data;
  throw new UsageError(`${file} is not in Docker's format. Correct it, or remove it.`);
}
