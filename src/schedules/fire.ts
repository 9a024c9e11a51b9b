import { messageOf, PermanentError } from "../errors/errors.ts";
import type { Firing } from "../store/firings.ts";
import type { Failing } from "../store/schedules.ts";
import { clip } from "../text/text.ts";
import type { Outcome, Turn } from "./actions/action.ts";
import { httpAction } from "./actions/http.ts";
import { issueAction } from "./actions/issue.ts";
import { promptAction } from "./actions/prompt.ts";
import { reportAction } from "./actions/report.ts";
import { commandAction } from "./actions/sandbox.ts";
import { noteFailure, noteRecovery } from "./alerts.ts";
import { problemWith } from "./problems.ts";
import { actionOf, originOf } from "./schedule.ts";

const MAX_OUTPUT = 64_000;

/** Takes a firing from queued to its end. After an abort it writes nothing more. */
export async function fire(turn: Turn): Promise<void> {
  const { parts, schedules, firing, signal } = turn;
  const startedAt = Date.now();
  const started_at = new Date(startedAt).toISOString();
  schedules.history.update(firing.id, { status: "running", started_at });

  const outcome = await act(turn).catch(
    (error): Outcome => ({ status: "failed", summary: explain(error) }),
  );
  if (signal.aborted) return;

  const { status, summary, output = "", issueUrl = null, openIssue } = outcome;
  const ended: Firing = {
    ...firing,
    status,
    started_at,
    duration_ms: Date.now() - startedAt,
    cost_usd: parts.store.spend.usd({ run: firing.id }),
    summary: clip(parts.masker.text(summary), 1000),
    output: clip(parts.masker.text(output), MAX_OUTPUT),
    issue_url: issueUrl,
  };

  // The outage is stored before GitHub is asked, so that its issue has one name for good.
  const failing = parts.store.db.transaction(() => {
    if (!openIssue) finish(ended, turn);
    return track(ended, turn);
  });
  if (!openIssue) return;

  try {
    if (failing?.announced) ended.issue_url = await openIssue(failing);
  } catch (error) {
    ended.summary += ` Its issue is not open yet. ${parts.masker.text(explain(error))}`;
  }
  if (!signal.aborted) finish(ended, turn);
}

async function act(turn: Turn): Promise<Outcome> {
  const problem = problemWith(turn.definition, turn.parts.config());
  if (problem) throw new Error(problem);

  const { issue, command = "", prompt, http, report } = turn.definition;
  if (issue) return issueAction(issue, turn);
  if (prompt) return promptAction(prompt, turn);
  if (http) return httpAction(http, turn);
  return report ? reportAction(report, turn) : commandAction(command, turn);
}

function explain(error: unknown): string {
  return error instanceof PermanentError ? `${error.message} ${error.advice}` : messageOf(error);
}

/** Follows the schedule into and out of failure. */
function track(ended: Firing, { parts: { store }, schedules }: Turn): Failing | undefined {
  const schedule = schedules.table.get(ended.schedule);
  if (!schedule || ended.status === "skipped") return schedule?.failing;

  const failing = ended.status === "failed" ? noteFailure(store, schedule, ended) : undefined;
  if (!failing) noteRecovery(store, schedule, ended);
  if (failing || schedule.failing) schedules.table.put({ ...schedule, failing });
  return failing;
}

function finish(ended: Firing, { parts, schedules, definition }: Turn): void {
  schedules.history.update(ended.id, ended);
  // A check may fire each second, and has news only when it fails or recovers.
  if (definition.http) return;

  const { id, schedule, status, summary, duration_ms, cost_usd, issue_url } = ended;
  const action = actionOf(definition);
  const message = `The schedule ${schedule} fired. ${summary}`;
  parts.store.events.append(originOf(definition), {
    type: "schedule.fired",
    payload: { schedule, action, firing: id, status, duration_ms, cost_usd, issue_url, message },
  });
}
