import type { Shell } from "../sandbox/builder.ts";
import type { ExecOptions } from "../sandbox/exec.ts";
import { tail } from "../text/text.ts";

/** Gives what the script printed, or throws the end of that. */
export async function runScript(
  shell: Shell,
  script: string,
  options?: ExecOptions,
): Promise<string> {
  const { exitCode, output } = await shell.run(script, options);
  if (exitCode === 0) return output;
  throw new Error(tail(output.trim(), 1500) || `A command ended with code ${exitCode}.`);
}
