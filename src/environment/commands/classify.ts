// Finds the meaning of a command, following it into the scripts and targets that it runs.

import { nameOf } from "../paths.ts";
import { parseScript, type SimpleCommand, type Word } from "../shell/statements.ts";
import { fillVariables, isLiteral } from "../shell/words.ts";
import { goPrograms } from "./go.ts";
import { javaPrograms } from "./java.ts";
import { type Call, type Meaning, type Place, pathFrom, together } from "./meaning.ts";
import { nativePrograms } from "./native.ts";
import { nodePrograms } from "./node.ts";
import { pythonPrograms } from "./python.ts";
import { recipePrograms } from "./recipes.ts";
import { rubyPrograms } from "./ruby.ts";
import { rustPrograms } from "./rust.ts";
import { serverPrograms } from "./servers.ts";
import { scriptFile, systemPrograms } from "./system.ts";

const PROGRAMS = new Map(
  [
    ...[systemPrograms, serverPrograms, nodePrograms, pythonPrograms, goPrograms],
    ...[rustPrograms, javaPrograms, rubyPrograms, nativePrograms, recipePrograms],
  ].flatMap((programs) => Object.entries(programs)),
);

const MAX_DEPTH = 12;

/** These are refused wherever they stand, even inside `$( )` or as another program's argument. */
const PUBLISHES =
  /\b(npm|pnpm|yarn|bun|lerna|changeset|cargo|poetry|uv|hatch|flit|pdm|jsr|vsce|maturin)( -\S+){0,4} publish\b|\b(git( -\S+( [^\s-]\S*)?){0,4}|docker|gem|helm) push\b|\btwine upload\b|\bgh (release|pr|issue) (create|upload|edit|comment|merge|close)\b|\bsemantic-release\b/;

export function publishes(text: string): boolean {
  const lines = text.replace(/(\\\n|[ \t])+/g, " ").replace(/^ ?(#.*|echo [^;&|$`\n]*$)/gm, "");
  return PUBLISHES.test(lines);
}

export function meaningOf(words: Word[], place: Place, depth = 0): Meaning {
  if (depth > MAX_DEPTH || !place.tree.spend(1 + words.length / 10)) return { role: "unknown" };

  // As in `$CARGO test $FLAGS`, a variable outside quotes may hold no word or several.
  const filled = words.flatMap((word, at) => {
    const value = fillVariables(word.value, place.variables);
    const values = /^\$\S+$/.test(word.text) ? value.split(/\s+/).filter(Boolean) : [value];
    return values.map((it) => ({ value: it, at }));
  });
  const [path, ...args] = filled.map(({ value }) => value);
  if (path === undefined) return { role: "nothing" };

  const textOf = (some: Word[]): string => some.map(({ text }) => text).join(" ");
  const call: Call = {
    ...place,
    program: nameOf(path).replace(/^(python|pip)[\d.]*$/, "$1"),
    args,
    text: textOf(words),
    inner: (index) => {
      const at = filled[index + 1]?.at ?? words.length;
      const meaning = meaningOf(words.slice(at), place, depth + 1);
      return meaning.text
        ? { ...meaning, text: `${textOf(words.slice(0, at))} ${meaning.text}` }
        : meaning;
    },
    script: (text, folder = place.folder) => scriptMeaning(text, { ...place, folder }, depth + 2),
  };

  const file = path.includes("/") ? pathFrom(place.folder, path) : undefined;
  const isOwnScript =
    file && place.tree.has(file) && !/^(mvnw|gradlew|rails|rake|rspec|bundle)$/.test(call.program);
  const read = isOwnScript ? undefined : PROGRAMS.get(call.program);
  if (read) return read(call);
  return path.includes("/") ? scriptFile(call, path, args) : { role: "unknown" };
}

/** What a whole script is for. Its text is never rewritten, because it is the repository's file. */
export function scriptMeaning(script: string, start: Place, depth = 0): Meaning {
  const { callers = [] } = start;
  if (callers.includes(script)) return { role: "nothing" };

  const statements = start.tree.spend(script.length / 200) ? parseScript(script) : undefined;
  if (!statements) return { role: publishes(script) ? "publish" : "unknown" };

  const variables = new Map(start.variables);
  const place = { ...start, variables, callers: [...callers, script] };
  const all: Meaning[] = [];
  let needsDocker = false;

  for (const { commands, form, text } of statements) {
    if (publishes(text)) return { role: "publish" };
    for (const command of commands) {
      const meaning = meaningOf(command.words, place, depth);
      const [program, target] = command.words.map(({ value }) => value);
      if (program === "cd") place.folder = pathFrom(place.folder, target) ?? place.folder;
      needsDocker ||= form === "simple" && /^docker(-compose)?$/.test(program ?? "");
      remember(command, variables);
      all.push(meaning);
    }
  }

  const meaning = together(all);
  if (needsDocker && meaning.role !== "publish") return { ...meaning, role: "unavailable" };
  // A download may stand in a branch that is never taken.
  return meaning.role === "unavailable" ? { ...meaning, role: "unknown" } : meaning;
}

/** A script often names its programs through variables, as in `${PREFIX}pytest`. */
function remember({ assignments, words }: SimpleCommand, variables: Map<string, string>): void {
  const exported = words[0]?.value === "export" ? words.slice(1).map(({ value }) => value) : [];
  const assigned =
    words.length === 0 ? assignments.map((it) => `${it.name}=${it.value}`) : exported;
  for (const [name = "", written = ""] of assigned.map((it) => it.split(/=(.*)/s))) {
    const value = fillVariables(written, variables);
    if (isLiteral(value) && !variables.has(name)) variables.set(name, value);
  }
}
