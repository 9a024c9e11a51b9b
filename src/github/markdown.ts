// How untrusted text gets into a comment or a pull request: it must ping no one, close nothing,
// command nothing and load nothing.

import { stripVTControlCharacters } from "node:util";
import { clip, paragraphs } from "../text/text.ts";
import { isInert, outsideCode, withMentionsAsCode } from "./mentions.ts";

export const MAX_BODY = 65_536;

/** A zero-width space, which breaks GitHub's patterns and changes nothing for a reader. */
const BREAK = "\u200b";

/** Takes out what cannot be seen, and breaks what GitHub acts on even in a title or a merge's message. */
export function defuse(text: string): string {
  return stripVTControlCharacters(text)
    .replace(/[^\P{Cc}\n\t]|\p{Bidi_Control}/gu, "")
    .replace(
      /\b(close[sd]?|fix(?:e[sd])?|resolve[sd]?)(?=:?\s+(?:[\w./-]*#\d|GH-\d|https?:))/gi,
      (word) => word[0] + BREAK + word.slice(1),
    )
    .replace(/^([ \t]*\/)(?=agent)/gim, `$1${BREAK}`);
}

/** The last resort, where backticks would not hold. */
function breakMentions(text: string): string {
  return text.replace(/(?<![a-z\d])@(?=[a-z\d])/gi, `@${BREAK}`);
}

function oneLine(text: string, max: number): string {
  return defuse(clip(text.replace(/\s+/g, " ").trim(), max));
}

/** One line of plain text, safe in a sentence or a table cell. */
export function inline(text: string, max = 200): string {
  const escaped = (part: string): string =>
    part
      .replace(/[\\`*_[\]|~]/g, "\\$&")
      .replace(/&/g, "&amp;")
      .replace(/</g, "&lt;");

  const line = oneLine(text, max);
  const readable = withMentionsAsCode(line, escaped);
  return !line.includes("@") || isInert(readable) ? readable : escaped(breakMentions(line));
}

/** One line as a code span. */
export function code(text: string, max = 200): string {
  // In a table, a bar would end the span.
  const line = text.includes("|") ? breakMentions(oneLine(text, max)) : oneLine(text, max);
  const ticks = "`".repeat(longestTicks(line) + 1);
  return line.includes("`") ? `${ticks} ${line} ${ticks}` : `\`${line}\``;
}

export function codeBlock(text: string, language = "text"): string {
  return fenced(`${defuse(text).trimEnd()}\n`, language);
}

/** For text that people apply as it stands. Gives nothing if it would have to be changed to be safe. */
export function exactBlock(text: string, language: "suggestion" | "diff"): string | undefined {
  const isExact = defuse(text) === text && !text.includes("\ufffd");
  return isExact ? fenced(text.replace(/(?<=[^\n])$/, "\n"), language) : undefined;
}

export function folded(title: string, ...body: (string | false | undefined)[]): string {
  return paragraphs(`<details><summary>${title}</summary>`, ...body, "</details>");
}

/** A fenced block that nothing in `lines` can close. Each of them has its line end. */
function fenced(lines: string, language: string): string {
  const fence = "`".repeat(Math.max(3, longestTicks(lines) + 1));
  return `${fence}${language}\n${lines}${fence}`;
}

/** An agent's prose as a quote. Lists, emphasis and code still render; HTML, links and images do not. */
export function quote(text: string): string {
  return harmless(defuse(text.trim()).replace(/^/gm, "> "));
}

/** The same, without the quote. */
export function prose(text: string): string {
  const result = harmless(defuse(text.trim()));
  const open = openFence(result);
  return open ? `${result}\n${open}` : result;
}

function harmless(markdown: string): string {
  const plain = (part: string): string =>
    part
      .replace(/<(?=[a-z!/?])/gi, `<${BREAK}`)
      .replace(/\](?=[(:])/g, `]${BREAK}`)
      .replace(/&(?=#|\w+;)/g, `&${BREAK}`);

  // A change can move where code begins and ends, so the result is read again.
  const readable = outsideCode(markdown, (part) => withMentionsAsCode(part, plain));
  return isInert(readable) ? readable : plain(breakMentions(markdown));
}

/** Cuts at the end of a line, and closes a code block that the cut leaves open. */
export function truncateMarkdown(text: string, max: number): string {
  if (text.length <= max) return text;

  const cut = clip(text, max - 200);
  const kept = cut.lastIndexOf("\n") > max / 2 ? cut.slice(0, cut.lastIndexOf("\n")) : cut;
  return `${kept}\n${openFence(kept).slice(0, 100)}\n\n_Cut short: the rest did not fit._`;
}

/** The fence of the code block that `text` leaves open, if any. */
function openFence(text: string): string {
  return (text.match(/^(`{3,}|~{3,})/gm) ?? []).reduce(
    (fence, next) => (fence === "" ? next : next.startsWith(fence) ? "" : fence),
    "",
  );
}

function longestTicks(text: string): number {
  return (text.match(/`+/g) ?? []).reduce((longest, { length }) => Math.max(longest, length), 0);
}
