import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { messageOf } from "../errors/errors.ts";
import { errorEvent } from "../protocol/events.ts";
import type { CommandsJob, Grants, JobResult, Order } from "../protocol/jobs.ts";
import { runAgentJob } from "./agent-job.ts";
import { standBy } from "./agents/claude-process.ts";
import { runBaseline } from "./baseline.ts";
import { type EnvironmentWith, findReusable, runCommands } from "./commands-job.ts";
import { jobEnvironment, placeFiles } from "./environment.ts";
import type { JobContext } from "./job-context.ts";
import { paths } from "./paths.ts";
import { readSetupRecord, updateSetupRecord } from "./setup-record.ts";

type Outcome = Partial<JobResult>;

/** A repository's variables are for its own programs, and must not configure an agent or us. */
const RESERVED = /^(ANTHROPIC_|CLAUDE_|CODEX_|ISSUEDOCK_)/;

/** Does a job. It never throws: a failure is part of the result. */
export async function runJob({ job, grants }: Order, context: JobContext): Promise<JobResult> {
  const empty = { missingTools: [], commands: [], summary: "" };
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

    const outcome = await (job.kind === "agent"
      ? runAgentJob(job, environmentWith(), context)
      : runCommandsJob(job, grants, environmentWith, context));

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
  if (job.standby && job.commands.every(findReusable(job, { workspace }))) {
    await workspace.create();
    standBy(job.standby.model, env);
  }
  return job.checkout ? workspace.checkOut(job.checkout) : [];
}

async function runCommandsJob(
  job: CommandsJob,
  grants: Grants,
  environmentWith: EnvironmentWith,
  context: JobContext,
): Promise<Outcome> {
  const { workspace, emit, signal } = context;
  const env = environmentWith();

  const folders = env.PATH?.split(delimiter) ?? [];
  const missingTools = job.tools.filter(
    (tool) => !folders.some((it) => existsSync(join(it, tool))),
  );
  if (missingTools.length > 0) return { missingTools };

  const { commands, traces } = await runCommands(job, environmentWith, context);
  if (commands.some(({ exitCode }) => exitCode !== 0)) return { commands };

  if (job.baseline) {
    const options = { cwd: paths.checkout, env, signal };
    // The change has passed, and a lack of evidence does not take that back.
    const baseline = await runBaseline(job.baseline, commands, grants.files, options).catch(
      (error) => void emit(errorEvent(`Cannot try the base: ${messageOf(error)}`, "evidence")),
    );
    return { commands, baseline };
  }

  if (commands.some(({ reused }) => !reused)) await workspace.afterSetup(job);
  return { commands, traces };
}
