import { type OutputKind, outputRequest } from "../../briefing/outputs.ts";
import { skillFile } from "../../briefing/skills.ts";
import { turnBriefing } from "../../briefing/turn-briefing.ts";
import type { Caller } from "../../gateway/caller.ts";
import { defuse } from "../../github/markdown.ts";
import type { AgentJob, Job } from "../../protocol/jobs.ts";
import { agentStepOf, headOf, planOf, type Run } from "../../store/run.ts";
import { clip } from "../../text/text.ts";
import { attachmentsOf } from "../attachments.ts";
import { callerOf } from "../caller.ts";
import { jobId, workplace } from "../names.ts";
import type { Parts } from "../parts.ts";
import { loadSkills } from "../skills.ts";
import { setupKeyOf, standbyFor } from "../warm/recipe.ts";
import { commandNamed, gateJob } from "./gate.ts";

/** Gives the sandbox the job of the run's present phase. */
export async function submitJob(run: Run, parts: Parts): Promise<void> {
  const caller = callerOf(run, parts);
  const order = {
    id: jobId(run),
    job: await jobFor(run, caller, parts),
    grants: await parts.gateway.grants(caller),
  };
  parts.sandboxes.link(workplace(run))?.submit(order);
}

export function outputKindOf(run: Run): OutputKind | undefined {
  return run.pr ? "replies" : agentStepOf(run).output;
}

async function jobFor(run: Run, caller: Caller, parts: Parts): Promise<Job> {
  if (run.phase === "working") return agentJob(run, caller, parts);
  if (run.phase === "verifying") return gateJob(run, parts);

  const { tools, setup } = planOf(run);
  return {
    kind: "commands",
    checkout: { commit: headOf(run), branch: run.branch },
    tools,
    commands: commandNamed("setup", setup),
    setupKey: await setupKeyOf(run, parts),
    standby: standbyFor(caller, parts),
  };
}

async function agentJob(run: Run, caller: Caller, parts: Parts): Promise<AgentJob> {
  const { agent, command, model, max_sub_issues } = caller.settings();
  const step = agentStepOf(run);
  const skills = await loadSkills([...step.skills, ...run.skills], planOf(run).skills, parts);
  const output = outputKindOf(run);
  const briefing = turnBriefing(run, step, skills);
  const task = [run.followUp, output && `# Your output\n\n${outputRequest(output, max_sub_issues)}`]
    .filter(Boolean)
    .join("\n\n");

  return {
    kind: "agent",
    agent,
    command,
    model: agent === "command" ? model : parts.gateway.modelFor(caller),
    // A role never goes on with another role's conversation.
    ...(run.speaker === run.step && run.followUp
      ? { briefing, followUp: task }
      : { briefing: `${briefing}\n\n${task}`.trimEnd() }),
    start: { commit: headOf(run), branch: run.branch, merge: run.merge },
    first: run.turn === 1 && run.replacements === 0,
    skills: Object.fromEntries(skills.map((skill) => [skill.name, skillFile(skill)])),
    attachments: attachmentsOf(run, parts),
    outputFile: output && `${output}.json`,
    commitMessage: `feat(agent): ${defuse(clip(run.text.title.trim(), 72))} (#${run.issue})`,
  };
}
