// The commands of a job that sets a checkout up, or that checks it.

import type { CommandResult, CommandsJob, JobCommand, JobResult } from "../protocol/jobs.ts";
import { clip } from "../text/text.ts";
import { findCaches } from "./caches.ts";
import { git } from "./git.ts";
import { forgetNoteAhead, noteAhead } from "./hand-in/prepared.ts";
import type { JobContext } from "./job-context.ts";
import { markProcesses } from "./processes.ts";
import { runCommand } from "./run-command.ts";
import { readSetupRecord, updateSetupRecord } from "./setup-record.ts";

const MAX_EVENT_TEXT = 8000;
const MAX_EDITED_FILES = 1000;

/** Gives the environment of a job's commands, with these variables added. */
export type EnvironmentWith = (variables?: JobCommand["variables"]) => NodeJS.ProcessEnv;

/** A command may leave a server running for the next. Outside a container, nothing else ends it. */
const leftovers: (() => void)[] = [];
process.on("exit", () => {
  for (const killAll of leftovers) killAll();
});

/** Tells the commands that this sandbox has already run. */
export function findReusable({ reuse = {} }: CommandsJob): (command: JobCommand) => boolean {
  const { done } = readSetupRecord();
  return ({ name }) => name in reuse && reuse[name] === done[name];
}

export async function runCommands(
  job: CommandsJob,
  environmentWith: EnvironmentWith,
  context: JobContext,
): Promise<Pick<JobResult, "commands" | "traces" | "caches">> {
  if (job.findCaches) return { commands: [], caches: await findCaches(job.findCaches) };

  const emit = job.quiet ? () => {} : context.emit;
  const isReusable = findReusable(job);
  const fresh = job.commands.filter((command) => !isReusable(command));
  const marks: (() => number[])[] = [];
  if (job.reuse && fresh.length > 0) recordDone(job, job.commands.filter(isReusable));

  const commands: CommandResult[] = [];
  for (const command of job.commands) {
    const { name, cmd } = command;
    if (!fresh.includes(command)) {
      commands.push({ name, cmd, exitCode: 0, output: "", durationMs: 0, reused: true });
      const message = clip(`Already set up by ${cmd}`, MAX_EVENT_TEXT);
      emit({ type: "log", payload: { level: "info", message } });
      continue;
    }

    forgetNoteAhead();
    const { env, marked, killAll } = markProcesses(environmentWith(command.variables));
    leftovers.push(killAll);
    marks.push(marked);
    const result = await runCommand(command, env, context.signal);
    commands.push(result);

    const payload = { cmd: clip(cmd, MAX_EVENT_TEXT), exit_code: result.exitCode };
    emit({ type: "command", payload });
    if (result.exitCode !== 0 && (!job.keepGoing || context.signal.aborted)) return { commands };
  }

  if (job.reuse && fresh.length > 0) recordDone(job, job.commands);
  const processes = (): number => marks.flatMap((marked) => marked()).length;
  // A server that setup started may go on writing files.
  if (job.isAhead && processes() === 0) await noteAhead();
  if (!job.findTraces) return { commands };

  const edited = (await git("diff", "--name-only", "-z", "HEAD")).split("\0").filter(Boolean);
  const editedFiles = edited.slice(0, MAX_EDITED_FILES);
  return { commands, traces: { editedFiles, processes: processes() } };
}

function recordDone({ reuse = {} }: CommandsJob, passed: JobCommand[]): void {
  const keys = Object.entries(reuse).filter(([name]) => passed.some((it) => it.name === name));
  updateSetupRecord({ done: Object.fromEntries(keys) });
}
