// "@name" pings someone, except in code. So it is put in backticks, where it reads and copies as it
// was written.
import { fromMarkdown } from "mdast-util-from-markdown";

const MENTION = /(?<![a-z\d])@[a-z\d](?:[\w./@-]*\w)?/gi;

/** GitHub makes a link of this before it looks for mentions. */
const LINK = /(?<=^|[\s(])https?:\/\/[a-z\d-]+(?:\.[a-z\d-]+)+\/[\w./@%#?=&+-]*/gi;

const LINK_OR_MENTION = new RegExp(`${LINK.source}|(${MENTION.source})`, "gi");

/** `text` with its mentions in backticks, and with `other` applied to all between them. */
export function withMentionsAsCode(text: string, other: (part: string) => string): string {
  let result = "";
  let from = 0;
  for (const { 1: mention, index } of text.matchAll(LINK_OR_MENTION)) {
    if (!mention) continue;
    result += `${other(text.slice(from, index))}\`${mention}\``;
    from = index + mention.length;
  }
  return result + other(text.slice(from));
}

/**
 * For a title or a commit message, which are no Markdown: only backticks within a line count there.
 * "@types/node" could name a team, but only one of the repository's `owner`.
 */
export function withoutPings(text: string, owner: string): string {
  const pattern = new RegExp(`\`[^\`\\n]+\`|${LINK_OR_MENTION.source}`, "gi");

  return text.replace(pattern, (found, mention?: string) => {
    const [, scope] = /^@([\w-]+)\/\w/.exec(mention ?? "") ?? [];
    const isPackage = scope !== undefined && scope.toLowerCase() !== owner.toLowerCase();
    return mention && !isPackage ? `\`${mention}\`` : found;
  });
}

interface Node {
  type: string;
  value?: string;
  children?: Node[];
  position?: { start: { offset?: number }; end: { offset?: number } };
}

function nodesOf(node: Node): Node[] {
  return [node, ...(node.children ?? []).flatMap(nodesOf)];
}

/** `markdown` with `change` applied to all of it that GitHub does not render as code. */
export function outsideCode(markdown: string, change: (part: string) => string): string {
  let result = "";
  let from = 0;
  for (const node of nodesOf(fromMarkdown(markdown))) {
    const { offset: start = 0 } = node.position?.start ?? {};
    const { offset: end = 0 } = node.position?.end ?? {};
    if (!isCode(node, markdown.slice(from, start))) continue;
    result += change(markdown.slice(from, start)) + markdown.slice(start, end);
    from = end;
  }
  return result + change(markdown.slice(from));
}

/** In GitHub's dialect a table's bar, a table's next row or a bare link can break a code span. */
function isCode({ type, value = "" }: Node, before: string): boolean {
  if (type !== "inlineCode") return type === "code";
  return !/[|\n]/.test(value) && !/(:\/\/|www\.)\S*$/.test(before.slice(-2000));
}

/** Whether GitHub would ping no one for it, and load or hide nothing. */
export function isInert(markdown: string): boolean {
  const pings = (part: string): boolean => withMentionsAsCode(part, String) !== part;
  const outside: string[] = [];
  outsideCode(markdown, (part) => String(outside.push(part)));

  return (
    !outside.some(pings) &&
    nodesOf(fromMarkdown(markdown)).every(({ type, value = "" }) =>
      type === "text" ? !pings(value) : !/html|image|link|definition/.test(type),
    )
  );
}
