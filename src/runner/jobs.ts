import { messageOf } from "../errors/errors.ts";
import { errorEvent } from "../protocol/events.ts";
import type { CommandsJob, JobResult, Order } from "../protocol/jobs.ts";
import { runAgentJob } from "./agent-job.ts";
import { standBy } from "./agents/claude-process.ts";
import { type EnvironmentWith, findReusable, runCommands } from "./commands-job.ts";
import { jobEnvironment, placeFiles } from "./environment.ts";
import type { JobContext } from "./job-context.ts";
import { readSetupRecord, updateSetupRecord } from "./setup-record.ts";

/** A repository's variables are for its own programs, and must not configure an agent or us. */
const RESERVED = /^(ANTHROPIC_|CLAUDE_|CODEX_|OPENCODE_|ISSUEDOCK_)/;

/** Does a job. It never throws: a failure is part of the result. */
export async function runJob({ job, grants }: Order, context: JobContext): Promise<JobResult> {
  const empty = { commands: [], summary: "" };
  try {
    if (job.kind === "commands" && job.variables) updateSetupRecord({ variables: job.variables });
    const { variables } = readSetupRecord();
    const environmentWith: EnvironmentWith = (own) => {
      const wanted = Object.entries({ ...variables, ...own }).filter(([it]) => !RESERVED.test(it));
      const env = { ...Object.fromEntries(wanted), ...grants.env };
      return jobEnvironment(context.addresses, { ...grants, env });
    };

    const problems = job.kind === "commands" ? await prepare(job, environmentWith(), context) : [];
    for (const problem of problems) context.emit(errorEvent(problem, "submodule"));
    placeFiles(grants.files);

    const outcome: Partial<JobResult> = await (job.kind === "agent"
      ? runAgentJob(job, environmentWith(), context)
      : runCommands(job, environmentWith, context));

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
  if (job.standby && job.commands.every(findReusable(job))) {
    await workspace.create();
    standBy(job.standby.model, env);
  }
  return job.checkout ? workspace.checkOut(job.checkout) : [];
}
