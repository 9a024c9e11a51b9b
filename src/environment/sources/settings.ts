// Lays what people have set over what was detected.

import type { EnvironmentSettings, ServiceSettings } from "../../config/environment.ts";
import { DEFAULT_PORTS } from "../../config/environment-values.ts";
import { meaningOf } from "../commands/classify.ts";
import {
  type Command,
  type Environment,
  type Service,
  type Source,
  TOOLCHAINS,
} from "../environment.ts";
import { commandsOf, distinct, type Findings } from "../findings.ts";
import { parseScript } from "../shell/statements.ts";
import type { Tree } from "../tree.ts";

const REPOSITORY_FILE = ".github/issuedock.yaml";

export interface ExplicitSettings {
  /** The repository's entry in the config. Only there can an image be chosen. */
  config: EnvironmentSettings & { image?: string };
  /** What .github/issuedock.yaml sets. It wins. */
  repository: EnvironmentSettings;
}

type Key = keyof EnvironmentSettings;

interface Setting<K extends Key> {
  value: NonNullable<EnvironmentSettings[K]>;
  source: Source;
}

/** What is set for `key`: the config's value, then the repository's. */
function layers<K extends Key>(tree: Tree, explicit: ExplicitSettings, key: K): Setting<K>[] {
  const line = tree.source("repository-config", REPOSITORY_FILE, new RegExp(`^${key} *:`));
  const all = [
    { value: explicit.config[key], source: { kind: "config" } },
    { value: explicit.repository[key], source: line },
  ];
  return all.filter((it): it is Setting<K> => it.value !== undefined);
}

/** The command that is set for `key`, or none where it is turned off. Undefined if it is not set. */
export function writtenCommands(
  tree: Tree,
  explicit: ExplicitSettings,
  key: "setup" | "verify",
): Command[] | undefined {
  const set = layers(tree, explicit, key).at(-1);
  if (!set) return undefined;

  const folder = topFolder(explicit);
  const onlyInstalls = (): boolean => {
    const commands = parseScript(set.value)?.flatMap((it) => it.commands) ?? [];
    const roles = commands.map(
      ({ words }) => meaningOf(words, { tree, folder, variables: new Map() }).role,
    );
    return roles.includes("install") && roles.every((it) => it === "install" || it === "nothing");
  };
  const purpose = key === "verify" ? "test" : onlyInstalls() ? "install" : "build";
  return commandsOf(folder, set.source, [[purpose, set.value]]);
}

/** The folder that is looked at, and in which a command that is set runs. */
export function topFolder({ config, repository }: ExplicitSettings): string {
  return repository.folder ?? config.folder ?? "";
}

export function applySettings(
  tree: Tree,
  found: Findings,
  explicit: ExplicitSettings,
): Environment {
  const last = <K extends Key>(key: K): Setting<K> | undefined =>
    layers(tree, explicit, key).at(-1);
  const commands = (key: "setup" | "verify", purposes: Command["purpose"][]): Command[] =>
    writtenCommands(tree, explicit, key) ??
    found.commands.filter(({ purpose }) => purposes.includes(purpose));

  let { toolchains, variables } = found;
  for (const { value, source } of layers(tree, explicit, "toolchains")) {
    toolchains = TOOLCHAINS.flatMap((name) => {
      const version = value === false ? false : value[name];
      if (version === undefined) return toolchains.filter((it) => it.name === name);
      return version ? [{ name, ...(version !== true && { version }), source }] : [];
    });
  }
  for (const { value, source } of layers(tree, explicit, "env")) {
    const set = Object.entries(value).map(([name, text]) => ({ name, value: text, source }));
    variables = value ? distinct([...set, ...variables], ({ name }) => name) : [];
  }

  const packages = last("packages");
  const services = last("services");
  const { image } = explicit.config;
  const testReport = last("test_report")?.value;
  return {
    ...(image && { image: { name: image, source: { kind: "config" } } }),
    toolchains,
    packages: packages
      ? [...new Set(packages.value)].map((name) => ({ name, source: packages.source }))
      : found.packages,
    services: services
      ? distinct(
          services.value.map((it) => serviceOf(it, found.services, services.source)),
          ({ port }) => port,
        )
      : found.services,
    variables,
    setup: commands("setup", ["install", "build"]),
    verify: commands("verify", ["lint", "test"]),
    ...(testReport && { testReport }),
  };
}

/** What the setting leaves open stays as detected, because detected variables refer to it. */
function serviceOf(set: ServiceSettings, detected: Service[], source: Source): Service {
  const { root_password: rootPassword, ...fields } = set;
  const known = detected.find(({ kind, port }) => kind === set.kind && port === (set.port ?? port));
  return {
    port: DEFAULT_PORTS[set.kind],
    aliases: [],
    ...known,
    ...fields,
    ...(rootPassword !== undefined && { rootPassword }),
    source,
  };
}
