import type { StoredFeedback } from "../store/feedback.ts";
import type { InboxItem } from "../store/inbox.ts";
import type { AgentStep } from "../store/plan.ts";
import { agentStepOf, type Run } from "../store/run.ts";
import type { Prompt, Work } from "../store/work.ts";
import { clip } from "../text/text.ts";
import { asData, listed } from "./as-data.ts";
import { conventionsText } from "./conventions.ts";
import { renderPrompts } from "./prompts.ts";
import type { Skill } from "./skills.ts";
import { environmentText } from "./surroundings.ts";

const MAX_HISTORY = 30_000;
const MAX_OLD_MESSAGES = 10;

export interface History {
  skills: Skill[];
  /** The names of those that people have called for. */
  called: string[];
  /** All of the run's, oldest first. */
  feedback: StoredFeedback[];
  /** The agent's questions that were answered, oldest first. */
  answers: InboxItem[];
}

/**
 * The step's briefing, and all that an agent needs if it remembers nothing: because it is a new
 * role, or a program without a transcript, or has lost its transcript.
 */
export function turnBriefing(run: Run, work: Work, history: History): string {
  const { skills } = history;
  const step = agentStepOf(run);
  const conventions = run.plan?.conventions;
  const called = skills.filter(({ name }) => history.called.includes(name));
  const sections = {
    "Your environment": run.plan && environmentText(run.plan.environment),
    "Your limits": limits(step),
    "Commits and the pull request":
      conventions && step.changes?.length !== 0 && conventionsText(conventions, work),
    "Your skills": skills
      .map(({ name, description }) => `- \`$SKILLS_DIR/${name}/SKILL.md\`: ${description}`)
      .join("\n"),
    ...Object.fromEntries(called.map(({ name, body }) => [`The skill \`${name}\``, body])),
    "The plan": work.agentPlan && asData("plan", undefined, work.agentPlan),
    "Where things stand": standing(run, work, history),
  };
  const added = Object.entries(sections).flatMap(([title, text]) =>
    text ? `# ${title}\n\n${text}` : [],
  );
  return [step.briefing.trimEnd(), ...added, run.plan?.alreadyRed].filter(Boolean).join("\n\n");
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

function standing({ pullRequest, externalPull }: Run, work: Work, all: History): string {
  // On a person's pull request, each request stands by itself.
  const pr = externalPull ? undefined : pullRequest;
  const isOfThisWork = ({ id }: StoredFeedback) =>
    work.goal.kind !== "review" && work.feedback.includes(id);
  const history = externalPull ? { ...all, feedback: all.feedback.filter(isOfThisWork) } : all;

  const told = earlierPrompts(work, history, externalPull ? "requests" : "feedback").map((it) =>
    renderPrompts([it], history.feedback),
  );
  const description = work.description ?? pr?.description;
  const done = [...new Set([description?.body, work.summary])].filter(Boolean).join("\n\n");

  return [
    pr && `Pull request #${pr.number} is open for this branch.`,
    done && `The work so far is in the checkout. In sum:\n\n${asData("summary", undefined, done)}`,
    told.length > 0 && "Earlier in this run:",
    ...told.map((it) => clip(it, MAX_HISTORY / told.length).replace(/^#/, "##")),
  ]
    .filter(Boolean)
    .join("\n\n");
}

/** What people have said in this run, less what the present turn is about to be told anyway. */
function earlierPrompts(
  work: Work,
  { feedback, answers }: History,
  kind: "feedback" | "requests",
): Prompt[] {
  const isTold = ({ id }: StoredFeedback): boolean =>
    work.prompts.some((it) => "ids" in it && it.ids.includes(id));
  const earlier = feedback.filter((it) => !isTold(it));

  const ofThisWork = earlier.filter(
    ({ id, kind }) => work.feedback.includes(id) && kind !== "message",
  );
  const messages = earlier
    .filter(({ kind, status }) => kind === "message" && (status === "taken" || status === "done"))
    .filter(({ id }, at, all) => work.feedback.includes(id) || at >= all.length - MAX_OLD_MESSAGES);

  return [
    ...answers
      .filter(
        ({ detail }) => !work.prompts.some((it) => it.kind === "answer" && it.question === detail),
      )
      .map(
        ({ detail, decided_by, answer, note }): Prompt => ({
          kind: "answer",
          question: detail,
          by: decided_by ?? "",
          answer: `${answer}\n\n${note ?? ""}`,
        }),
      ),
    ...messages.map(({ id }): Prompt => ({ kind: "messages", ids: [id] })),
    ...(ofThisWork.length > 0 ? [{ kind, ids: ofThisWork.map(({ id }) => id) }] : []),
  ];
}
