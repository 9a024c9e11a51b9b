import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, resolve } from "node:path";
import * as z from "zod";
import { UsageError } from "../errors/errors.ts";
import { readTextFile } from "../text/text.ts";
import { readRepoName } from "./repo-name.ts";
import { type Config, configSchema, dataDir } from "./schema.ts";
import { environmentAt, expand, type Variables } from "./variables.ts";
import { YamlFile } from "./yaml-file.ts";

const DEFAULT_CONFIG = "issuedock.yaml";

type Fields = Record<string, unknown>;

/** A config file, read far enough to find the data folder, whose vault may fill in the rest. */
export class ConfigFile {
  readonly #file: YamlFile;
  readonly path: string;
  readonly environment: Variables;
  readonly dataDir: string;

  /** Only the default file may be absent. */
  constructor(name: string = DEFAULT_CONFIG, env: NodeJS.ProcessEnv = process.env) {
    const absent = name === DEFAULT_CONFIG && !existsSync(name);
    this.#file = new YamlFile(name, absent ? "" : readTextFile(name));
    this.path = resolve(name);
    this.environment = environmentAt(dirname(this.path), env);

    const { data_dir } = this.#file.check(z.object({ data_dir: dataDir }));
    const folder = String(expand(data_dir, ["data_dir"], this.#file, this.environment));
    this.dataDir = resolve(dirname(this.path), folder.replace(/^~(?=\/|$)/, homedir()));
  }

  /** `extraRepos` are watched too, as with `serve --repo`. */
  load(vault: Variables, extraRepos: string[] = []): Config {
    const variable: Variables = (name) => this.environment(name) ?? vault(name);
    const schema = configSchema(variable);
    const data = expand(this.#file.data, [], this.#file, variable) as Fields;

    // First without the repositories, so that a slip in the defaults is reported once.
    this.#file.check(schema, { ...data, repos: Array.isArray(data.repos) ? [] : data.repos });

    const listed = ((data.repos ?? []) as unknown[]).map((it) =>
      isFields(it) ? it : { name: it },
    );
    const names = listed.map(({ name }) => readRepoName(String(name)));
    const twice = names.findIndex((name, at) => name && names.indexOf(name) < at);
    if (twice >= 0) {
      throw new UsageError(
        this.#file.problem(["repos", twice], `${names[twice]} is listed twice.`),
      );
    }

    const extra = [...new Set(extraRepos)].filter((name) => !names.includes(name));
    const repos = [...listed, ...extra.map((name) => ({ name }))].map((it) =>
      layOver(data.defaults, it),
    );
    return { ...this.#file.check(schema, { ...data, repos }), data_dir: this.dataDir };
  }
}

function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Maps merge key by key; a list or a single value replaces the default. */
function layOver(base: unknown, own: unknown): unknown {
  if (!isFields(base) || !isFields(own)) return own ?? base;
  return Object.fromEntries(
    Object.keys({ ...base, ...own }).map((key) => [
      key,
      (key === "mcp_servers" ? layOverServers : layOver)(base[key], own[key]),
    ]),
  );
}

/** A server is replaced whole, so that no key goes to another address. `false` takes one away. */
function layOverServers(base: unknown, own: unknown): unknown {
  if (!isFields(own)) return own ?? base;
  const all = Object.entries({ ...(isFields(base) ? base : {}), ...own });
  return Object.fromEntries(all.filter(([, server]) => server !== false && server !== null));
}
