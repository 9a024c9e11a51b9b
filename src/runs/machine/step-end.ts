// What follows when a role's work is accepted: the next step, or a way back to the author.

import { fixRequest } from "../../gate/text/findings.ts";
import type { Finding } from "../../store/findings.ts";
import { agentStepOf, planOf, type Run, roleOf } from "../../store/run.ts";
import type { Prompt, Work } from "../../store/work.ts";
import { type Change, type Context, event, preceded } from "./change.ts";
import * as endings from "./endings.ts";
import { advance, type Running, sendBack } from "./pipeline.ts";
import { stopWith } from "./stopping.ts";

export function completeStep(running: Running, words: string, context: Context): Change {
  const { run, work } = running;

  if (work.changeCount === 0 && work.goal.kind === "issue" && !mayYetChange(run, work)) {
    const noChange = work.wasWrappedUp ? endings.noChangeAtLimit : endings.noChange;
    const ending = agentStepOf(run).posts ? endings.posted : noChange(work.summary ?? words);
    return stopWith(running, ending, context);
  }

  const payload = { commit: work.head, count: work.changeCount, files: work.changes };
  return preceded([event("run.changes", payload)], advance(running, context));
}

/** Once the author has found nothing to change, there is nothing to review or to document. */
function mayYetChange(run: Run, work: Work): boolean {
  const later = planOf(run)
    .steps.slice(work.step + 1)
    .filter((step) => step.kind === "agent");
  return agentStepOf(run).changes ? later.length > 0 : later.some(({ changes }) => !changes);
}

/** `confirmed` are the findings that the gate has proved. */
export function heedReview(
  running: Running,
  comments: string[],
  confirmed: Finding[],
  context: Context,
): Change {
  const { run, work } = running;
  const reasons = [...confirmed.map(({ title }) => title), ...comments]
    .map((it) => `- ${it}`)
    .join("\n");
  if (work.sendBacks >= planOf(run).sendBacks) {
    return stopWith(running, endings.sentBack(work, reasons), context);
  }

  const prompts: Prompt[] = [{ kind: "send_back", by: roleOf(run), reasons }];
  if (confirmed.length > 0) prompts.push({ kind: "text", text: fixRequest(confirmed) });
  const counted = { ...running, work: { ...work, sendBacks: work.sendBacks + 1 } };
  return sendBack(counted, "send_back", prompts, context);
}
