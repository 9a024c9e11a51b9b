// Markdown becomes elements here, token by token, and never passes through a string of HTML.
import { Lexer, type MarkedToken, type Token, type Tokens } from "marked";
import type { ComponentChildren, VNode } from "preact";
import { useMemo } from "preact/hooks";
import { plain } from "../format.ts";

/** The parser slows down sharply on long runs of markup, so such text is shown as it was written. */
const MAX_LENGTH = 20_000;
const MAX_DELIMITERS = 1000;
const MAX_TABLE_CELLS = 10_000;
const DEEP_NESTING = /^(?:[ \t]*(?:>|[-+*][ \t]|\d+[.)][ \t])){12}/m;

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', nbsp: "\u00a0" };

/** For anyone's text. HTML stays text, an image is only a link, and a link is only to the web. */
export function Markdown({ text }: { text: string }): VNode {
  return useMemo(() => {
    // GitHub's texts hold zero-width spaces, which would spoil a name that is copied from here.
    const source = plain(text).replaceAll("\u200b", "").replace(/\r\n?/g, "\n");
    if (!isQuickToParse(source)) return <div class="markdown written">{source}</div>;
    return <div class="markdown">{render(Lexer.lex(source))}</div>;
  }, [text]);
}

function isQuickToParse(source: string): boolean {
  if (source.length > MAX_LENGTH || DEEP_NESTING.test(source)) return false;
  // Each row of a table is filled up to the width of its header.
  const lines = source.split("\n");
  const columns = Math.max(...lines.map((line) => line.split("|").length));
  const delimiters = source.match(/[*_~[]/g)?.length ?? 0;
  return delimiters <= MAX_DELIMITERS && columns * lines.length <= MAX_TABLE_CELLS;
}

function render(tokens: Token[] = []): ComponentChildren {
  // Only an extension adds other kinds of token.
  return (tokens as MarkedToken[]).map(renderToken);
}

function renderToken(token: MarkedToken): ComponentChildren {
  switch (token.type) {
    case "space":
    case "def":
      return null;
    case "paragraph":
      return <p>{render(token.tokens)}</p>;
    case "heading":
      return <h3>{render(token.tokens)}</h3>;
    case "blockquote":
      return <blockquote>{render(token.tokens)}</blockquote>;
    case "list": {
      const items = render(token.items);
      return token.ordered ? <ol start={Number(token.start)}>{items}</ol> : <ul>{items}</ul>;
    }
    case "list_item":
      return <li>{render(token.tokens)}</li>;
    case "checkbox":
      return token.checked ? "☑ " : "☐ ";
    case "table":
      return <Table {...token} />;
    case "code":
      return <pre>{token.text}</pre>;
    case "codespan":
      return <code>{token.text}</code>;
    case "strong":
      return <strong>{render(token.tokens)}</strong>;
    case "em":
      return <em>{render(token.tokens)}</em>;
    case "del":
      return <del>{render(token.tokens)}</del>;
    case "hr":
      return <hr />;
    case "br":
      return <br />;
    case "link":
      return <Link href={token.href}>{render(token.tokens)}</Link>;
    case "image":
      return <Link href={token.href}>{token.text ? `Image: ${token.text}` : "Image"}</Link>;
    case "escape":
      return token.text;
    case "text":
      return token.tokens ? render(token.tokens) : decoded(token.text);
    default:
      return "block" in token && token.block ? <p>{token.raw.trimEnd()}</p> : token.raw;
  }
}

function decoded(text: string): string {
  return text.replace(/&(amp|lt|gt|quot|nbsp);/g, (all, name: string) => ENTITIES[name] ?? all);
}

/** A stranger chose both the words and the address, so the host is shown where the words hide it. */
function Link({ href, children }: { href: string; children: ComponentChildren }): VNode {
  const address = decoded(href);
  const url = /^https?:\/\//i.test(address) && URL.canParse(address) ? new URL(address) : undefined;
  if (!url) return <span>{children}</span>;

  const isBare = Array.isArray(children) && children.length === 1 && children[0] === href;
  return (
    <>
      <a href={url.href} target="_blank" rel="noreferrer">
        {children}
      </a>
      {(!isBare || url.username) && <span class="muted"> ({url.host})</span>}
    </>
  );
}

function Table({ header, rows }: Tokens.Table): VNode {
  return (
    <table>
      <thead>
        <tr>
          {header.map(({ tokens }, at) => (
            <th key={at}>{render(tokens)}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((cells, row) => (
          <tr key={row}>
            {cells.map(({ tokens }, at) => (
              <td key={at}>{render(tokens)}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
