import fc from "fast-check";
import { fromMarkdown } from "mdast-util-from-markdown";
import { expect, test } from "vitest";
import {
  code,
  codeBlock,
  inline,
  MAX_BODY,
  quote,
  truncateMarkdown,
} from "../../src/github/markdown.ts";
import { holds } from "../support/property.ts";

const pieces = [
  "`",
  "```",
  "\n",
  "\r",
  " ",
  "<b>",
  "<!--",
  "![a](b)",
  "[a]: b",
  "[a]",
  " @all",
  "@all",
  "_",
  "|",
  "> ",
  "    ",
  " fixes #1",
  "&#64;all",
  "\\",
  "a",
];
const hostile = fc.array(fc.constantFrom(...pieces)).map((parts) => `x${parts.join("")}`);
const nodesOf = (node) => [node, ...(node.children ?? []).flatMap(nodesOf)];

test.for([inline, code, codeBlock, quote])("%o keeps hostile text as text", (wrap) => {
  holds(
    fc.property(hostile, (text) => {
      const tree = fromMarkdown(`${wrap(text)}\n\n# End`);
      const nodes = nodesOf(tree);

      expect(tree.children.map(({ type }) => type).slice(1)).toEqual(["heading"]);
      expect(nodes.filter(({ type }) => /html|image|link|definition/.test(type))).toEqual([]);
      expect(nodes.map(({ value }) => value ?? "").join("\n")).not.toMatch(/fixes #1/);
      for (const { value } of nodes.filter(({ type }) => type === "text"))
        expect(value).not.toMatch(/(?<![a-z\d])@all/);
    }),
  );
});

test.for([
  [inline, "Bump @types/node", "Bump `@types/node`"],
  [code, "@types/node", "`@types/node`"],
  [codeBlock, "@Override", "```text\n@Override\n```"],
  [
    quote,
    "Use `Map<K, V>` and `@types/node`, @alice.",
    "> Use `Map<K, V>` and `@types/node`, `@alice`.",
  ],
  [quote, "```java\n@Test a[0](b);\n```", "> ```java\n> @Test a[0](b);\n> ```"],
  [quote, "See https://example.com/@types/node", "> See https://example.com/@types/node"],
])("%o puts no invisible character into %j", ([wrap, text, expected]) => {
  expect(wrap(text)).toBe(expected);
});

test("a body that is too long is cut cleanly, and keeps its start", () => {
  const cut = truncateMarkdown(`Closes #7\n\n${codeBlock("😀 line\n".repeat(20_000))}`, MAX_BODY);

  expect(cut.length).toBeLessThanOrEqual(MAX_BODY);
  expect(cut).toMatch(/^Closes #7\n.*😀 line\n```\n\n_Cut short/s);
});
