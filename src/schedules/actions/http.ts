import type { Check } from "../../config/schedule-actions.ts";
import { localTime } from "../../config/schedule-trigger.ts";
import type { Failing } from "../../store/schedules.ts";
import { alertKey } from "../alerts.ts";
import { describeVerdict, runCheck } from "../check.ts";
import { draftOutage, evidence } from "../issue-text.ts";
import type { Outcome, Turn } from "./action.ts";
import { openOnce } from "./issue.ts";

export async function httpAction(check: Check, turn: Turn): Promise<Outcome> {
  const { definition, parts, signal } = turn;
  const verdict = await runCheck(check, definition, parts.config().scheduling.allowed_urls, signal);
  const summary = describeVerdict(verdict);
  if (verdict.problems.length === 0) return { status: "ok", summary };

  // Before the body is cut for the issue, because half a secret would not be recognised.
  const body = parts.masker.text(verdict.body);
  const openIssue = async (failing: Failing): Promise<string> => {
    const draft = draftOutage(check, definition, failing.since);
    const since = localTime(failing.since, definition.timezone);
    const text = `${draft.body}\n\n${evidence(check, { ...verdict, body }, since)}`;
    return (await openOnce(alertKey(failing), { ...draft, body: text }, turn)).url;
  };
  return { status: "failed", summary, output: body, openIssue: check.issue && openIssue };
}
