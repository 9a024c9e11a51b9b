import type { Command } from "../environment/environment.ts";
import { shellWord } from "../text/shell-word.ts";

/** The commands as one shell command that an agent can run from the checkout's root. */
export function asScript(commands: Command[]): string | undefined {
  const lines = commands.map(({ run, folder, variables }) => {
    const exports = Object.entries(variables).map(
      ([name, value]) => `export ${name}=${shellWord(value)}`,
    );
    const before = [...(folder ? [`cd ${shellWord(folder)}`] : []), ...exports];
    const isPlain = before.length === 0 && (commands.length === 1 || !/[\n;|&#]/.test(run));
    return isPlain ? run : `(${[...before, run].join(" && ")}${/[\n#]/.test(run) ? "\n" : ""})`;
  });
  return lines.join(" && ") || undefined;
}
