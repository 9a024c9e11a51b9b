// The keys that say how a repository is built and tested. It may set them for itself.
import * as z from "zod";
import {
  DEFAULT_PORTS,
  isDatabaseName,
  isPackageName,
  isPassword,
  isServiceAlias,
  isServiceVersion,
  readFolder,
  readServiceKind,
  readToolchainName,
  readVersion,
  SERVICE_KINDS,
  TOOLCHAINS,
  type ToolchainName,
  variableProblem,
} from "./environment-values.ts";
import { didYouMean } from "./suggest.ts";
import { numeric, written } from "./units.ts";
import { section } from "./yaml-file.ts";

/** An empty string, or false, turns detection off. YAML reads the command `true` as a boolean. */
export const shellCommand = z
  .union([z.string().trim(), z.boolean()], "expected a shell command")
  .transform((it) => (typeof it === "string" ? it : it ? "true" : ""));

const scalar = z.union([z.string(), z.number(), z.boolean()], "expected a single value");

const isOff = (value: unknown): boolean => value === false || value === "";

function checked(expected: string, isValid: (text: string) => boolean) {
  return written(expected, (text) => (isValid(text) ? text : undefined));
}

/** Splits `node@20`, `postgres:16` or `python 3.12` into a name and its version. */
function nameAndVersion(text: string): [string, string | undefined] {
  const [, name = "", version] = /^([^\s@:]*)[\s@:]*(.+)?$/s.exec(text.trim()) ?? [];
  return [name, version];
}

/** The key and the value of a map that has only one. */
function onlyEntry(value: unknown): [string, unknown] | undefined {
  const entries = typeof value === "object" && value ? Object.entries(value) : [];
  return entries.length === 1 ? entries[0] : undefined;
}

/** A list of names, or one line of them, stands for the map in which they are the keys. */
function asMap(value: unknown): unknown {
  if (isOff(value)) return undefined;
  const items = typeof value === "string" ? value.split(",") : value;
  if (!Array.isArray(items)) return items;

  const entries = items.map((item) => onlyEntry(item) ?? nameAndVersion(String(item)));
  return Object.fromEntries(entries.map(([name, version]) => [name, version ?? true]));
}

/** YAML reads 3.10 as the number 3.1. These have no release in use that ends in one digit. */
const TWO_DIGIT_MINORS: Partial<Record<ToolchainName, RegExp>> = {
  python: /^3\.[12]$/,
  go: /^1\.\d$/,
  rust: /^1\.\d$/,
  zig: /^0\.[12]$/,
  cmake: /^3\.[123]$/,
};
/** These have both, such as 20.1 and 20.10. */
const EITHER_MINOR: ToolchainName[] = ["node", "npm", "pnpm", "yarn", "uv", "gradle"];

/** By name: a version, true for any version, or false for none. */
type ToolchainSettings = Partial<Record<ToolchainName, string | boolean>>;

const toolchains = z.preprocess(
  asMap,
  z
    .record(z.string(), scalar, "expected names and versions, such as { node: 20 }")
    .optional()
    .transform((versions, context): ToolchainSettings | false => {
      if (!versions) return false;

      const result: ToolchainSettings = {};
      for (const [key, value] of Object.entries(versions)) {
        const fail = (message: string): void =>
          context.addIssue({ code: "custom", path: [key], message });
        const name = readToolchainName(key);
        const text = String(value).trim();
        const isNumber = typeof value === "number";

        if (!name) fail(`unknown toolchain "${key}". ${didYouMean(key, TOOLCHAINS)}`);
        else if (isOff(value)) result[name] = false;
        else if (/^(true|any|latest|\*)$/i.test(text)) result[name] = true;
        else if (isNumber && TWO_DIGIT_MINORS[name]?.test(text)) result[name] = `${text}0`;
        else if (isNumber && EITHER_MINOR.includes(name) && /\.[12]$/.test(text))
          fail(`YAML reads ${text} and ${text}0 as the same number. Write the version in quotes.`);
        else if (readVersion(name, text)) result[name] = readVersion(name, text);
        else fail(`expected a version such as 20, "3.12" or ">=1.22", not "${text}"`);
      }
      return result;
    }),
);

