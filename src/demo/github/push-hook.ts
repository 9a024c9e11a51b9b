// GitHub's refusals of a push, as a hook of the real git.
import type { HubRepo } from "./state.ts";
import { type HubToken, may } from "./tokens.ts";

/** A new branch's workflows are compared with the default branch as it is at the push. */
const WORKFLOWS = `
changed() { git diff --name-only --diff-filter=d "$1" "$3" -- .github/workflows; }
file=$(changed HEAD - "$3")
git cat-file -e "$2" 2>/dev/null && file=$(changed "$2" - "$3" | grep -Fx "$file")
[ -z "$file" ] || refuse "refusing to allow a Personal Access Token to create or update workflow \\\`$file\\\` without \\\`workflow\\\` scope"`;

const RULES: Record<string, string> = {
  creation: `git cat-file -e "$2" 2>/dev/null || refuse "GH013: Cannot create ref due to creations being restricted."`,
  required_signatures: `for commit in $(git rev-list "$3" --not --branches); do
  git cat-file commit "$commit" | grep -q '^gpgsig ' || refuse "GH013: Commits must have verified signatures."
done`,
};

/** The script that a repository's update hook runs for a push with `token`. */
export function pushRules(repo: HubRepo, token: HubToken): string {
  const rules = repo.rules
    .filter(({ type, bypass }) => RULES[type] && !bypass?.includes(token.login))
    .map(({ type, branches }) => `case "$1" in refs/heads/${branches}) ${RULES[type]};; esac`);

  return [
    'refuse() { echo "$1"; exit 1; }',
    'git cat-file -e "$3" 2>/dev/null || exit 0',
    ...rules,
    may(token, "workflows", "write") ? "" : WORKFLOWS,
  ].join("\n");
}
