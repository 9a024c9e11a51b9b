import { fromMarkdown } from "mdast-util-from-markdown";

interface Node {
  type: string;
  value?: string;
  children?: Node[];
}

/** A sentence of Markdown, for a terminal. Code keeps its backticks, which show where a name ends. */
export function withoutMarkup(sentence: string): string {
  return textOf(fromMarkdown(sentence)).replaceAll("\u200b", "");
}

function textOf({ type, value = "", children }: Node): string {
  if (children) return children.map(textOf).join("");
  return type === "inlineCode" ? `\`${value}\`` : value;
}
