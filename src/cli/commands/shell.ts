import { findRun } from "../../api/operations/runs.ts";
import { sandboxName } from "../../runs/names.ts";
import { createRuntime } from "../../sandbox/create-runtime.ts";
import type { Options } from "../lazy.ts";
import { Project } from "../project.ts";

export async function shell(options: Options, name: string, command: string[]): Promise<void> {
  const project = new Project(options.config);
  const run = findRun(project.store, name);
  const runtime = await createRuntime(project.config(), project.instance());

  const sandbox = sandboxName(run);
  const { state } = await runtime.inspect(sandbox);
  if (state === "absent") {
    throw new Error(
      `${run.id} has no sandbox now. After a failure, one stays for timeouts.linger.`,
    );
  }

  process.exitCode = await runtime.shell(sandbox, command.length > 0 ? command : ["bash"]);
  if (state === "stopped" && findRun(project.store, run.id).version === run.version)
    await runtime.park(sandbox);
}
