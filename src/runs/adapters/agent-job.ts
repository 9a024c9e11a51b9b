// The job for one turn of an agent.

import { choreSubject, subjectLine } from "../../briefing/conventions.ts";
import { externalPullText } from "../../briefing/external-pull.ts";
import { outputRequest } from "../../briefing/outputs.ts";
import { renderPrompts } from "../../briefing/prompts.ts";
import { skillCalled, skillFile } from "../../briefing/skills.ts";
import { allowanceText } from "../../briefing/surroundings.ts";
import { turnBriefing } from "../../briefing/turn-briefing.ts";
import type { Caller } from "../../gateway/caller.ts";
import type { Gateway } from "../../gateway/gateway.ts";
import type { AgentJob } from "../../protocol/jobs.ts";
import { agentStepOf, planOf, type Run, type StateIn } from "../../store/run.ts";
import type { Merge } from "../../store/work.ts";
import { clip, paragraphs } from "../../text/text.ts";
import { dailyAllowance } from "../allowance.ts";
import { outputKindOf } from "../machine/pipeline.ts";
import { attachmentsOf } from "./attachments.ts";
import { type ExternalPullParts, readExternalPull } from "./external-pull.ts";
import { checkMergeIsAllowed } from "./obstacles.ts";
import { loadSkills } from "./skills.ts";

const MAX_EARLIER_ANSWERS = 10;

export async function agentJob(
  run: Run,
  { work, turn, slot }: StateIn<"preparing" | "working">,
  caller: Caller,
  parts: ExternalPullParts & { gateway: Pick<Gateway, "agentFor"> },
): Promise<AgentJob> {
  const { store, mirrors, gateway } = parts;
  const { max_sub_issues, budget_usd, timeouts } = caller.settings();
  const step = agentStepOf(run);
  const { conventions } = planOf(run);
  if (work.merge) checkMergeIsAllowed(conventions?.rules ?? []);

  const feedback = store.runs.feedback.all(run.id);
  const called = feedback.flatMap(
    (it) => (work.feedback.includes(it.id) && it.kind === "message" && skillCalled(it.body)) || [],
  );
  const skills = await loadSkills([...step.skills, ...called], planOf(run).skills, mirrors);

  const filter = { run: run.id, kind: "question", status: "answered" } as const;
  const answers = store.inbox.list({ ...filter, limit: MAX_EARLIER_ANSWERS }).reverse();
  const pull =
    run.externalPull && externalPullText(run, work, await readExternalPull(run, work, parts));
  const briefing = paragraphs(turnBriefing(run, work, { skills, called, feedback, answers }), pull);

  const output = outputKindOf(run, work);
  const told = renderPrompts(work.prompts, feedback);
  const allowance = allowanceText({
    usdLeft: Math.min(
      budget_usd - store.spend.usd({ run: run.id }),
      dailyAllowance(run, parts).leftUsd,
    ),
    msLeft: slot.startedAt + timeouts.run - Date.now(),
  });
  const task = paragraphs(
    told,
    allowance,
    output && `# Your output\n\n${outputRequest(output, max_sub_issues)}`,
  );

  const subject = run.externalPull
    ? choreSubject("make the change that was asked for", conventions)
    : subjectLine(run.text.title, conventions);

  return {
    kind: "agent",
    ...gateway.agentFor(caller),
    // A role never goes on with another role's conversation.
    ...(run.sandbox.transcriptStep === work.step && told
      ? { briefing, followUp: paragraphs(turn.purpose === "feedback" && pull, task) }
      : { briefing: `${briefing}\n\n${task}`.trimEnd() }),
    start: {
      commit: work.head,
      branch: run.branch,
      merge: work.merge && mergeOf(run, work.merge),
      clean: turn.startsClean,
    },
    first: run.turns === 1 && run.sandbox.generation === 0,
    skills: Object.fromEntries(skills.map((skill) => [skill.name, skillFile(skill)])),
    attachments: attachmentsOf(run.id, store),
    outputFile: output && `${output}.json`,
    commitMessage: `${clip(subject, 80)} (#${run.issue})`,
    author: conventions?.author,
  };
}

function mergeOf(
  run: Run,
  { of, commit, skipAgentIfClean }: Merge,
): NonNullable<AgentJob["start"]>["merge"] {
  const what = of === "base" ? `merge ${planOf(run).base}` : "take in new commits";
  const message = `${choreSubject(what, planOf(run).conventions)} (#${run.issue})`;
  return { commit, message, alone: skipAgentIfClean };
}
