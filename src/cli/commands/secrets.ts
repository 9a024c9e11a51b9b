import { buffer } from "node:stream/consumers";
import { listSecrets } from "../../api/operations/vault.ts";
import { isSubscriptionToken, NO_SUBSCRIPTIONS } from "../../config/providers.ts";
import { plural } from "../../config/units.ts";
import { UsageError } from "../../errors/errors.ts";
import { isLocked } from "../../store/lock.ts";
import { decodeText } from "../../text/text.ts";
import { KEY_VARIABLE, parseKey } from "../../vault/key.ts";
import { describeScope } from "../../vault/secret.ts";
import type { Options } from "../lazy.ts";
import { Project } from "../project.ts";
import { ask } from "../prompt.ts";
import { type ScopeOptions, scopeOf } from "../scope.ts";
import { printJson, printTable } from "../terminal.ts";

const NEW_KEY_VARIABLE = `NEW_${KEY_VARIABLE}`;
const SHOWN_USES = 100;

export async function set(options: ScopeOptions & { file?: boolean }, name: string): Promise<void> {
  const { file } = options;
  const scope = scopeOf(options);
  const { vault } = new Project(options.config);
  const text =
    process.stdin.isTTY && !file
      ? await ask(`Value of ${name}: `, { secret: true })
      : decodeText(await buffer(process.stdin), "standard input");

  // `echo` adds a line end that is no part of a value.
  const value = file ? text : text.replace(/\n$/, "");
  if (value === "")
    throw new UsageError(`Standard input was empty, so ${name} was not set. Pipe the value in.`);
  if (isSubscriptionToken(value)) throw new UsageError(`${name} was not set. ${NO_SUBSCRIPTIONS}`);

  vault.set(file ? "file" : "variable", name, value, scope);
  const key = file ? "secret_files" : "secrets";
  console.log(`Stored ${name}. Grant it to sandboxes with "${key}" in the config.`);
}

export async function list({ config, json }: Options): Promise<void> {
  const { secrets } = await listSecrets.run({}, new Project(config));
  if (json) return printJson({ secrets });
  if (secrets.length === 0) {
    return console.log('The vault is empty. Add to it with "issuedock secrets set NAME".');
  }

  printTable([
    ["NAME", "KIND", "SCOPE", "UPDATED", "LAST USED"],
    ...secrets.map((it) => [
      it.name,
      it.kind,
      describeScope(it),
      it.updated_at,
      it.used_at ?? "never",
    ]),
  ]);
}

export function remove(options: ScopeOptions, name: string): void {
  const { vault } = new Project(options.config);
  if (vault.remove(name, scopeOf(options))) {
    console.log(`Removed ${name}.`);
    return;
  }

  const scopes = vault.list().flatMap((it) => (it.name === name ? describeScope(it) : []));
  throw new Error(
    scopes.length > 0
      ? `The vault has ${name} only for: ${scopes.join("; ")}. Name one with --repo and --role.`
      : `The vault has no ${name}. "issuedock secrets list" shows what it has.`,
  );
}

export function uses({ config, json }: Options, name?: string): void {
  const all = new Project(config).vault.uses.list({ name, limit: json ? -1 : SHOWN_USES });
  const uses = all.map(({ repo, role, at, ...use }) => ({
    ...use,
    repo: repo || null,
    role: role || null,
    at: new Date(at).toISOString(),
  }));
  if (json) printJson({ uses });
  else if (uses.length === 0) console.log(`${name ?? "The vault"} has not been used.`);
  else
    printTable([
      ["TIME", "NAME", "SCOPE", "PURPOSE", "RUN"],
      ...uses.map((it) => [it.at, it.name, describeScope(it), it.purpose, it.run ?? ""]),
    ]);
}

export function rotateKey({ config }: Options): void {
  const { vault, file } = new Project(config);
  if (!vault.keys.inEnvironment) {
    const count = plural(vault.rotate(), "secret");
    console.log(`Encrypted ${count} with a new key, in ${vault.keys.file}. Back it up.`);
    return;
  }

  // We cannot change the environment, so the new key must be in the user's hands before it is used.
  const given = file.environment(NEW_KEY_VARIABLE);
  if (!given) {
    throw new UsageError(
      `The key is in ${KEY_VARIABLE}. Make a new one with "openssl rand -hex 32", keep it, and run this again with it in ${NEW_KEY_VARIABLE}.`,
    );
  }
  if (isLocked(file.dataDir)) {
    throw new UsageError("Stop the orchestrator first: it has the old key in its environment.");
  }
  const count = plural(vault.rotate(parseKey(given, NEW_KEY_VARIABLE)), "secret");
  console.log(`Encrypted ${count} with the new key. Now set ${KEY_VARIABLE} to it.`);
}
