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

/** The statement with each of its commands as a sandbox must run it. */
export function rewritten(
  { text, commands }: Statement,
  meanings: Meaning[],
  note: (sentence: string) => void,
): string {
  let result = text;
  for (const [at, { assignments, words, start, end }] of [...commands.entries()].reverse()) {
    const meaning = meanings[at];
    const kept = assignments.filter(({ name }) => !variableProblem(name, ""));
    for (const { name } of assignments) if (variableProblem(name, "")) isUsable(name, "", note);

    const [program = "", ...args] = words.map((it) => it.text);
    const setsReserved =
      /^(export|env)$/.test(program) &&
      args.some((it) => /^\w+=/.test(it) && variableProblem(it.split("=")[0] ?? "", ""));
    const isProvided =
      meaning?.role === "nothing" &&
      /^(sudo|apt|apt-get|docker|docker-compose|systemctl|service|corepack|rustup|pipx)$/.test(
        program,
      );
    const own = (meaning?.text ?? [program, ...args].join(" "))
      // `mkdir build` must also work when setup runs a second time.
      .replace(/^mkdir (?!-)/, "mkdir -p ");
    const safe = setsReserved
      ? own.replace(/ (\w+)=("[^"]*"|'[^']*'|\S)*/g, (it, name) =>
          variableProblem(name, "") ? "" : it,
        )
      : own;

    const command = isProvided ? ":" : [...kept.map((it) => it.text), safe].join(" ").trim() || ":";
    result = result.slice(0, start) + command + result.slice(end);
  }
  return result.replace(/;$/, "");
}
