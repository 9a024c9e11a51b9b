// Node's own parseEnv loses, in silence, the entry after an indented comment or a line of spaces.
import { UsageError } from "../errors/errors.ts";

const ASSIGNMENT = /^\s*(?:(?:export|set)\s+)?([\w.-]+)\s*=(.*)$/s;
const QUOTED = /^(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|`([^`]*)`)/s;
const NOTHING_MORE = /^\s*(#|$)/;

/** The names and values in a `.env` file. An error gives the line, never the value. */
export function parseEnvFile(text: string, file: string): Map<string, string> {
  const values = new Map<string, string>();
  const lines = text.split("\n");

  for (let at = 0; at < lines.length; at++) {
    const fail = (problem: string): UsageError => new UsageError(`${file}:${at + 1}: ${problem}`);
    const line = lines[at] ?? "";
    if (NOTHING_MORE.test(line)) continue;

    const [, name, rest = ""] = ASSIGNMENT.exec(line) ?? [];
    if (!name) throw fail('expected NAME=value, or a comment that starts with "#".');
    if (!/^\s*["'`]/.test(rest)) {
      values.set(name, rest.replace(/\s#.*/s, "").trim());
      continue;
    }

    // A quoted value may span lines, as a private key does.
    const ahead = [rest.trimStart(), ...lines.slice(at + 1)].join("\n");
    const [quoted = "", double, single, backtick] = QUOTED.exec(ahead) ?? [];
    if (!quoted || !NOTHING_MORE.test(ahead.slice(quoted.length).split("\n", 1)[0] ?? "")) {
      throw fail(`the value of ${name} has no closing quote, or more text after it.`);
    }
    const unescaped = double?.replace(/\\([n"\\])/g, (_, it: string) => (it === "n" ? "\n" : it));
    values.set(name, unescaped ?? single ?? backtick ?? "");
    at += quoted.split("\n").length - 1;
  }
  return values;
}
