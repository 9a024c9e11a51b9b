// The patterns in GitHub's rules, read as GitHub reads them.
import { RE2JS } from "re2js";
import type { TextPattern } from "../store/change-rule.ts";

/** Whether `text` breaks the rule. One that cannot be judged here is left to GitHub. */
export function breaks(text: string, { operator, pattern, negate }: TextPattern): boolean {
  switch (operator) {
    case "starts_with":
      return text.startsWith(pattern) === negate;
    case "ends_with":
      return text.endsWith(pattern) === negate;
    case "contains":
      return text.includes(pattern) === negate;
    case "regex":
      return matchesRe2(text, pattern) === negate;
    default:
      return false;
  }
}

/** GitHub does not say whether a message's last line end counts, so it must fail both ways. */
export function breaksAsMessage(message: string, rule: TextPattern): boolean {
  return breaks(message, rule) && breaks(message.trimEnd(), rule);
}

/** RE2 takes linear time, so no message can hold the orchestrator up. */
function matchesRe2(text: string, pattern: string): boolean | undefined {
  try {
    return RE2JS.compile(pattern).test(text);
  } catch {
    return undefined;
  }
}

const GLOB_PART = /(?<=^|\/)\*\*\/|\*+|\?|\[!?[^\]]+\]|./gsu;

/**
 * Ruby's `fnmatch`, by which GitHub matches branches and paths. Stars cross a slash only where two
 * are a whole folder's name, so `docs/**` does not cover `docs/a/b`.
 */
export function matchesGlob(name: string, glob: string, { ignoresCase = false } = {}): boolean {
  const source = glob.replace(GLOB_PART, (part) => {
    if (part === "**/") return "(?:[^/]+/)*";
    if (part.startsWith("*")) return "[^/]*";
    if (part === "?") return "[^/]";
    return /^\[.+\]$/s.test(part) ? part.replace(/^\[!/, "[^/") : RE2JS.quote(part);
  });
  return matchesRe2(name, `${ignoresCase ? "(?i)" : ""}\\A${source}\\z`) === true;
}
