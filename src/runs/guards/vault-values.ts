import { UsageError } from "../../errors/errors.ts";
import type { SecretId } from "../../store/secrets.ts";
import { Masker } from "../../vault/mask.ts";
import type { Vault } from "../../vault/vault.ts";

/** A shorter value that a run was never granted is in its commits by chance, if at all. */
const MIN_LENGTH = 12;

/** Knows all of the vault, and not only what the run was granted. */
export function vaultMasker(vault: Vault): Masker {
  const masker = new Masker();

  for (const entry of vault.list()) {
    const { kind } = entry;
    for (const value of valuesOf(vault, entry)) {
      const parts =
        kind === "file" ? (value.match(/[^\s"',=:]+/g) ?? []).filter((it) => /\d/.test(it)) : [];
      for (const part of [value.replace(/\s+/g, " "), ...parts])
        if (part.length >= MIN_LENGTH) masker.add(part);
    }
  }
  return masker;
}

/** What cannot be opened was granted to no sandbox either. */
function valuesOf(vault: Vault, id: SecretId): string[] {
  try {
    return vault.open([id]).map(({ value }) => value);
  } catch (error) {
    if (error instanceof UsageError) return [];
    throw error;
  }
}
