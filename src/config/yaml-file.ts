import {
  type Document,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  Parser,
  parseDocument,
} from "yaml";
import * as z from "zod";
import { messageOf, UsageError } from "../errors/errors.ts";
import { didYouMean } from "./suggest.ts";

const MAX_LENGTH = 1024 * 1024;
const MAX_ALIASES = 1000;
const MAX_DEPTH = 32;
/** Both as written, where each space and comma counts, and with its aliases filled in. */
const MAX_ITEMS = 100_000;

const TOO_DEEP = `it is nested more than ${MAX_DEPTH} levels deep`;
const TOO_MANY = `it has more than ${MAX_ITEMS} items`;

/** Up to a line's value. Text copied from a web page has no-break spaces there. */
const LINE_START = /^[ \u00a0]*(?:-[ \u00a0]+)?(?:[\w-]+:[ \u00a0]+)?/gm;

export type Path = readonly PropertyKey[];

/** An object schema that takes no other keys, and answers a slip with the nearest valid name. */
export function section<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? issue.keys
            .map((key) => `unknown key "${key}". ${didYouMean(key, Object.keys(shape))}`)
            .join("\n")
        : undefined,
  });
}

/** A YAML file whose errors carry its name and the line. */
export class YamlFile {
  readonly #name: string;
  readonly #lines = new LineCounter();
  readonly #document: Document;
  readonly data: unknown;

  constructor(name: string, saved: string) {
    if (saved.length > MAX_LENGTH) throw new UsageError(`${name}: the file is over 1 MB.`);
    const text = saved.replace(LINE_START, (start) => start.replaceAll("\u00a0", " "));
    checkSize(name, text);
    this.#name = name;
    this.#document = parseDocument(text, {
      lineCounter: this.#lines,
      merge: true,
      prettyErrors: false,
    });

    const [error] = this.#document.errors;
    if (error) {
      const line = this.#lines.linePos(error.pos[0]).line;
      const hint = hintFor(text.split("\n")[line - 1]?.slice(0, 1000) ?? "");
      throw new UsageError(`${name}:${line}: ${error.message}.${hint}`);
    }
    try {
      this.data = withoutBlanks(this.#document.toJS({ maxAliasCount: MAX_ALIASES })) ?? {};
    } catch (cause) {
      throw new UsageError(`${name}: ${messageOf(cause)}.`);
    }
  }

  /** Checks `data`, which has this file's layout, and reports every problem at once. */
  check<T>(schema: z.ZodType<T>, data: unknown = this.data): T {
    const result = schema.safeParse(data);
    if (result.success) return result.data;

    const problems = result.error.issues.flatMap((issue) => {
      if (issue.code !== "unrecognized_keys") {
        return this.problem(
          issue.path,
          `${z.core.toDotPath(issue.path) || "the file"}: ${issue.message}`,
        );
      }
      const messages = issue.message.split("\n");
      return issue.keys.map((key, at) =>
        this.problem([...issue.path, key], messages[at] ?? issue.message),
      );
    });
    throw new UsageError(problems.join("\n"));
  }

  /** `message`, after the file and the line of the nearest thing on `path`. */
  problem(path: Path, message: string): string {
    let node: unknown = this.#document.contents;
    let offset = 0;

    for (const step of path) {
      const pair = isMap(node)
        ? node.items.find(({ key }) => isScalar(key) && key.value === step)
        : undefined;
      const item = isSeq(node) ? node.items[Number(step)] : undefined;
      const mark = pair?.key ?? item;
      if (!isNode(mark)) break;

      offset = mark.range?.[0] ?? offset;
      node = pair ? pair.value : item;
    }
    return `${this.#name}:${Math.max(1, this.#lines.linePos(offset).line)}: ${message}`;
  }
}

/** Before the real parse, which recurses: deep nesting there can bring the process down. */
function checkSize(name: string, text: string): void {
  const parser = new Parser();
  let items = 0;
  for (const lexeme of new Lexer().lex(text)) {
    Array.from(parser.next(lexeme));
    // The stack also holds the document, and the value that is being read.
    const problem =
      parser.stack.length > MAX_DEPTH + 2 ? TOO_DEEP : ++items > MAX_ITEMS && TOO_MANY;
    if (!problem) continue;
    throw new UsageError(`${name}:${text.slice(0, parser.offset).split("\n").length}: ${problem}.`);
  }
}

function hintFor(line: string): string {
  if (line.startsWith("```")) return " Remove the ``` lines around it.";
  return /[[{].*[^"']\$\{/.test(line) ? ' Inside { } or [ ], write "${NAME}" in quotes.' : "";
}

/** A key with nothing after it, as when all below it is commented out, is as good as absent. */
function withoutBlanks(data: unknown): unknown {
  let items = 0;
  const copy = (value: unknown, depth: number): unknown => {
    if (++items > MAX_ITEMS) throw new Error(TOO_MANY);
    if (typeof value !== "object" || value === null) return value;
    if (depth > MAX_DEPTH) throw new Error(TOO_DEEP);
    if (Array.isArray(value)) return value.map((item) => copy(item, depth + 1));

    const entries = Object.entries(value).filter(([, item]) => item !== null);
    return Object.fromEntries(entries.map(([key, item]) => [key, copy(item, depth + 1)]));
  };
  return copy(data, 0);
}
