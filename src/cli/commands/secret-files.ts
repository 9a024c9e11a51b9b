import { existsSync, readFileSync } from "node:fs";
import { isSubscriptionToken, NO_SUBSCRIPTIONS } from "../../config/providers.ts";
import { plural } from "../../config/units.ts";
import { codeOf, messageOf, UsageError } from "../../errors/errors.ts";
import type { Use } from "../../store/secret-uses.ts";
import type { Scope, SecretKind } from "../../store/secrets.ts";
import { type Files, filesOf, openBundle, sealBundle, secretsIn } from "../../vault/bundle.ts";
import { unseal } from "../../vault/cipher.ts";
import { KEY_VARIABLE, readKey } from "../../vault/key.ts";
import * as local from "../../vault/local-files.ts";
import { writePrivate } from "../../vault/private-file.ts";
import { visibleTo } from "../../vault/secret.ts";
import type { Vault } from "../../vault/vault.ts";
import { Project } from "../project.ts";
import { type ScopeOptions, scopeOf } from "../scope.ts";
import { printable, printJson, printTable } from "../terminal.ts";

type BundleOptions = ScopeOptions & { keyFile?: string; force?: boolean };

const STATES = {
  same: "the same here",
  differs: "differs from the one here",
  absent: "only in the vault",
  unpushed: "only here",
};

export function push(options: ScopeOptions & { files?: string[] }): void {
  const { vault, file } = new Project(options.config);
  // A comma also parts patterns, except inside a glob's braces.
  const patterns = options.files?.flatMap((it) => it.split(/,(?![^{]*\})/)).filter(Boolean);
  const names = patterns
    ? local.findFiles(process.cwd(), patterns, file.dataDir)
    : local.detectFiles(process.cwd());
  if (names.length === 0) {
    throw new UsageError(
      `This folder has none of ${local.WELL_KNOWN.join(", ")}. Name files with --files.`,
    );
  }
  store(vault, local.readFiles(process.cwd(), names), options);
}

export function pull(options: ScopeOptions & { force?: boolean }): void {
  const files = storedFiles(new Project(options.config).vault, scopeOf(options), "pull");
  if (files.size === 0) throw new Error('The vault has no files. "secrets push" stores some.');

  const written = local.writeFiles(process.cwd(), files, options.force ?? false);
  if (options.json) printJson({ written });
  else if (written.length === 0) console.log("Each file here is the same as in the vault.");
  else console.log(printable(`Wrote ${written.join(", ")}.`));
}

export function status(options: ScopeOptions): void {
  const { vault } = new Project(options.config);
  const scope = scopeOf(options);
  const stored = storedFiles(vault, scope, "status");
  const unpushed = local.detectFiles(process.cwd()).filter((name) => !stored.has(name));
  const files = [
    ...[...stored].map(([name, text]) => ({
      name,
      state: local.compare(process.cwd(), name, text),
    })),
    ...unpushed.map((name) => ({ name, state: "unpushed" as const })),
  ];
  const variables = visibleTo(scope, vault.list())
    .filter(({ kind }) => kind === "variable")
    .map(({ name }) => name);
  const key = vault.keys.inEnvironment ? KEY_VARIABLE : vault.keys.file;
  if (options.json) {
    printJson({ key, files, variables });
    return;
  }

  console.log(`Key: ${key}\nVariables: ${variables.join(", ") || "none"}`);
  if (files.length === 0) console.log("Files: none");
  else printTable([["FILE", "STATE"], ...files.map(({ name, state }) => [name, STATES[state]])]);
}

export function exportTo(options: BundleOptions, path: string): void {
  const { vault } = new Project(options.config);
  const all = vault.list();
  const ids = visibleTo(scopeOf(options), all);
  if (ids.length === 0) throw new Error("The vault has no secrets for this scope.");

  const key = options.keyFile ? readKey(options.keyFile) : vault.key();
  if (existsSync(path) && !options.force && unseal(key, readBytes(path)) === undefined) {
    throw new UsageError(`${path} is not an export with this key. Replace it with --force.`);
  }
  const sealed = sealBundle(key, filesOf(vault.open(ids, { purpose: "export" })));
  try {
    writePrivate(path, sealed);
  } catch (error) {
    throw new UsageError(`Cannot write ${path}: ${causeOf(error, "its folder does not exist")}.`);
  }

  const source = options.keyFile ?? (vault.keys.inEnvironment ? KEY_VARIABLE : vault.keys.file);
  console.log(`Wrote ${plural(ids.length, "secret")} to ${path}. Its key is in ${source}.`);
  if (all.length > ids.length) {
    const rest = plural(all.length - ids.length, "secret");
    console.error(`Left out ${rest} of other scopes. Export those with --repo and --role.`);
  }
}

export function importFrom(options: BundleOptions, path: string): void {
  const { vault } = new Project(options.config);
  const sealed = readBytes(path);
  if (!options.keyFile && vault.keys.candidates().length === 0) {
    throw new UsageError(`There is no key for ${path}. Set ${KEY_VARIABLE}, or give --key-file.`);
  }
  const key = options.keyFile ? readKey(options.keyFile) : vault.key();
  store(vault, openBundle(key, sealed, path), options);
}

function store(vault: Vault, files: Files, options: ScopeOptions): void {
  const secrets = secretsIn(files, scopeOf(options));
  vault.setAll(secrets);

  // The rest of a file or an export is wanted all the same, so this is no refusal.
  for (const { name } of secrets.filter(({ value }) => isSubscriptionToken(value)))
    console.error(printable(`Take the token out of ${name}. ${NO_SUBSCRIPTIONS}`));

  const namesOf = (kind: SecretKind): string[] =>
    secrets.filter((it) => it.kind === kind).map(({ name }) => name);
  const stored = { files: namesOf("file"), variables: namesOf("variable") };
  if (options.json) {
    printJson(stored);
    return;
  }

  console.log(printable(`Stored ${stored.files.join(", ") || "no files"}.`));
  if (stored.variables.length > 0) console.log(`From .env: ${stored.variables.join(", ")}.`);
  console.log('Sandboxes get those that "secret_files" and "secrets" name in the config.');
}

function storedFiles(vault: Vault, scope: Scope, purpose: Use["purpose"]): Files {
  const ids = visibleTo(scope, vault.list()).filter(({ kind }) => kind === "file");
  return filesOf(vault.open(ids, { purpose }));
}

function readBytes(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new UsageError(`Cannot read ${path}: ${causeOf(error, "there is no such file")}.`);
  }
}

function causeOf(error: unknown, ifMissing: string): string {
  return codeOf(error) === "ENOENT" ? ifMissing : messageOf(error);
}
