// GitHub's refusals of a push, as a hook of the real git.
import { binds, inOrderOfPriority, mayPush } from "./protection.ts";
import type { HubProtection, HubRule } from "./records.ts";
import type { HubRepo } from "./state.ts";
import { type HubToken, may } from "./tokens.ts";

/** A new branch's workflows are compared with the default branch as it is at the push. */
const WORKFLOWS = `
changed() { git diff --name-only --diff-filter=d "$1" "$3" -- .github/workflows; }
file=$(changed HEAD - "$3")
git cat-file -e "$2" 2>/dev/null && file=$(changed "$2" - "$3" | grep -Fx "$file")
[ -z "$file" ] || refuse "refusing to allow a Personal Access Token to create or update workflow \\\`$file\\\` without \\\`workflow\\\` scope"`;

const IS_NEW = '! git cat-file -e "$2" 2>/dev/null';
const NEW_COMMITS = '"$3" --not --branches';

const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

const refuseIf = (condition: string, message: string): string =>
  `if ${condition}; then refuse ${quoted(message)}; fi`;

const eachCommit = (script: string): string =>
  `for commit in $(git rev-list ${NEW_COMMITS}); do ${script}; done`;

const unsigned = (code: string): string =>
  eachCommit(
    refuseIf(
      `! git cat-file commit "$commit" | grep -q '^gpgsig '`,
      `${code}: Commits must have verified signatures.`,
    ),
  );

/** Prints what the new commits do to files. To GitHub, a final "**" stays within one folder. */
function files(options: string, only: string[] = [], except: string[] = []): string {
  const spec = (magic: string) => (glob: string) =>
    quoted(`:(${magic})${glob.replace(/\*\*$/, "*")}`);
  const paths = [...only.map(spec("glob,icase")), ...except.map(spec("glob,icase,exclude"))];
  return `git log --full-history --no-renames --format= ${options} ${NEW_COMMITS} -- ${paths.join(" ")}`;
}

const ADDED = "--name-only --diff-filter=d";

const RULES: Record<string, (parameters: NonNullable<HubRule["parameters"]>) => string> = {
  creation: () => refuseIf(IS_NEW, "GH013: Cannot create ref due to creations being restricted."),
  required_signatures: () => unsigned("GH013"),

  required_linear_history: () =>
    refuseIf(
      `git rev-list --merges ${NEW_COMMITS} | grep -q .`,
      "GH013: This branch must not contain merge commits.",
    ),

  // Of the operators, only "regex" is known here.
  commit_message_pattern: ({ pattern = "", negate }) =>
    eachCommit(
      refuseIf(
        `${negate ? "" : "! "}git log -1 --format=%B "$commit" | tr '\\n' ' ' | grep -Eq ${quoted(pattern)}`,
        `GH013: Commit message must ${negate ? "not " : ""}match a given regex pattern: ${pattern}`,
      ),
    ),

  file_path_restriction: ({ restricted_file_paths, ignored_file_paths }) =>
    refuseIf(
      `${files("--name-only", restricted_file_paths, ignored_file_paths)} | grep -q .`,
      "GH013: File path is restricted",
    ),

  file_extension_restriction: ({ restricted_file_extensions = [] }) => {
    const globs = restricted_file_extensions.map((it) => `**/${it}`);
    return refuseIf(`${files(ADDED, globs)} | grep -q .`, "GH013: File extension is restricted");
  },

  max_file_path_length: ({ max_file_path_length: most }) =>
    refuseIf(`${files(ADDED)} | grep -Eq '^.{${most}}.'`, "GH013: File path is too long"),

  max_file_size: ({ max_file_size = 100, ignored_file_paths }) =>
    refuseIf(
      `${files("--raw --no-abbrev --diff-filter=d", [], ignored_file_paths)} | cut -d' ' -f4 | ` +
        `git cat-file --batch-check | awk '$3 > ${max_file_size * 2 ** 20}' | grep -q .`,
      "GH013: File size must be less than the limit",
    ),
};

/** The push that makes a branch gets past all but the signatures, unless the rule says otherwise. */
function protection(repo: HubRepo, rule: HubProtection, login: string): string {
  if (!binds(repo, rule, login)) return ":";

  const isHeld = rule.blocksCreations ? "true" : `! { ${IS_NEW}; }`;
  return [
    ":",
    !mayPush(repo, rule, login) &&
      refuseIf(isHeld, "GH006: You're not authorized to push to this branch."),
    rule.requiredChecks?.length && refuseIf(isHeld, "GH006: Required status check is expected."),
    rule.requiresReviews &&
      refuseIf(`! { ${IS_NEW}; }`, "GH006: Changes must be made through a pull request."),
    rule.requiresSignatures && unsigned("GH006"),
  ]
    .filter(Boolean)
    .join("\n");
}

/** The script that a repository's update hook runs for a push with `token`. */
export function pushRules(repo: HubRepo, token: HubToken): string {
  const rules = repo.rules.flatMap(({ type, bypass, branches = "*", parameters = {} }) => {
    const script = !bypass?.includes(token.login) && RULES[type]?.(parameters);
    return script ? `case "$1" in refs/heads/${branches}) ${script};; esac` : [];
  });
  const protections = inOrderOfPriority(repo).map(
    (rule) =>
      `refs/heads/${rule.pattern.replace("**/*", "*")}) ${protection(repo, rule, token.login)};;`,
  );

  return [
    'refuse() { echo "$1"; exit 1; }',
    'git cat-file -e "$3" 2>/dev/null || exit 0',
    ...rules,
    `case "$1" in ${protections.join("\n")} esac`,
    may(token, "workflows", "write") ? "" : WORKFLOWS,
  ].join("\n");
}
