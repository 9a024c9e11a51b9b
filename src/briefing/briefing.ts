import { packageFile } from "../config/package-files.ts";
import type { Role } from "../config/roles.ts";
import type { Settings } from "../config/settings.ts";
import { DESCRIPTORS } from "../protocol/agents.ts";
import type { IssueText } from "../store/run.ts";
import { clip, readTextFile } from "../text/text.ts";
import { asData, listed } from "./as-data.ts";
import { builtInRoles, DEFAULT_ROLE } from "./roles.ts";
import { blockOf, renderTemplate, type Template } from "./template.ts";
import { visibleText, withoutInvisible } from "./visible-text.ts";

export const DEFAULT_MEMORY_FILE = ".ralph/memory.json";
export const MAX_MEMORY = 16_000;

const MAX_COMMENTS = 60_000;
const MAX_INSTRUCTIONS = 40_000;

const AUTHOR_CLOSING = `Your closing message becomes the summary of the pull request. In a few plain sentences, say what was
wrong, what you changed and why, and what you are unsure of or left undone.`;
const READER_CLOSING =
  "In your closing message, say plainly what you found, and what you are unsure of.";

export interface BriefingFacts {
  repo: string;
  issue: number;
  role: string;
  branch: string;
  base: string;
  text: IssueText;
  settings: Settings;
  verify?: string;
  /** Those that the keyword `registries` in `egress` stands for. */
  registryHosts?: string[];
  /** The repository's AGENTS.md or CLAUDE.md. */
  instructions?: string;
  /** Every role there is, if not just those that are built in. */
  roles?: Record<string, Role>;
  memoryFile?: string;
  memory?: string;
}

export function defaultTemplate(file = "briefing.md"): Template {
  const name = `templates/${file}`;
  return { name, text: readTextFile(packageFile(name)) };
}

export function renderBriefing(template: Template, facts: BriefingFacts): string {
  const { text, settings, verify, role, roles = builtInRoles().roles } = facts;
  const title = withoutInvisible(text.title);
  const body = visibleText(text.body);

  const { agent = settings.agent, changes } = roles[role] ?? {};
  const isReader = changes?.length === 0;
  const checks = verify
    ? `When you finish, \`${verify}\` runs on your last commit in a fresh container. Only a commit that passes becomes a pull request, so run it yourself first.`
    : "No check is set up for this repository, so test your change yourself, and say how.";

  const values = {
    ISSUE_NUMBER: String(facts.issue),
    ISSUE_TITLE: title,
    ISSUE_BODY: body,
    ISSUE_AUTHOR: text.author,
    ISSUE: asData("issue", text.author, `${title}\n\n${body.trim() || "(no description)"}`),
    COMMENTS: renderComments(text.comments),
    REPO: facts.repo,
    BRANCH: facts.branch,
    BASE: facts.base,
    ROLE: facts.role,
    REPO_INSTRUCTIONS: clip(
      facts.instructions?.trim() || "It has no AGENTS.md or CLAUDE.md.",
      MAX_INSTRUCTIONS,
    ),
    VERIFY: verify ?? "",
    CHECKS: checks,
    CHANGE_RULES: isReader ? readerRules(verify) : authorRules(checks, facts.branch),
    CLOSING: isReader ? READER_CLOSING : AUTHOR_CLOSING,
    REPORTING: DESCRIPTORS[agent].isFollowed
      ? "People can see your commands and edits, so you need not report progress."
      : readTextFile(packageFile("templates/reporting.md")).trim(),
    EGRESS: listed(
      settings.egress.flatMap((it) => (it === "registries" ? (facts.registryHosts ?? it) : it)),
    ),
    PROTECTED_PATHS: listed(settings.protected_paths),
    SECRETS: listed([...settings.secrets, ...settings.secret_files]),
    MEMORY_FILE: facts.memoryFile ?? DEFAULT_MEMORY_FILE,
    MEMORY: facts.memory?.trim()
      ? asData("memory", undefined, clip(facts.memory, MAX_MEMORY))
      : "Nothing is recorded yet.",
  };
  const filling = { role, roles: Object.keys(roles), values };
  const block = { name: `roles.${role}.briefing`, text: roles[role]?.briefing ?? "" };
  return renderTemplate(completed(template, block.text, facts), {
    ...filling,
    values: { ...values, ROLE_BRIEFING: renderTemplate(block, filling).trim() },
  });
}

function authorRules(checks: string, branch: string): string {
  return `- ${checks}
- Never delete, skip or weaken a test to make the checks pass.
- Commit on \`${branch}\`. What you leave uncommitted is committed for you, so remove your scratch files.
- If the issue needs no change, or cannot be done, change nothing and say why.`;
}

function readerRules(verify: string | undefined): string {
  const checks = verify ? ` The repository's checks are \`${verify}\`.` : "";
  return `- Read and run what you like. Nothing that you change is kept.${checks}`;
}

/** In a long thread, the newest comments count most. */
function renderComments(comments: IssueText["comments"]): string {
  const kept: string[] = [];
  let room = MAX_COMMENTS;
  for (const { author, body } of comments.toReversed()) {
    const comment = asData("comment", author, clip(visibleText(body), MAX_COMMENTS / 2));
    room -= comment.length;
    if (room < 0) break;
    kept.unshift(comment);
  }

  if (kept.length === 0) return "No maintainer has commented.";
  const left = comments.length - kept.length;
  return [
    `Maintainers' comments, oldest first${left > 0 ? ` (${left} older ones are left out)` : ""}:`,
    ...kept,
  ].join("\n\n");
}

/** A repository's own template need not know of roles or of the memory to carry them. */
function completed(template: Template, block: string, { role, memory }: BriefingFacts): Template {
  const has = (tag: string): boolean => template.text.toUpperCase().includes(`{${tag}}`);
  const isStock = role === DEFAULT_ROLE && block === builtInRoles().roles[role]?.briefing;
  const lacks = [
    !has("ROLE_BRIEFING") &&
      !has(blockOf(role)) &&
      !isStock &&
      "\n# Your role\n\n{ROLE_BRIEFING}\n",
    !has("MEMORY") && memory && "\n# The team's memory\n\n{MEMORY}\n",
  ];
  return { ...template, text: template.text + lacks.filter(Boolean).join("") };
}
