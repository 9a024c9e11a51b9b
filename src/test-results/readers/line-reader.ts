import { stripVTControlCharacters } from "node:util";
import type { Report } from "../combine.ts";

/** Reads output as it streams, and keeps only what it needs. Colours are already taken out. */
export interface LineReader {
  read(line: string): void;
  reports(): Report[];
}

export function readAllLines(reader: LineReader, text: string): Report[] {
  for (const line of stripVTControlCharacters(text).split("\n")) reader.read(line.trimEnd());
  return reader.reports();
}

const MAX_MESSAGE_LENGTH = 2000;

/** A failure's message with one more line, unless it is long enough. */
export function withLine(message: string, line: string): string {
  return message.length < MAX_MESSAGE_LENGTH ? `${message}${line}\n` : message;
}
