import type { AgentStep } from "../store/plan.ts";
import type { Run } from "../store/run.ts";
import { clip } from "../text/text.ts";
import { asData, listed } from "./as-data.ts";
import type { Skill } from "./skills.ts";

const MAX_HISTORY = 30_000;

/**
 * The step's briefing, and all that an agent needs if it remembers nothing: because it is a new
 * role, or a program without a transcript, or has lost its transcript.
 */
export function turnBriefing(run: Run, step: AgentStep, skills: Skill[]): string {
  const called = skills.filter(({ name }) => run.skills.includes(name));
  const sections = {
    "Your limits": limits(step),
    "Your skills": skills
      .map(({ name, description }) => `- \`$SKILLS_DIR/${name}/SKILL.md\`: ${description}`)
      .join("\n"),
    ...Object.fromEntries(called.map(({ name, body }) => [`The skill \`${name}\``, body])),
    "The plan": run.outline && asData("plan", undefined, run.outline),
    "Where things stand": standing(run),
  };
  const added = Object.entries(sections).flatMap(([title, text]) =>
    text ? `# ${title}\n\n${text}` : [],
  );
  return [step.briefing.trimEnd(), ...added].join("\n\n");
}

function limits({ changes, maxLines, posts }: AgentStep): string {
  return [
    changes?.length === 0 && "- You may change no file: whatever you change is thrown away.",
    changes?.length && `- You may change only ${listed(changes)}. Anything else is refused.`,
    maxLines && `- You may add and remove ${maxLines} lines in all. A larger change is refused.`,
    posts && "- Your closing message is posted on the issue.",
  ]
    .filter(Boolean)
    .join("\n");
}

function standing(run: Run): string {
  const { pr, description, summary, request, followUp } = run;
  const told = [...run.told, request ?? []].flat().filter((it) => !followUp?.includes(it));
  const done = [...new Set([description?.body, summary])].filter(Boolean).join("\n\n");
  return [
    pr && `Pull request #${pr.number} is open for this branch.`,
    done && `The work so far is in the checkout. In sum:\n\n${asData("summary", undefined, done)}`,
    told.length > 0 && "Earlier in this run:",
    ...told.map((it) => clip(it, MAX_HISTORY / told.length).replace(/^#/, "##")),
  ]
    .filter(Boolean)
    .join("\n\n");
}
