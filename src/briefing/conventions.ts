// How a repository writes its commit messages, titles and pull requests, and how to write ours alike.

import { describeRule } from "../github/change-rules.ts";
import type { ChangeRule } from "../store/change-rule.ts";
import type { Conventions } from "../store/plan.ts";
import type { Work } from "../store/work.ts";
import { clip, paragraphs } from "../text/text.ts";
import { asData } from "./as-data.ts";

const MAX_RULE_TEXT = 4000;

const CONVENTIONAL =
  /^(?:build|chore|ci|docs|feat|fix|perf|refactor|revert|style|test)(?:\([^)]+\))?!?: \S/;

const DEMANDS_CONVENTIONAL =
  /^(?:\.commitlintrc(?:\..+)?|commitlint\.config\..+|\.?release-please-.*\.json|\.github\/semantic\.ya?ml)$/;
const CHECKS_TITLES =
  /^\s*(?:-\s*)?(?:uses|run):.*(?:semantic-p(?:ull-request|r)|conventional|commitlint)/im;

/** The first match counts. */
const TYPES: [type: string, label: RegExp, title: RegExp][] = [
  ["fix", /\b(bug|defect|regression|crash)/i, /^\W*(fix|bug)\b/i],
  ["docs", /\bdoc(s|umentation)?\b/i, /^\W*(docs?|document)\b|\b(readme|documentation)\b/i],
  ["perf", /\bperf/i, /^\W*(perf|speed up|optimi[sz]e)\b/i],
  ["refactor", /\brefactor/i, /^\W*(refactor|rename|simplify|clean ?up)\b/i],
  ["test", /^tests?$/i, /^\W*add (\w+ )?tests?\b/i],
  ["chore", /\b(chore|dependenc)/i, /^\W*(chore|bump|upgrade)\b/i],
  [
    "feat",
    /\b(feat|enhancement)/i,
    /^\W*(feat(ure)?|add|allow|support|implement|introduce|expose|provide)\b/i,
  ],
];

export interface RepositoryHabits {
  /** Of the latest commits by people, without merges. */
  messages: string[];
  /** Those at the root and in .github. */
  paths: string[];
  workflows: string[];
}

export function isConventional({ messages, paths, workflows }: RepositoryHabits): boolean {
  return (
    paths.some((path) => DEMANDS_CONVENTIONAL.test(path)) ||
    workflows.some((text) => CHECKS_TITLES.test(text)) ||
    mostly(messages, CONVENTIONAL)
  );
}

export function usesSignOff({ messages, paths, workflows }: RepositoryHabits): boolean {
  return (
    paths.some((path) => /^(\.github\/dco\.ya?ml|DCO(\.\w+)?)$/i.test(path)) ||
    workflows.some((text) => /^\s*(?:-\s*)?uses:.*\bdco\b/im.test(text)) ||
    mostly(messages, /^Signed-off-by: /m)
  );
}

function mostly(messages: string[], pattern: RegExp): boolean {
  return messages.filter((it) => pattern.test(it)).length > messages.length / 2;
}

/** An issue that does not say what it is most often reports something wrong. */
export function changeType(title: string, labels: string[]): string {
  const [type = "fix"] =
    TYPES.find(([, label]) => labels.some((it) => label.test(it))) ??
    TYPES.find(([, , words]) => words.test(title)) ??
    [];
  return type;
}

/** `title` as the repository would write it. */
export function subjectLine(title: string, conventions: Conventions | undefined): string {
  const line = title.replace(/\s+/g, " ").trim();
  if (!conventions?.type || CONVENTIONAL.test(line)) return line;

  const words = line
    .replace(/^(?:\[[\w ]+\]:?|(?:bug|feat(?:ure)?(?: request)?|fix|docs?):) */i, "")
    .replace(/^[A-Z](?=[a-z]*(?: |$))/, (letter) => letter.toLowerCase())
    .replace(/\.$/, "");
  return `${conventions.type}: ${words || line}`;
}

export function choreSubject(what: string, conventions: Conventions | undefined): string {
  return conventions?.type ? `chore: ${what}` : what.replace(/^./, (it) => it.toUpperCase());
}

/** For the briefing. */
export function conventionsText({ type, template, rules }: Conventions, { goal }: Work): string {
  return [
    type
      ? "Commit messages and the pull request's title are Conventional Commits, `type(scope): what`. Choose the type by what you did: mending a fault is `fix`, not `feat`."
      : "Write commit messages as `git log` shows that this repository does.",
    rules.length > 0 && rulesText(rules),
    template &&
      goal.kind === "issue" &&
      `Write your closing message by filling in the repository's template for pull requests. Keep its headings, and tick only what you did.\n\n${asData("template", undefined, clip(template, 8000))}`,
  ]
    .filter(Boolean)
    .join("\n\n");
}

function rulesText(rules: ChangeRule[]): string {
  return paragraphs(
    "GitHub refuses the push if any one of your commits goes against these:",
    rules.map((rule) => `- ${clip(describeRule(rule), MAX_RULE_TEXT)}.`).join("\n"),
    rules.some(({ kind }) => kind === "message") &&
      "Commit all your work yourself, because what you leave gets the issue's title as its message.",
    "If the task cannot be done within them, do the part that can, and say in your closing message what is left and why.",
  );
}

/** Whether `text` was written by filling in `template`. */
export function followsTemplate(text: string, template: string): boolean {
  const marks = [...template.matchAll(/^(?:#+ +|\*\*|[-*] \[ \] +)([^*\n]{3,})/gm)];
  const kept = marks.filter(([, words = ""]) => text.includes(words.trim()));
  return kept.length > 0 && kept.length >= marks.length / 2;
}
