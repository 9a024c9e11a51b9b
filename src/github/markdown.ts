// How untrusted text gets into a comment or a pull request: it must ping no one, close nothing,
// command nothing and load nothing.
import { stripVTControlCharacters } from "node:util";
import { clip } from "../text/text.ts";

export const MAX_BODY = 65_536;

/** A zero-width space, which breaks GitHub's patterns and changes nothing for a reader. */
const BREAK = "\u200b";

/** For a title, where GitHub renders no Markdown but still acts on mentions and keywords. */
export function defuse(text: string): string {
  return stripVTControlCharacters(text)
    .replace(/[^\P{Cc}\n\t]|\p{Bidi_Control}/gu, "")
    .replace(/(?<!\w)@(?=\w)/g, `@${BREAK}`)
    .replace(
      /\b(close[sd]?|fix(?:e[sd])?|resolve[sd]?)(?=:?\s+(?:[\w./-]*#\d|GH-\d|https?:))/gi,
      (word) => word[0] + BREAK + word.slice(1),
    )
    .replace(/^([ \t]*\/)(?=agent)/gim, `$1${BREAK}`);
}

/** One line of plain text, safe in a sentence or a table cell. */
export function inline(text: string, max = 200): string {
  return defuse(clip(text.replace(/\s+/g, " ").trim(), max))
    .replace(/[\\`*_[\]|~]/g, "\\$&")
    .replace(/&/g, "&amp;")
    .replace(/</g, "&lt;");
}

/** One line as a code span. */
export function code(text: string, max = 200): string {
  const line = defuse(clip(text.replace(/\s+/g, " ").trim(), max));
  const ticks = "`".repeat(longestTicks(line) + 1);
  return line.includes("`") ? `${ticks} ${line} ${ticks}` : `\`${line}\``;
}

export function codeBlock(text: string): string {
  return fenced(defuse(text).trimEnd());
}

/** A fenced block that nothing in `text` can close. */
function fenced(text: string): string {
  const fence = "`".repeat(Math.max(3, longestTicks(text) + 1));
  return `${fence}text\n${text}\n${fence}`;
}

/** An agent's prose as a quote. Lists and emphasis still render; HTML, links and images do not. */
export function quote(text: string): string {
  const harmless = defuse(text.trim())
    .replace(/<(?=[a-z!/?])/gi, `<${BREAK}`)
    .replace(/\](?=[(:])/g, `]${BREAK}`)
    .replace(/&(?=#|\w+;)/g, `&${BREAK}`);
  return harmless.replace(/^/gm, "> ");
}

/** Cuts at the end of a line, and closes a code block that the cut leaves open. */
export function truncateMarkdown(text: string, max: number): string {
  if (text.length <= max) return text;

  const cut = clip(text, max - 200);
  const kept = cut.lastIndexOf("\n") > max / 2 ? cut.slice(0, cut.lastIndexOf("\n")) : cut;
  const open = (kept.match(/^`{3,}/gm) ?? []).reduce(
    (fence, next) => (fence === "" ? next : next.length >= fence.length ? "" : fence),
    "",
  );
  return `${kept}\n${open.slice(0, 100)}\n\n_Cut short: the rest did not fit._`;
}

function longestTicks(text: string): number {
  return (text.match(/`+/g) ?? []).reduce((longest, { length }) => Math.max(longest, length), 0);
}
