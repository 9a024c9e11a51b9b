import { stripVTControlCharacters, styleText } from "node:util";
import { clip } from "../text/text.ts";

export type Style = Extract<Parameters<typeof styleText>[0], string>;

export function paint(style: Style, text: string): string {
  const { NO_COLOR, FORCE_COLOR } = process.env;
  const wanted = FORCE_COLOR ? FORCE_COLOR !== "0" : process.stdout.isTTY && !NO_COLOR;
  return wanted ? styleText(style, text, { validateStream: false }) : text;
}

/** Untrusted text, with nothing in it that a terminal would act on. */
export function printable(text: string): string {
  return stripVTControlCharacters(text).replace(/[^\P{Cc}\n\t]|\p{Bidi_Control}/gu, "");
}

export function oneLine(text: string, max = 200): string {
  return clip(printable(text).replace(/\s+/g, " ").trim(), max);
}

/** JSON leaves some control characters as they are, and a terminal would act on them. */
export function printJson(value: unknown, indent = 2): void {
  const escaped = (character: string): string =>
    `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  console.log(JSON.stringify(value, null, indent).replace(/[\u007f-\u009f]/g, escaped));
}

export function printTable(rows: string[][]): void {
  const width = (cell = ""): number => stripVTControlCharacters(cell).length;
  const widths = (rows[0] ?? []).map((_, column) =>
    Math.max(...rows.map((row) => width(row[column]))),
  );

  for (const row of rows) {
    console.log(
      row
        .map((cell, column) => cell + " ".repeat((widths[column] ?? 0) - width(cell)))
        .join("  ")
        .trimEnd(),
    );
  }
}