const packages = z.preprocess(
  (value) => (isOff(value) ? [] : typeof value === "string" ? value.trim().split(/[\s,]+/) : value),
  z
    .array(
      checked("a Debian package's name, such as libpq-dev", isPackageName),
      "expected a list of Debian packages",
    )
    .max(200),
);

const databaseName = checked("a name of letters, digits, _, . and -", isDatabaseName);
const password = checked(
  "a password that starts with a letter or a digit, with no space, quote or shell syntax",
  isPassword,
);

const service = section({
  kind: written(`one of ${SERVICE_KINDS.join(", ")}`, readServiceKind),
  version: checked("a version such as 16 or 8.4", isServiceVersion).optional(),
  port: numeric(z.int().min(1024).max(65535)).optional(),
  user: databaseName.optional(),
  password: password.optional(),
  database: databaseName.optional(),
  root_password: password.optional(),
  aliases: z
    .array(checked("a host name in lower case with no dots, such as db", isServiceAlias))
    .max(10)
    .optional(),
});
export type ServiceSettings = z.infer<typeof service>;

/** `postgres:16`, `postgres: 16` and `postgres: { version: 16 }` all mean the same. */
function asService(item: unknown): unknown {
  const [kind, details] = typeof item === "string" ? nameAndVersion(item) : (onlyEntry(item) ?? []);
  if (kind === undefined || kind === "kind") return item;
  if (typeof details === "object") return { kind, ...details };
  return details === true || details === undefined ? { kind } : { kind, version: details };
}

function asServices(value: unknown): unknown {
  if (isOff(value)) return [];
  if (typeof value === "string") return value.split(",").map(asService);
  if (Array.isArray(value)) return value.map(asService);
  if (typeof value !== "object" || value === null) return value;
  if ("kind" in value) return [value];

  const wanted = Object.entries(value).filter(([, details]) => !isOff(details));
  return wanted.map(([kind, details]) => asService({ [kind]: details }));
}

const services = z.preprocess(
  asServices,
  z
    .array(service, "expected a list such as [postgres, redis]")
    .max(5)
    .refine((all) => {
      const places = all.map(({ kind, port }) => port ?? DEFAULT_PORTS[kind]);
      return new Set(places).size === places.length;
    }, "two services would listen on one port. Give each a `port` of its own"),
);

/** Compose files write variables as a list of NAME=value. */
function asVariables(value: unknown): unknown {
  if (isOff(value)) return undefined;
  if (!Array.isArray(value) || !value.every((it) => /^[^=]+=/.test(String(it)))) return value;
  return Object.fromEntries(value.map((it) => String(it).split(/=(.*)/s, 2)));
}

const env = z.preprocess(
  asVariables,
  z
    .record(z.string(), scalar, "expected names and values, such as { TZ: UTC }")
    .optional()
    .transform((values, context): Record<string, string> | false => {
      if (!values) return false;

      for (const [name, value] of Object.entries(values)) {
        const message =
          typeof value === "number" && !Number.isSafeInteger(value)
            ? "YAML may have changed this number. Write it in quotes"
            : variableProblem(name, String(value));
        if (message) context.addIssue({ code: "custom", path: [name], message });
      }
      return Object.fromEntries(Object.entries(values).map(([name, it]) => [name, String(it)]));
    }),
);

const folder = written("a folder in the repository, such as packages/api", (text) =>
  text === "false" ? "" : readFolder(text),
);

const testReport = written("a path or glob in the repository, such as reports/*.xml", (text) => {
  const glob = text === "false" ? "" : text.replace(/^\.\//, "");
  return /^[/~]|^true$|(^|\/)\.\.(\/|$)|[\p{Cc}\\]/u.test(glob) ? undefined : glob;
});

export const environmentSettings = {
  toolchains: toolchains.optional(),
  packages: packages.optional(),
  services: services.optional(),
  env: env.optional(),
  folder: folder.optional(),
  setup: shellCommand.optional(),
  verify: shellCommand.optional(),
  test_report: testReport.optional(),
};
export type EnvironmentSettings = z.infer<z.ZodObject<typeof environmentSettings>>;
