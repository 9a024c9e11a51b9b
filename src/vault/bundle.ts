// The `.credentials.enc` format: AES-256-GCM over a JSON object that maps file names to their text.
import { parseEnv } from "node:util";
import * as z from "zod";
import { UsageError } from "../errors/errors.ts";
import type { Scope } from "../store/secrets.ts";
import { parseJson } from "../text/text.ts";
import { seal, unseal } from "./cipher.ts";
import { checkName, isVariableName, type Secret } from "./secret.ts";

export type Files = Map<string, string>;

const ENV_FILE = ".env";
const entries = z.array(z.tuple([z.string(), z.string()]));

export function sealBundle(key: Buffer, files: Files): Buffer {
  return seal(key, JSON.stringify(Object.fromEntries(files)));
}

export function openBundle(key: Buffer, sealed: Buffer, source: string): Files {
  const json = unseal(key, sealed);
  if (json === undefined) {
    throw new UsageError(
      `Cannot open ${source}: the key is wrong, or the file is damaged. If it was made with another key, give that with --key-file.`,
    );
  }

  const value = parseJson(json);
  const isMap = typeof value === "object" && value !== null && !Array.isArray(value);
  const { data } = entries.safeParse(isMap && Object.entries(value));
  if (!data) throw new UsageError(`${source} does not hold a JSON object of file names and texts.`);

  // Some tools write "./.env".
  const files = new Map(data.map(([name, text]) => [name.replace(/^(\.\/)+/, ""), text]));
  for (const name of files.keys()) checkName("file", name);
  return files;
}

function variablesIn(text: string): [string, string][] {
  const parsed = Object.entries(parseEnv(text.replace(/^\ufeff/, "").replace(/\r\n?/g, "\n")));
  return parsed.flatMap(([name, value]) => (isVariableName(name) && value ? [[name, value]] : []));
}

/** Each file as a secret, and each key of a `.env` as one too. */
export function secretsIn(files: Files, scope: Scope): Secret[] {
  const variables = variablesIn(files.get(ENV_FILE) ?? "");
  return [
    ...[...files].map(([name, value]) => ({ kind: "file" as const, name, value, ...scope })),
    ...variables.map(([name, value]) => ({ kind: "variable" as const, name, value, ...scope })),
  ];
}

/** The format has only files, so the variables that `.env` does not hold are added to it. */
export function filesOf(secrets: Secret[]): Files {
  const files = new Map(
    secrets.filter(({ kind }) => kind === "file").map(({ name, value }) => [name, value]),
  );

  for (const { name, value } of secrets.filter(({ kind }) => kind === "variable")) {
    const before = files.get(ENV_FILE) ?? "";
    const holdsIt = (text: string): boolean => new Map(variablesIn(text)).get(name) === value;
    const start = before === "" || before.endsWith("\n") ? before : `${before}\n`;

    const quoted = ["'", '"', "`", ""].map((quote) => `${start}${name}=${quote}${value}${quote}\n`);
    const text = [before, ...quoted].find(holdsIt);
    if (text === undefined) {
      throw new UsageError(`No quoting in a .env file can hold ${name}. Store it as a file.`);
    }
    files.set(ENV_FILE, text);
  }
  return files;
}
