import { existsSync, readFileSync } from "node:fs";
import { execa } from "execa";
import * as z from "zod";
import { parseJson } from "../../text/text.ts";

export interface NpmSettings {
  /** These are without any login that the configuration holds. */
  registry: URL | undefined;
  /** The main one, and those of scopes. */
  registries: URL[];
  proxyFor(registry: URL): URL | undefined;
  certificates: string | undefined;
}

let asked: Promise<NpmSettings> | undefined;

/** How this machine's npm reaches its registries. */
export function machineNpmSettings(): Promise<NpmSettings> {
  asked ??= execa("npm", ["config", "list", "--json"], { reject: false }).then(({ stdout }) =>
    readNpmSettings(stdout ?? "", process.env),
  );
  return asked;
}

export function readNpmSettings(json: string, env: NodeJS.ProcessEnv): NpmSettings {
  const config = z.record(z.string(), z.unknown()).catch({}).parse(parseJson(json));
  const urlAt = (key: string): URL | undefined => {
    // npm does not print a value that holds a password.
    const given = [env[`npm_config_${key.replace("-", "_")}`], config[key]].map(String);
    const text = given.find((it) => /^https?:/.test(it) && URL.canParse(it));
    return text ? new URL(text) : undefined;
  };
  const registryAt = (key: string): URL | undefined => {
    const url = urlAt(key);
    return url && Object.assign(url, { username: "", password: "" });
  };

  const keys = ["registry", ...Object.keys(config).filter((key) => /^@.+:registry$/.test(key))];
  const direct = String(config.noproxy ?? "").match(/[\w-][^\s,]*/g) ?? [];
  const files = [config.cafile, env.NODE_EXTRA_CA_CERTS].filter(
    (path): path is string => typeof path === "string" && existsSync(path),
  );

  return {
    registry: registryAt("registry"),
    registries: keys.flatMap((key) => registryAt(key) ?? []),
    proxyFor: ({ hostname }) =>
      direct.some((name) => `.${hostname}`.endsWith(`.${name}`))
        ? undefined
        : (urlAt("https-proxy") ?? urlAt("proxy")),
    certificates: files.map((path) => readFileSync(path, "utf8")).join("\n") || undefined,
  };
}
