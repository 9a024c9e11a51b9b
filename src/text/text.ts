import { readFileSync } from "node:fs";
import { codeOf, messageOf, UsageError } from "../errors/errors.ts";

export type Encoding = "utf-8" | "utf-16le" | "utf-16be";

/** Goes by the byte-order mark or, without one, by the zero byte beside an ASCII character. */
export function detectEncoding([first, second]: Uint8Array): Encoding {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return "utf-8";
}

/** The one reader of text that people saved. Lines end in "\n" afterwards. */
export function decodeText(bytes: Uint8Array, name: string): string {
  const encoding = detectEncoding(bytes);
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n");

  if (text.includes("\0")) {
    throw new UsageError(`${name}: this is not UTF-8 or UTF-16 text. Save it as UTF-8.`);
  }
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    // A legacy code page cannot be told from its neighbours, and a wrong guess would be silent.
    const line = text.slice(0, text.indexOf("\ufffd")).split("\n").length;
    throw new UsageError(
      `${name}:${line}: this line is not valid ${encoding.toUpperCase()}. Save the file as UTF-8.`,
    );
  }
  return text;
}

export function readTextFile(path: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const cause = codeOf(error) === "ENOENT" ? "there is no such file" : messageOf(error);
    throw new UsageError(`Cannot read ${path}: ${cause}.`);
  }
  return decodeText(bytes, path);
}

/** The start of `text`, at most `max` long, never ending in half a character. */
export function clip(text: string, max: number): string {
  return text.length <= max ? text : `${text.slice(0, max - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** The end of `text`, at most about `max` long, from the start of a line where there is one. */
export function tail(text: string, max: number): string {
  if (text.length <= max) return text;
  const end = text.slice(-max).replace(/^[\udc00-\udfff]/, "");
  return `…\n${end.slice(end.trimEnd().indexOf("\n") + 1)}`;
}

/** The JSON value in `text`, or undefined when it holds none. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function paragraphs(...all: (string | false | undefined)[]): string {
  return all.filter(Boolean).join("\n\n");
}
