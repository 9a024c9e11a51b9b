import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../errors/errors.ts";
import { DESCRIPTORS } from "../protocol/agents.ts";
import { placeAttachments } from "../protocol/attachments.ts";
import type { AgentJob, JobResult } from "../protocol/jobs.ts";
import { fullPrompt } from "./agents/agent.ts";
import { dismissStandby } from "./agents/claude-process.ts";
import { AGENTS } from "./agents/load.ts";
import { git } from "./git.ts";
import type { JobContext } from "./job-context.ts";
import { paths } from "./paths.ts";
import { markProcesses } from "./processes.ts";
import { alignCheckout, placeSkills, SKILLS_DIR } from "./turn-setup.ts";

const MAX_OUTPUT_BYTES = 256 * 1024;

export async function runAgentJob(
  job: AgentJob,
  env: NodeJS.ProcessEnv,
  context: JobContext,
): Promise<Partial<JobResult>> {
  const { workspace, emit, signal } = context;
  for (const [key, value] of Object.entries(job.author ?? {}))
    await git("config", "--global", `user.${key}`, value);

  const conflicts = job.start ? await alignCheckout(job.start, workspace) : [];
  const needless = job.start?.merge?.alone && conflicts.length === 0;

  return workspace.duringTurn(job, emit, async () => {
    const outcome = needless ? {} : await runAgent(withConflicts(job, conflicts), env, context);
    if (!job.commitMessage) return outcome;

    const interrupted = signal.aborted && "error" in outcome;
    const handInProblems = await workspace.handIn(job.commitMessage);
    return { ...outcome, interrupted, handInProblems, head: await git("rev-parse", "HEAD") };
  });
}

async function runAgent(
  job: AgentJob,
  environment: NodeJS.ProcessEnv,
  { emit, signal }: JobContext,
): Promise<Partial<JobResult>> {
  const files = {
    BRIEFING_FILE: join(paths.memory, "briefing.md"),
    OUTPUT_FILE: join(paths.memory, job.outputFile ?? "output.json"),
  };
  writeFileSync(files.BRIEFING_FILE, fullPrompt(job));
  rmSync(files.OUTPUT_FILE, { recursive: true, force: true });
  placeAttachments(job.attachments);
  placeSkills(job.skills ?? {});
  const { env, killAll } = markProcesses({ ...environment, ...files, SKILLS_DIR });

  if (!DESCRIPTORS[job.agent].standsBy) dismissStandby();
  const { run } = await AGENTS[job.agent]();
  const outcome = await run({ job, cwd: paths.checkout, env, emit, signal }).then(
    (summary) => ({ summary }),
    (error) => ({ error: messageOf(error) }),
  );
  killAll();
  return { ...outcome, output: readOutput(files.OUTPUT_FILE) };
}

function withConflicts(job: AgentJob, conflicts: string[]): AgentJob {
  if (conflicts.length === 0) return job;

  const note = `

The merge stopped at conflicts. Resolve them so that both sides keep their intent, and do not abort
or rebase:

${conflicts.map((path) => `- ${path}`).join("\n")}`;
  return job.followUp
    ? { ...job, followUp: job.followUp + note }
    : { ...job, briefing: job.briefing + note };
}

function readOutput(file: string): string | undefined {
  const info = statSync(file, { throwIfNoEntry: false });
  if (!info?.isFile()) return undefined;
  return info.size > MAX_OUTPUT_BYTES ? "The file is too large." : readFileSync(file, "utf8");
}
