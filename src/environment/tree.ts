// The files of one commit, parsed on demand. A file that cannot be read is a note, never an error.

import { XMLParser, XMLValidator } from "fast-xml-parser";
import { type ParseError, parse as parseJsonc, printParseErrorCode } from "jsonc-parser";
import { parse as parseToml, TomlError } from "smol-toml";
import { messageOf } from "../errors/errors.ts";
import { clip, decodeText, detectEncoding } from "../text/text.ts";
import type { Source } from "./environment.ts";
import { Folders } from "./folders.ts";
import { parseYaml, type YamlDocument } from "./yaml-document.ts";

/** A read-only view of a commit. */
export interface RepositoryFiles {
  /** Every file's path, from the root. */
  paths: readonly string[];
  /** The bytes of the files that `pathsToRead` asked for. */
  contents: ReadonlyMap<string, Uint8Array>;
}

const MAX_FILE_BYTES = 512 * 1024;
const MAX_FILES = 300;
const MAX_TOTAL_BYTES = 4 * 1024 * 1024;
/** YAML is the slowest to parse by far. */
const MAX_YAML_BYTES = 512 * 1024;

const HEAD_BYTES = 2048;
const MAX_NOTES = 50;
/** In units of about one shell command. Scripts and actions can call each other without end. */
const MAX_WORK = 15_000;

/** Detection runs several times on one commit, as each file may name others. */
const parsedFiles = new WeakMap<Uint8Array, Map<string, { value?: unknown; problem?: string }>>();

export class Tree extends Folders {
  readonly #files: RepositoryFiles;
  readonly #opened = new Set<string>();
  #openedBytes = 0;
  #work = 0;
  #yamlBytes = 0;
  readonly #remembered = new Map<string, unknown>();
  readonly notes = new Set<string>();

  constructor(files: RepositoryFiles) {
    super(files.paths);
    this.#files = files;
  }

