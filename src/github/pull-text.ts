// A pull request's text is shared with people. One marked section of it is ours to rewrite.
import { MAX_BODY, truncateMarkdown } from "./markdown.ts";

const BEGIN = "<!-- issuedock:begin (it rewrites this section: write above or below it) -->";
const END = "<!-- issuedock:end -->";

/** Either marker may be gone. Version 0.1 had none, and its footer ended the text. */
const FIRST = /^<!-- issuedock:begin.*-->/m;
const LAST = /^<!-- issuedock:end -->|^\d+ files? changed .* · issuedock run `r_\w+`/gm;
const CLOSES = /^Closes #\d+\s+/m;

const MIN_SECTION = 2000;

export interface PullText {
  /** These two are written once, and are people's from then on. */
  above: string;
  below?: string;
  section: string;
  /** For a text that lacks `below`, where that holds the summary. */
  sectionWithSummary?: string;
}

export function newBody({ above, section, below }: PullText): string {
  const rest = below ? `\n\n${truncateMarkdown(below, MAX_BODY / 3)}` : "";
  return around(`${above}\n\n`, section, rest);
}

export function sectionFor(
  body: string,
  { section, sectionWithSummary, below = "" }: PullText,
): string {
  const bare = (text: string): string => text.replace(/\[[ xX]\]|\s/g, "");
  return sectionWithSummary && !bare(body).includes(bare(below)) ? sectionWithSummary : section;
}

export function hasOurSection(body: string): boolean {
  return sectionIn(body) !== undefined;
}

/** `body` with our section replaced. If people have taken it out, it is added at the end. */
export function withSection(body: string, section: string): string {
  const span = sectionIn(body);
  return span
    ? around(body.slice(0, span.from), section, body.slice(span.to))
    : around(body.trim() ? `${body.trimEnd()}\n\n` : "", section, "");
}

function around(before: string, section: string, after: string): string {
  const room = MAX_BODY - before.length - after.length - BEGIN.length - END.length - 4;
  if (room < MIN_SECTION) return before + after;

  // A test's output could hold a marker of its own.
  const text = section.replace(/^(?=<!-- issuedock:)/gm, " ");
  return `${before}${BEGIN}\n\n${truncateMarkdown(text, room)}\n\n${END}${after}`;
}

function sectionIn(body: string): { from: number; to: number } | undefined {
  const closes = CLOSES.exec(body);
  const from = FIRST.exec(body)?.index ?? (closes ? closes.index + closes[0].length : undefined);

  const ends = [...body.matchAll(LAST)].filter(({ index }) => index > (from ?? Infinity));
  const last = ends.find(([text]) => text === END) ?? ends.at(-1);
  return from !== undefined && last ? { from, to: last.index + last[0].length } : undefined;
}
