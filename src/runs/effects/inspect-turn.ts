// Reads what an agent's turn came to from the mirror, and holds it against the guards.
import { readOutput } from "../../briefing/outputs.ts";
import type { Settings } from "../../config/settings.ts";
import type { JobResult } from "../../protocol/jobs.ts";
import { agentStepOf, planOf, type Run } from "../../store/run.ts";
import type { Work } from "../../store/work.ts";
import { clip } from "../../text/text.ts";
import { stateIn } from "../machine/change.ts";
import type { Objection, Outcome, TurnReport } from "../machine/outcome.ts";
import { outputKindOf } from "../machine/pipeline.ts";
import { missingFrom, onTopOfBranch } from "./history.ts";
import type { Git, Ports } from "./ports.ts";

const MAX_SUMMARY = 20_000;
const MAX_LEFT_OUT = 10;

export async function inspectTurn(
  run: Run,
  result: JobResult,
  settings: Pick<Settings, "max_sub_issues">,
  { git, guards, records }: Pick<Ports, "git" | "guards" | "records">,
): Promise<Outcome> {
  const { work, turn } = stateIn(run, "working");
  const words = clip(result.summary.trim(), MAX_SUMMARY);

  const report: TurnReport = {
    head: await git.asOwnCommits(await lastCommit(work, result.head, git), work),
    words,
    agentRan: result.head !== undefined && !(work.merge?.skipAgentIfClean && !words),
    isInterrupted: result.interrupted ?? false,
    questions: records.questions(turn.afterEvent),
    leftOut: (result.handInProblems ?? [])
      .slice(0, MAX_LEFT_OUT)
      .map(({ message, advice, mentionOnly }) => ({
        message: clip(message, 1000),
        advice: mentionOnly ? undefined : clip(advice, 1000),
      })),
    output: {},
    changes: [],
  };
  const ended = (more: Partial<TurnReport> = {}): Outcome => ({
    type: "turn_ended",
    report: { ...report, ...more },
  });

  // The next turn goes on from these commits, and is judged with them.
  if (report.isInterrupted || report.questions.length > 0) return ended();

  const isReader = agentStepOf(run).changes?.length === 0;
  const { head, objection } = isReader
    ? await withinLimits(work, report.head, guards)
    : await judge(run, work, report.head, { git, guards });
  if (objection && !isReader) return ended({ head, objection });

  const kind = report.agentRan ? outputKindOf(run, work) : undefined;
  const read: ReturnType<typeof readOutput> = kind
    ? readOutput(kind, result.output, settings.max_sub_issues)
    : { output: {} };
  if ("problem" in read) {
    return ended({
      head,
      objection: { code: "output", ...read, advice: "Write it again, whole." },
    });
  }

  // They are sent back once. After that, the gate says of each what it can.
  const { findings = [] } = read.output;
  const isFirstTry = findings.length > 0 && work.corrections === 0;
  const problems = isFirstTry ? await guards.problemsWith(findings, head) : [];
  if (problems.length > 0) {
    const advice = "Correct those findings, and write all of your output again.";
    return ended({ head, objection: { code: "output", problem: problems.join("\n"), advice } });
  }

  const changes = await git.changes(planOf(run).baseCommit, head);
  return ended({ head, objection, output: read.output, changes });
}

/** An agent that only drops commits hands nothing in. It may name no commit but one of those. */
async function lastCommit(
  work: Work,
  said: string | undefined,
  git: Pick<Git, "handedIn" | "contains">,
): Promise<string> {
  const handedIn = (await git.handedIn()) ?? work.head;
  return said && said !== handedIn && (await git.contains(handedIn, said)) ? said : handedIn;
}

interface Judged {
  head: string;
  objection?: Objection;
}

async function judge(
  run: Run,
  work: Work,
  written: string,
  { git, guards }: Pick<Ports, "git" | "guards">,
): Promise<Judged> {
  const rewritten = await historyObjection(work, written, git);
  if (rewritten) return { head: written, objection: rewritten };

  const onBranch = await onTopOfBranch(written, work, planOf(run).baseCommit, git);
  const { head, objection } = await withinLimits(work, onBranch, guards);
  if (objection) return { head, objection };

  const marked = work.merge ? await guards.conflictMarkers(work, work.merge.commit, head) : [];
  if (marked.length > 0) {
    const problem = `Conflict markers are left in ${marked.join(", ")}.`;
    return { head, objection: { code: "merge", problem, advice: FINISH_THE_MERGE } };
  }

  return { head, objection: (await guards.beforePush(head)).objection };
}

const FINISH_THE_MERGE = "Finish the merge, so that both sides keep their intent.";

async function historyObjection(
  { mustContain, merge }: Work,
  head: string,
  git: Pick<Git, "contains">,
): Promise<Objection | undefined> {
  const dropped = (await missingFrom(head, mustContain, git)).at(-1);
  if (dropped) {
    return {
      code: "history",
      problem: `The commits do not descend from ${dropped}, where the work began.`,
      advice:
        "That commit is not yours to rewrite or leave out. Put your change on top of it, with " +
        `\`git rebase ${dropped}\` or \`git cherry-pick\`. Undo others' work only by a new commit.`,
    };
  }

  if (!merge || (await git.contains(head, merge.commit))) return undefined;
  const problem = `The merge of ${merge.commit.slice(0, 7)} was undone.`;
  return { code: "merge", problem, advice: FINISH_THE_MERGE };
}

async function withinLimits(work: Work, head: string, guards: Ports["guards"]): Promise<Judged> {
  const problem = await guards.roleBreach(work, head);
  if (!problem) return { head };

  const advice = "Your changes were thrown away. Stay within your limits.";
  return { head: work.stepStart, objection: { code: "role_limit", problem, advice } };
}
