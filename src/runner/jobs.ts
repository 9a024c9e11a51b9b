import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { messageOf } from "../errors/errors.ts";
import { errorEvent } from "../protocol/events.ts";
import type { CommandResult, CommandsJob, Grants, JobResult, Order } from "../protocol/jobs.ts";
import { runAgentJob } from "./agent-job.ts";
import { reportCommand } from "./agents/agent.ts";
import { standBy } from "./agents/claude-process.ts";
import { runBaseline } from "./baseline.ts";
import { jobEnvironment, placeFiles } from "./environment.ts";
import type { JobContext } from "./job-context.ts";
import { paths } from "./paths.ts";
import { runShell } from "./processes.ts";

type Outcome = Partial<JobResult>;

/** Does a job. It never throws: a failure is part of the result. */
export async function runJob({ job, grants }: Order, context: JobContext): Promise<JobResult> {
  const empty = { missingTools: [], commands: [], summary: "" };
  try {
    const env = jobEnvironment(context.addresses, grants);
    const problems = job.kind === "commands" ? await prepare(job, env, context) : [];
    for (const problem of problems) context.emit(errorEvent(problem, "submodule"));
    placeFiles(grants.files);

    const outcome = await (job.kind === "agent"
      ? runAgentJob(job, env, context)
      : runCommands(job, grants, env, context));

    // A missing submodule may well be why a command failed.
    const failed = outcome.commands?.find(({ exitCode }) => exitCode !== 0);
    if (failed) failed.output = [failed.output, ...problems].join("\n");
    return { ...empty, ...outcome };
  } catch (error) {
    return { ...empty, error: messageOf(error) };
  }
}

/** Gives a message for each submodule that could not be had. */
async function prepare(
  job: CommandsJob,
  env: NodeJS.ProcessEnv,
  { workspace }: JobContext,
): Promise<string[]> {
  // A setup may change what the agent reads as it starts, such as the shell's profile.
  if (job.standby && (job.commands.length === 0 || workspace.isSetUp(job.setupKey))) {
    await workspace.create();
    standBy(job.standby.model, env);
  }
  return job.checkout ? workspace.checkOut(job.checkout) : [];
}

async function runCommands(
  job: CommandsJob,
  grants: Grants,
  env: NodeJS.ProcessEnv,
  { workspace, emit, signal }: JobContext,
): Promise<Outcome> {
  const options = { cwd: paths.checkout, env, signal };

  const folders = env.PATH?.split(delimiter) ?? [];
  const missingTools = job.tools.filter(
    (tool) => !folders.some((it) => existsSync(join(it, tool))),
  );
  if (missingTools.length > 0) return { missingTools };

  const commands: CommandResult[] = [];
  for (const { name, cmd } of job.commands) {
    if (name === "setup" && workspace.isSetUp(job.setupKey)) {
      commands.push({ name, cmd, exitCode: 0, output: "", durationMs: 0, reused: true });
      emit({ type: "log", payload: { level: "info", message: `Already set up by ${cmd}` } });
      continue;
    }
    const finished = await runShell(cmd, options);
    commands.push({ name, cmd, ...finished });
    reportCommand(emit, cmd, finished);
    if (finished.exitCode !== 0) return { commands };
  }
  if (job.baseline) {
    // The change has passed, and a lack of evidence does not take that back.
    const baseline = await runBaseline(job.baseline, commands, grants.files, options).catch(
      (error) => void emit(errorEvent(`Cannot try the base: ${messageOf(error)}`, "evidence")),
    );
    return { commands, baseline };
  }

  if (commands.some(({ reused }) => !reused)) await workspace.afterSetup(job);
  return { commands };
}
