// Reads as much of a justfile as tells what its recipes do.
import type { Makefile, Rule } from "./makefile.ts";

const MAX_LINES = 5000;
const MAX_LINE_LENGTH = 2000;

/** A name, its parameters and, after the colon, what it depends on. */
const HEADING = /^@?([\w-]+)((?:[^:"'#]|"[^"]*"|'[^']*')*):(?!=)([^#]*)/;

export interface Justfile extends Makefile {
  /** The recipes that take the words after their name as arguments. */
  withParameters: Set<string>;
}

export function parseJustfile(text: string): Justfile {
  const lines = text
    .replace(/\\\r?\n/g, " ")
    .split(/\r?\n/, MAX_LINES)
    .map((it) => it.slice(0, MAX_LINE_LENGTH));

  const variables = new Map<string, string>();
  for (const line of lines) {
    const [, name, , value = ""] =
      /^(?:export )?([\w-]+) *:= *(["'])([^"']{0,200})\2 *$/.exec(line) ?? [];
    if (name) variables.set(name, value);
  }

  const rules = new Map<string, Rule>();
  const withParameters = new Set<string>();
  let current: Rule | undefined;
  for (const line of lines.filter((it) => it.trim())) {
    if (/^\s/.test(line)) {
      const command = line.replace(/\{\{ *([^{}]*?) *\}\}/g, (_, it) => variables.get(it) ?? "");
      current?.recipe.push(command.replace(/^[\s@-]+/, "").slice(0, MAX_LINE_LENGTH));
      continue;
    }
    const [, alias, target = ""] = /^alias ([\w-]+) *:= *([\w-]+)/.exec(line) ?? [];
    if (alias) rules.set(alias, { prerequisites: [target], recipe: [] });

    const [, name, parameters = "", needed = ""] = HEADING.exec(line) ?? [];
    // A recipe may be written once for each platform, and any of them may be the one that runs.
    current = name ? (rules.get(name) ?? { prerequisites: [], recipe: [] }) : undefined;
    if (!name || !current) continue;
    current.prerequisites.push(...(needed.replace(/"[^"]*"|'[^']*'/g, "").match(/[\w-]+/g) ?? []));
    rules.set(name, current);
    if (parameters.trim()) withParameters.add(name);
  }

  const first = lines.map((it) => HEADING.exec(it)?.[1]).find(Boolean);
  return { rules, withParameters, defaultTarget: first };
}
