// Reads a container's image and variables, from a workflow or a compose file, as a service.

import {
  DEFAULT_PORTS,
  isDatabaseName,
  isPassword,
  isServiceAlias,
  isServiceVersion,
  type ServiceKind,
} from "../../config/environment-values.ts";
import { SERVICE_KINDS, type Service, type Source } from "../environment.ts";
import { nameAndTag } from "./image-versions.ts";

export interface Container {
  image: string;
  variables?: [string, string][];
  /** Such as "5433:5432". */
  ports?: string[];
  /** The host names that other containers know it by. */
  names?: string[];
  /** Its command line, where Redis is given its password. */
  command?: string;
}

/** Images of the server itself, of a fork, or of the server with extensions. */
const IMAGES: Record<ServiceKind, RegExp> = {
  postgres: /^(postgres(ql)?(-ssl)?|postgis|pgvector|timescaledb(-ha)?)$/,
  redis: /^(redis(-stack(-server)?)?|valkey|keydb)$/,
  mysql: /^(mysql(-server)?|mariadb|percona(-server)?)$/,
};

/** The names that the official images take, and then those of other publishers. */
const VARIABLES: Record<
  ServiceKind,
  Partial<Record<"user" | "password" | "database" | "rootPassword", RegExp>>
> = {
  postgres: {
    user: /^POSTGRES(QL)?_USER(NAME)?$/,
    password: /^POSTGRES(QL)?_PASSWORD$/,
    database: /^POSTGRES(QL)?_(DB|DATABASE)$/,
  },
  redis: { password: /^(REDIS|VALKEY)_PASSWORD$/ },
  mysql: {
    user: /^(MYSQL|MARIADB)_USER$/,
    password: /^(MYSQL|MARIADB)_PASSWORD$/,
    database: /^(MYSQL|MARIADB)_DATABASE$/,
    rootPassword: /^(MYSQL|MARIADB)_ROOT_PASSWORD$/,
  },
};

/** The image's name only says which server is wanted. It is never pulled. */
export function serviceOf(
  container: Container,
  source: Source,
  note: (sentence: string) => void,
): Service | undefined {
  const { image, variables = [], ports = [], names = [], command = "" } = container;
  const [name, tag] = nameAndTag(image);
  const kind = SERVICE_KINDS.find((it) => IMAGES[it].test(name));
  if (!kind) return undefined;
  if (/sentinel|cluster|replica|slave/.test(`${names} ${command}`)) {
    note("the service was left out, because only a single, plain server can be started.");
    return undefined;
  }

  const service: Service = { kind, port: DEFAULT_PORTS[kind], aliases: [], source };
  if (/postgis|pgvector|timescale|stack/.test(name))
    note(`the service is plain ${kind}, without the extensions of ${name}.`);
  // A fork's version numbers are its own.
  const version =
    /\bpg(\d+)/.exec(tag)?.[1] ??
    (/^(postg|redis$|mysql)/.test(name) ? /^[\d.]*\d/.exec(tag)?.[0] : undefined);
  if (version && isServiceVersion(version)) service.version = version;

  const mappings = ports.map((it) =>
    it
      .replace(/\/tcp$/, "")
      .split(":")
      .slice(-2)
      .map(Number),
  );
  const [published] = mappings.find((it) => it.at(-1) === service.port) ?? mappings[0] ?? [];
  if (published && Number.isInteger(published) && published >= 1024 && published <= 65535)
    service.port = published;
  service.aliases = [...new Set(names.map((it) => it.toLowerCase()))].filter(isServiceAlias);

  const required = /--requirepass[ =]["']?([^\s"']+)/.exec(command)?.[1] ?? "";
  const given = [...variables, ["REDIS_PASSWORD", required]];
  for (const field of ["user", "password", "database", "rootPassword"] as const) {
    const [variable, value] = given.find(([it = ""]) => VARIABLES[kind][field]?.test(it)) ?? [];
    if (!value) continue;
    if (field === "user" || field === "database" ? isDatabaseName(value) : isPassword(value))
      service[field] = value;
    else
      note(`the service's ${variable} was left out, because it is a secret or is not plain text.`);
  }
  return service;
}
