import { UsageError } from "../errors/errors.ts";
import type { Scope, SecretId, SecretKind } from "../store/secrets.ts";
import { clip } from "../text/text.ts";

export const EVERYONE: Scope = { repo: "", role: "" };

export interface Secret extends SecretId {
  value: string;
}

export function describeScope({ repo, role }: Record<keyof Scope, string | null>): string {
  return [repo, role && `role ${role}`].filter(Boolean).join(", ") || "all";
}

/** Of each name, the narrowest secret that `scope` may have. A role is narrower than a repository. */
export function visibleTo<Id extends SecretId>(scope: Scope, all: Id[]): Id[] {
  const narrowness = ({ repo, role }: Id): number => (role ? 2 : 0) + (repo ? 1 : 0);
  const within = all
    .filter(({ repo, role }) => ["", scope.repo].includes(repo) && ["", scope.role].includes(role))
    .sort((a, b) => narrowness(a) - narrowness(b));
  return [...new Map(within.map((it) => [`${it.kind}:${it.name}`, it])).values()];
}

export function isVariableName(name: string): boolean {
  return /^[A-Za-z_]\w*$/.test(name);
}

export function checkName(kind: SecretKind, name: string): void {
  const shown = JSON.stringify(clip(name, 200));
  if (kind === "variable" && !isVariableName(name)) {
    throw new UsageError(
      `${shown} is not a variable name: use letters, digits and "_". For a file, add --file.`,
    );
  }
  const leaves = name.split("/").some((part) => /^(\.{0,2}|\.git)$/i.test(part));
  if (kind === "file" && (leaves || /^[a-z]:|[\\\p{Cc}]/iu.test(name))) {
    throw new UsageError(
      `${shown} must be a path inside the repository, such as config/secrets.yaml.`,
    );
  }
}
