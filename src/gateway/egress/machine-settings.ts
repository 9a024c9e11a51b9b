// How this machine reaches each ecosystem's registry. No host is known to the source, so that a
// company's mirrors work. The files are read as they are, because the tools may not be installed.
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { XMLParser } from "fast-xml-parser";
import { parse as parseToml } from "smol-toml";
import { parse as parseYaml } from "yaml";
import * as z from "zod";
import { messageOf, PermanentError } from "../../errors/errors.ts";
import { certificatesIn } from "../../protocol/java-trust-store.ts";
import type { Ecosystem, MirrorUrls } from "../../protocol/tool-settings.ts";
import { readTextFile } from "../../text/text.ts";
import { machineNpmSettings } from "./npm-settings.ts";

export interface RegistrySettings {
  /** Without any login that the settings hold. For Go it may be a list. */
  mirror?: string;
  proxy?: string;
  certificateFile?: string;
}

export interface MachineSettings {
  mirrors: MirrorUrls;
  certificates: string | undefined;
}

type Env = NodeJS.ProcessEnv;
type Reader = (env: Env, home: string) => RegistrySettings;

const READERS: Record<Exclude<Ecosystem, "npm">, Reader> = { pypi, go, cargo, maven, rubygems };

/** The first proxy that one of the ecosystems names. npm's own depends on the host. */
export function machineProxy(ecosystems: readonly string[]): URL | undefined {
  const proxy = readAll(ecosystems).find((it) => /^https?:/.test(it.proxy ?? ""))?.proxy;
  return proxy && URL.canParse(proxy) ? new URL(proxy) : undefined;
}

export async function machineSettings(ecosystems: readonly string[]): Promise<MachineSettings> {
  const npm = await machineNpmSettings();
  const read = readAll(ecosystems);
  const mirrors = read.flatMap(({ name, mirror }) => (mirror ? [[name, mirror]] : []));
  if (ecosystems.includes("npm") && npm.registry) mirrors.push(["npm", npm.registry.href]);

  const files = [process.env.SSL_CERT_FILE, ...read.map((it) => it.certificateFile)];
  const texts = files.map((path) => (path && existsSync(path) ? readFileSync(path, "utf8") : ""));
  return {
    mirrors: Object.fromEntries(mirrors),
    certificates: certificatesIn([npm.certificates, ...texts].join("\n")).join("\n") || undefined,
  };
}

function readAll(ecosystems: readonly string[]): (RegistrySettings & { name: string })[] {
  return Object.entries(READERS)
    .filter(([name]) => ecosystems.includes(name))
    .map(([name, reader]) => ({ name, ...reader(process.env, homedir()) }));
}

function pypi(env: Env, home: string): RegistrySettings {
  const config = configFolder(env, home);
  const files = ["/etc/pip.conf", join(home, ".pip/pip.conf"), join(config, "pip/pip.conf")];
  const text = [...files, env.PIP_CONFIG_FILE].map(textOf).join("\n");
  // A later file wins, as in pip.
  const option = (name: string): string | undefined =>
    [...text.matchAll(new RegExp(`^${name} *[=:] *(\\S+)`, "gm"))].at(-1)?.[1];

  const uv = parsed(join(config, "uv/uv.toml"), parseToml);
  const indexes = listAt(uv, "index").filter((it) => at(it, "default") === true);
  const ofUv = env.UV_DEFAULT_INDEX ?? env.UV_INDEX_URL ?? textAt(indexes[0], "url");
  return {
    mirror: withoutLogin(env.PIP_INDEX_URL ?? option("index[-_]url") ?? ofUv),
    proxy: env.PIP_PROXY ?? option("proxy"),
    certificateFile: env.PIP_CERT ?? option("cert") ?? env.REQUESTS_CA_BUNDLE,
  };
}

function go(env: Env, home: string): RegistrySettings {
  const saved = /^GOPROXY=(.*)$/m.exec(
    textOf(env.GOENV ?? join(configFolder(env, home), "go/env")),
  );
  // "direct" would send a sandbox to every module's own host.
  const proxies = (env.GOPROXY || saved?.[1] || "").split(/[,|]/).map(withoutLogin);
  return { mirror: proxies.filter(Boolean).join(",") || undefined };
}

