// Makes a statement of a step into a command that can run by itself.
import { variableProblem } from "../../config/environment-values.ts";
import type { Meaning } from "../commands/meaning.ts";
import type { Statement } from "../shell/statements.ts";
import { variablesIn } from "../shell/words.ts";
import { isUsable } from "../sources/variables.ts";
import type { Shell } from "./shell-state.ts";

/** The earlier lines of the step that this statement depends on. */
export function linesFor({ text }: Statement, { lines }: Shell): string[] {
  const wanted: string[] = [];
  for (const line of lines.toReversed()) {
    const used = variablesIn([text, ...wanted].join("\n"));
    if (!line.names || line.names.some((name) => used.includes(name))) wanted.unshift(line.text);
  }
  return wanted;
}

/** The environment does the work of these, so inside an `if` they are replaced by a no-op. */
const PROVIDED =
  /^(sudo|apt|apt-get|docker|docker-compose|systemctl|service|corepack|rustup|pipx)$/;
const ASSIGNMENT = / (\w+)=("[^"]*"|'[^']*'|\S)*/g;

/** The statement with each of its commands as a sandbox must run it. */
export function rewritten(
  { text, commands }: Statement,
  meanings: Meaning[],
  note: (sentence: string) => void,
): string {
  const isAllowed = (name: string): boolean =>
    !variableProblem(name, "") || isUsable(name, "", note);

  let result = text;
  for (const [at, { assignments, words, start, end }] of [...commands.entries()].reverse()) {
    const program = words[0]?.text ?? "";
    const written = meanings[at]?.text ?? words.map((it) => it.text).join(" ");
    const parts = [
      ...assignments.filter(({ name }) => isAllowed(name)).map((it) => it.text),
      /^(export|env|cross-env|sudo)$/.test(program)
        ? ` ${written}`.replace(ASSIGNMENT, (it, name) => (isAllowed(name) ? it : "")).trim()
        : written,
    ];

    const isProvided = meanings[at]?.role === "nothing" && PROVIDED.test(program);
    const command = isProvided ? "" : parts.join(" ").trim();
    result = result.slice(0, start) + (command || ":") + result.slice(end);
  }
  return result.replace(/;$/, "");
}