  /** The files whose text was asked for, and was not given. */
  unread(): string[] {
    const { contents } = this.#files;
    const unread = [...this.#opened].filter((path) => !contents.has(path));
    return unread.slice(0, Math.max(0, 2 * MAX_FILES - contents.size));
  }

  /** Counts work, and says whether there is room for it. */
  spend(units: number): boolean {
    this.#work += units;
    if (this.#work > MAX_WORK) this.note("Some workflows were not read: they have too many steps.");
    return this.#work <= MAX_WORK;
  }

  /** Computes a value once for each key. */
  once<T>(key: string, compute: () => T): T {
    if (!this.#remembered.has(key)) this.#remembered.set(key, compute());
    return this.#remembered.get(key) as T;
  }

  note(sentence: string): void {
    if (this.notes.size < MAX_NOTES)
      this.notes.add(
        clip(sentence, 300)
          .replace(/[\s\p{Cc}\p{Cf}]+/gu, " ")
          .replace(/\p{Co}/gu, "…"),
      );
  }

  /** Where `text` first stands in a file. */
  source(kind: Source["kind"], path: string, text?: string | RegExp): Source {
    const lines = text ? (this.text(path)?.split("\n") ?? []) : [];
    const at = lines.findIndex((it) =>
      typeof text === "string" ? it.includes(text) : text?.test(it),
    );
    return at < 0 ? { kind, path } : { kind, path, line: at + 1 };
  }

  /** Long lines are cut, so that no pattern can take long over one. */
  text(path: string): string | undefined {
    return this.parsed(path, "text", (text) => text.replace(/^(.{1000}).+/gm, "$1"));
  }

  /** The first lines of a file that may be large, such as a lock file. */
  head(path: string): string {
    const start = this.#open(path)?.subarray(0, HEAD_BYTES) ?? new Uint8Array();
    // A cut in the middle of a character would make the text invalid.
    const end = detectEncoding(start) === "utf-8" ? start.lastIndexOf(0x0a) + 1 : start.length;
    try {
      return decodeText(start.subarray(0, end || start.length), path);
    } catch (error) {
      this.note(messageOf(error));
      return "";
    }
  }

  /** Comments and trailing commas are allowed, as dev containers have them. */
  json(path: string): unknown {
    return this.parsed(path, "JSON", (text) => {
      const errors: ParseError[] = [];
      const value: unknown = parseJsonc(text, errors, { allowTrailingComma: true });
      if (!errors[0]) return value;

      const line = text.slice(0, errors[0].offset).split("\n").length;
      const words = printParseErrorCode(errors[0].error).replace(/\B[A-Z]/g, " $&");
      throw new Error(`${path}:${line}: ${words.toLowerCase()}.`);
    });
  }

  toml(path: string): unknown {
    return this.parsed(path, "TOML", (text) => parseToml(text));
  }

  xml(path: string): unknown {
    const parser = new XMLParser({ parseTagValue: false, processEntities: false });
    return this.parsed(path, "XML", (text) => {
      const result = XMLValidator.validate(text);
      if (result === true) return parser.parse(text);
      throw new Error(`${path}:${result.err.line}: ${result.err.msg}`);
    });
  }

  yaml(path: string): YamlDocument | undefined {
    const fits = this.once(`fits ${path}`, () => {
      const size = this.#open(path)?.length ?? 0;
      if (size > MAX_FILE_BYTES) return true;
      if (this.#yamlBytes + size > MAX_YAML_BYTES) return false;
      this.#yamlBytes += size;
      return true;
    });
    if (!fits) this.note("Some workflows were not read: together they are over 512 KB.");
    return fits ? this.parsed(path, "YAML", (text) => parseYaml(path, text)) : undefined;
  }

  #open(path: string): Uint8Array | undefined {
    if (!this.has(path)) return undefined;
    const bytes = this.#files.contents.get(path);
    if (this.#opened.has(path)) return bytes;

    if (this.#opened.size >= MAX_FILES || this.#openedBytes > MAX_TOTAL_BYTES) {
      this.note("Some files were not read: the repository has too many that describe it.");
      return undefined;
    }
    this.#opened.add(path);
    this.#openedBytes += bytes && bytes.length <= MAX_FILE_BYTES ? bytes.length : 0;
    return bytes;
  }

  /** The result of `parse`, which may throw, is remembered under the name of its format. */
  parsed<T>(path: string, format: string, parse: (text: string) => T): T | undefined {
    const bytes = this.#open(path);
    if (!bytes) return undefined;

    const known = parsedFiles.get(bytes) ?? new Map();
    const key = `${format} ${path}`;
    const result = known.get(key) ?? attempt(path, bytes, parse);
    parsedFiles.set(bytes, known.set(key, result));

    if (result.problem) this.note(`A file that does not parse was left out. ${result.problem}`);
    return result.value as T | undefined;
  }
}

function attempt(
  path: string,
  bytes: Uint8Array,
  parse: (text: string) => unknown,
): { value?: unknown; problem?: string } {
  if (bytes.length > MAX_FILE_BYTES) return { problem: `${path}: the file is over 512 KB.` };
  try {
    return { value: parse(decodeText(inUnicode(bytes), path)) };
  } catch (error) {
    const [message = ""] = messageOf(error).split("\n");
    const place = error instanceof TomlError ? `${path}:${error.line}` : path;
    const problem = message.startsWith(path) ? message : `${place}: ${message}`;
    return { problem: problem.replace(/\.?$/, ".") };
  }
}

/** An XML, Python or Ruby file may name its own code page in its first two lines. */
function inUnicode(bytes: Uint8Array): Uint8Array {
  const start = String.fromCharCode(...bytes.subarray(0, 200));
  const declared = /^(?:<\?xml|(?:#.*\n)?#).*coding[:=] ?["']?([\w-]+)/.exec(start)?.[1];
  if (!declared || /^utf/i.test(declared)) return bytes;
  try {
    return new TextEncoder().encode(
      new TextDecoder(declared.replace("latin-", "latin")).decode(bytes),
    );
  } catch {
    // The name is no encoding's, so the usual reader decides.
    return bytes;
  }
}
