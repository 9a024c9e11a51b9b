// Reads as much of a Taskfile as tells what its tasks do.
import { entriesAt, listAt, textAt, textMapAt } from "../fields.ts";
import type { Makefile, Rule } from "./makefile.ts";

const MAX_TASKS = 300;
const MAX_STEPS = 50;
const MAX_COMMAND_LENGTH = 4000;

export function readTaskfile(data: unknown): Makefile {
  const variables = textMapAt(data, "vars");
  const fill = (command: string): string =>
    command
      .slice(0, MAX_COMMAND_LENGTH)
      .replace(
        /\{\{([^{}]*)\}\}/g,
        (_, it: string) => variables.get(it.trim().slice(1))?.slice(0, 200) ?? "",
      )
      .slice(0, MAX_COMMAND_LENGTH);

  const rules = entriesAt(data, "tasks")
    .slice(0, MAX_TASKS)
    .map(([name, task]): [string, Rule] => {
      // A task is a command, a list of steps, or a map that holds either.
      const steps = [...listAt(task), ...listAt(task, "cmds")].slice(0, MAX_STEPS);
      const dependencies = listAt(task, "deps").slice(0, MAX_STEPS);
      const prerequisites = [
        ...dependencies.flatMap((it) => textAt(it) ?? []),
        ...[...dependencies, ...steps].flatMap((it) => textAt(it, "task") ?? []),
      ];
      const recipe = steps.flatMap(
        (it) => textAt(it) ?? textAt(it, "cmd") ?? textAt(it, "defer") ?? [],
      );
      return [name, { prerequisites, recipe: recipe.map(fill) }];
    });
  return { rules: new Map(rules), defaultTarget: "default" };
}
