import type { Config } from "../config/schema.ts";
import { ownKeysOf } from "../config/secret-keys.ts";
import { PermanentError } from "../errors/errors.ts";
import type { Grants } from "../protocol/jobs.ts";
import type { SecretId, SecretKind } from "../store/secrets.ts";
import type { Store } from "../store/store.ts";
import type { Masker } from "../vault/mask.ts";
import { type Secret, visibleTo } from "../vault/secret.ts";
import type { Vault } from "../vault/vault.ts";
import { type Caller, registriesOf } from "./caller.ts";
import { machineSettings } from "./egress/machine-settings.ts";
import { modelEnvironment } from "./models/choice.ts";

interface GrantParts {
  config(): Config;
  store: Store;
  vault: Vault;
  masker: Masker;
}

export async function grantsFor(caller: Caller, parts: GrantParts): Promise<Grants> {
  const { ecosystems } = registriesOf(caller);
  const machine = ecosystems.length > 0 ? await machineSettings(ecosystems) : undefined;
  return {
    env: {
      // A runner of an earlier release knows nothing of `mirrors`.
      ...(machine?.mirrors.npm && { npm_config_registry: machine.mirrors.npm }),
      ...(caller.kind === "agent" && modelEnvironment(parts.config(), caller)),
      ...grant("variable", caller, parts),
      ISSUE_NUMBER: String(caller.issue),
    },
    files: grant("file", caller, parts),
    ...machine,
  };
}

/** Opens the secrets that a caller is granted. From here on, each is masked wherever it shows. */
export function grant(kind: SecretKind, caller: Caller, parts: GrantParts): Record<string, string> {
  const { config, store, vault, masker } = parts;
  const secrets = vault.open(grantedIds(kind, caller, vault));
  if (secrets.length === 0) return {};

  const ownKeys = [...ownKeysOf(config()), vault.key().toString("hex")].map((key) =>
    key.toLowerCase(),
  );
  const leak = secrets.find(({ value }) => ownKeys.some((it) => value.toLowerCase().includes(it)));
  if (leak) {
    throw new PermanentError(
      `${leak.name} holds one of issuedock's own keys, which no sandbox may see.`,
      "Grant a separate key.",
    );
  }

  mask(secrets, masker);
  store.db.transaction(() => {
    for (const secret of secrets) vault.uses.add(secret, { purpose: "sandbox", run: caller.id });
    const payload = { kind, names: secrets.map(({ name }) => name), role: caller.role };
    store.events.append(caller, { type: "secret.used", payload });
  });
  return Object.fromEntries(secrets.map(({ name, value }) => [name, value]));
}

/** A restart makes the masker forget them, while the run's output and commits may still hold them. */
export function maskEarlierGrants(run: string, { vault, masker }: GrantParts): void {
  const used = vault.uses.list({ run, limit: -1 });
  const ids = new Map(used.map((it) => [[it.kind, it.name, it.repo, it.role].join(), it]));
  mask(vault.open([...ids.values()]), masker);
}

function mask(secrets: Secret[], masker: Masker): void {
  for (const { kind, value } of secrets) {
    if (kind === "file") masker.addFile(value);
    else masker.add(value);
  }
}

/** A name that the vault has only for other scopes is withheld. One that it lacks is a slip. */
function grantedIds(kind: SecretKind, caller: Caller, vault: Vault): SecretId[] {
  const { secrets, secret_files } = caller.settings();
  const names = kind === "file" ? secret_files : secrets;
  const stored = vault.list().filter((it) => it.kind === kind && names.includes(it.name));

  const missing = names.find((name) => !stored.some((it) => it.name === name));
  if (missing) {
    throw new PermanentError(
      `The vault has no ${kind} ${missing}.`,
      `Add it with \`issuedock secrets set ${kind === "file" ? "--file " : ""}${missing}\`.`,
    );
  }
  return visibleTo({ repo: caller.repo, role: caller.role.toLowerCase() }, stored);
}
