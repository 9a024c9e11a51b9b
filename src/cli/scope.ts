import { readRepoName } from "../config/repo-name.ts";
import { UsageError } from "../errors/errors.ts";
import type { Scope } from "../store/secrets.ts";
import type { Options } from "./lazy.ts";

export type ScopeOptions = Options & Partial<Scope>;

export function repoNamed(text: string): string {
  const name = readRepoName(text);
  if (!name) throw new UsageError(`"${text}" is not a repository. Write OWNER/REPO.`);
  return name;
}

/** An empty value is refused: an unset shell variable must not widen a secret to everyone. */
export function scopeOf({ repo, role }: ScopeOptions): Scope {
  if (role !== undefined && !/^[\w-]+$/.test(role)) {
    throw new UsageError(`"${role}" is not the name of a role.`);
  }
  return { repo: repo === undefined ? "" : repoNamed(repo), role: role?.toLowerCase() ?? "" };
}