function cargo(env: Env, home: string): RegistrySettings {
  const folder = env.CARGO_HOME ?? join(home, ".cargo");
  const config =
    parsed(join(folder, "config.toml"), parseToml) ?? parsed(join(folder, "config"), parseToml);
  const name = textAt(config, "source", "crates-io", "replace-with") ?? "";
  const index =
    textAt(config, "source", name, "registry") ?? textAt(config, "registries", name, "index");

  const url = withoutLogin(index?.replace(/^sparse\+/, ""));
  return {
    mirror: url && index?.startsWith("sparse+") ? `sparse+${url}` : url,
    proxy: env.CARGO_HTTP_PROXY ?? textAt(config, "http", "proxy"),
    certificateFile: env.CARGO_HTTP_CAINFO ?? textAt(config, "http", "cainfo"),
  };
}

function maven(_env: Env, home: string): RegistrySettings {
  const xml = new XMLParser({ parseTagValue: false });
  const settings = at(
    parsed(join(home, ".m2/settings.xml"), (text) => xml.parse(text)),
    "settings",
  );
  const mirror = listAt(settings, "mirrors", "mirror").find((it) => {
    const of = (textAt(it, "mirrorOf") ?? "").split(/\s*,\s*/);
    return ["*", "central", "external:*"].some((id) => of.includes(id)) && !of.includes("!central");
  });

  const proxy = listAt(settings, "proxies", "proxy").find((it) => at(it, "active") !== "false");
  const [host, port, ...login] = ["host", "port", "username", "password"].map((key) =>
    textAt(proxy, key),
  );
  const user = login[0] ? `${login.map((it) => encodeURIComponent(it ?? "")).join(":")}@` : "";
  return {
    mirror: withoutLogin(textAt(mirror, "url")),
    proxy: host && `http://${user}${host}:${port ?? 8080}`,
  };
}

function rubygems(env: Env, home: string): RegistrySettings {
  const saved = z.record(z.string(), z.unknown()).catch({});
  const bundler = { ...saved.parse(parsed(join(home, ".bundle/config"), parseYaml)), ...env };
  const mirrors = Object.entries(bundler).filter(([key]) => key.startsWith("BUNDLE_MIRROR__"));
  const sources = listAt(parsed(join(home, ".gemrc"), parseYaml), ":sources");
  return {
    mirror: [...mirrors.map(([, url]) => url), ...sources].map(withoutLogin).find(Boolean),
  };
}

function withoutLogin(url: unknown): string | undefined {
  if (typeof url !== "string" || !/^https?:/.test(url) || !URL.canParse(url)) return undefined;
  return Object.assign(new URL(url), { username: "", password: "", search: "" }).href;
}

function configFolder(env: Env, home: string): string {
  const apple = join(home, "Library/Application Support");
  return env.XDG_CONFIG_HOME || (process.platform === "darwin" ? apple : join(home, ".config"));
}

function textOf(path: string | undefined): string {
  return path && existsSync(path) ? readTextFile(path) : "";
}

function parsed(path: string, parse: (text: string) => unknown): unknown {
  const text = textOf(path);
  try {
    return text ? parse(text) : undefined;
  } catch (error) {
    // Only the first line, because the rest quotes the file, which may hold a login.
    const [cause] = messageOf(error).split("\n");
    throw new PermanentError(`Cannot read ${path}: ${cause}`, "Correct the file, or remove it.");
  }
}

function at(value: unknown, ...keys: string[]): unknown {
  return keys.reduce(
    (it, key) => (typeof it === "object" && it ? Reflect.get(it, key) : undefined),
    value,
  );
}

function textAt(value: unknown, ...keys: string[]): string | undefined {
  return z.string().safeParse(at(value, ...keys)).data;
}

function listAt(value: unknown, ...keys: string[]): unknown[] {
  return [at(value, ...keys) ?? []].flat();
}
