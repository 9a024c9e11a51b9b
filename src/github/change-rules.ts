// The rules that a push keeps or breaks by the commits in it, and the words for them.
import { type ChangeRule, changeRule, type TextPattern } from "../store/change-rule.ts";
import type { Rule } from "./rules.ts";

/** A rule whose parameters are not as expected is left to GitHub. */
export function changeRulesAmong(rules: Rule[]): ChangeRule[] {
  return rules.flatMap(({ type, parameters: given, source }) => {
    const except = given.ignored_file_paths ?? [];
    const fields = {
      file_path_restriction: { kind: "paths", globs: given.restricted_file_paths, except },
      file_extension_restriction: {
        kind: "extensions",
        extensions: given.restricted_file_extensions,
      },
      max_file_path_length: { kind: "path_length", most: given.max_file_path_length },
      max_file_size: { kind: "file_size", megabytes: given.max_file_size, except },
      commit_message_pattern: { ...given, kind: "message" },
      required_linear_history: { kind: "no_merges" },
    }[type];
    return changeRule.safeParse({ ...fields, source }).data ?? [];
  });
}

export function describePattern({ operator, pattern, negate }: TextPattern): string {
  const verb = { starts_with: "start with", ends_with: "end with", contains: "contain" }[operator];
  return `must ${negate ? "not " : ""}${verb ?? "match"} "${pattern}"`;
}

/** A sentence without its full stop, for people and for the agent. */
export function describeRule(rule: ChangeRule): string {
  const but = (except: string[]): string =>
    except.length > 0 ? `, except for ${except.join(", ")}` : "";

  switch (rule.kind) {
    case "paths":
      return `${rule.source} forbids any change to ${rule.globs.join(", ")}${but(rule.except)}`;
    case "extensions":
      return `${rule.source} forbids files of the kinds ${rule.extensions.join(", ")}`;
    case "path_length":
      return `${rule.source} forbids paths of over ${rule.most} characters`;
    case "file_size":
      return `${rule.source} forbids files of over ${rule.megabytes} MB${but(rule.except)}`;
    case "message":
      return `${rule.source} says that each commit message ${describePattern(rule)}`;
    case "no_merges":
      return `${rule.source} forbids merge commits`;
    case "no_workflows":
      return "The login lacks the Workflows permission, which it takes to add or change a file in .github/workflows";
  }
}

/** What a person can do, if the change is needed as it is. */
export function fixFor(rule: ChangeRule): string {
  return rule.kind === "no_workflows"
    ? 'Give the login "Workflows: write" (a classic token, the `workflow` scope), or make that change by hand.'
    : "Change that rule, or let the login bypass it, or say in a comment how to keep to it.";
}
