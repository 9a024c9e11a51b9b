// Tells the tests in a Rust source file from its other code. There is no I/O here.

/** Nested comments and raw strings are matched by their start alone. A lifetime is two tokens. */
const TOKEN =
  /\/\/.*|\/\*|[bc]?r#*"|"(?:[^"\\]|\\[\s\S])*"|'(?:\\.[\w{}]*|[^'\\]|[\x80-\xff]{2,4})'|\w+|\S/g;

/** Each is matched against an attribute's tokens, which spaces separate. */
const ONLY_IN_TESTS =
  /^# \[ (cfg \( (test|all \( ([^()]* , )?test( , .*)? \)) \)|(\w+ : : )*test( \(.*\))?) \]$/;
const TEST_ATTRIBUTE = /# \[ (\w+ : : )*test [(\]]/;

interface Token {
  text: string;
  end: number;
}

/** A declaration at the top of a file, with the comments and attributes before it. */
interface Item {
  text: string;
  /** Its tokens without its attributes, up to its body: `mod tests`. */
  heading: string;
  isTest: boolean;
}

export type RustFile = Item[];

/**
 * Gives nothing for a file whose tests cannot all be told apart: one whose brackets do not match, or
 * that has a test inside other code, such as a macro. `source` has one character for each byte.
 */
export function parseRust(source: string): RustFile | undefined {
  const items: Item[] = [];
  let attributes: string[] = [];
  let words: string[] = [];
  let start = 0;
  let depth = 0;

  for (const token of tokensOf(source)) {
    words.push(token.text);
    if (/^[([{]$/.test(token.text)) depth++;
    if (/^[)\]}]$/.test(token.text) && --depth < 0) return undefined;
    if (depth > 0) continue;

    const isAttribute = words[0] === "#" && token.text === "]";
    if (isAttribute && words[1] !== "!") {
      attributes.push(words.join(" "));
      words = [];
    } else if (isAttribute || endsItem(words)) {
      const code = words.join(" ");
      const isTest = attributes.some((it) => ONLY_IN_TESTS.test(it));
      if (!isTest && TEST_ATTRIBUTE.test(code)) return undefined;
      const heading = code.replace(/ [{;=].*/s, "");
      items.push({ text: source.slice(start, token.end), heading, isTest });
      [attributes, words, start] = [[], [], token.end];
    }
  }
  if (words.length + attributes.length > 0) return undefined;
  return [...items, { text: source.slice(start), heading: "", isTest: false }];
}

/** A `use` or a constant goes on after its braces. */
function endsItem(words: string[]): boolean {
  const last = words.at(-1);
  if (last !== "}") return last === ";";
  const heading = words.slice(0, words.indexOf("{")).join(" ");
  return !/^(pub (\([^)]*\) )?)?(use|(static( mut)?|const) \w+ :) /.test(`${heading} `);
}

export function textOf(file: RustFile, part: "tests" | "code"): string {
  const wanted = file.filter(({ isTest }) => isTest === (part === "tests"));
  return wanted.map(({ text }) => text.trim()).join("\n");
}

/** One file's code with the other's tests. These keep their place, since macros go by their order. */
export function withTestsOf(code: RustFile, tests: RustFile): string {
  const unplaced = tests.filter(({ isTest }) => isTest);
  const kept = code.map(({ text, heading, isTest }) => {
    if (!isTest) return text;
    const at = unplaced.findIndex((it) => it.heading === heading);
    return at < 0 ? "" : onItsOwnLine(unplaced.splice(at, 1));
  });
  return kept.join("") + onItsOwnLine(unplaced);
}

function onItsOwnLine(items: Item[]): string {
  return items.map(({ text }) => (/^\r?\n/.test(text) ? text : `\n${text}`)).join("");
}

/** Comments are left out, and each literal is one token with no content. */
function* tokensOf(source: string): Generator<Token> {
  const pattern = new RegExp(TOKEN);
  for (let match = pattern.exec(source); match; match = pattern.exec(source)) {
    const [text] = match;
    if (text === "/*") pattern.lastIndex = endOfComment(source, match.index);
    if (/^\/[/*]/.test(text)) continue;

    const hashes = /^[bc]?r(#*)"$/.exec(text)?.[1];
    if (hashes !== undefined) {
      const close = source.indexOf(`"${hashes}`, pattern.lastIndex);
      pattern.lastIndex = close < 0 ? source.length : close + 1 + hashes.length;
    }
    yield { text: /.["']$/s.test(text) ? '""' : text, end: pattern.lastIndex };
  }
}

function endOfComment(source: string, start: number): number {
  let depth = 0;
  for (const { 0: mark, index } of source.slice(start).matchAll(/\/\*|\*\//g)) {
    depth += mark === "/*" ? 1 : -1;
    if (depth === 0) return start + index + 2;
  }
  return source.length;
}
