// People hear once that a schedule began to fail, and once that it works again.
import { formatDuration, plural } from "../config/units.ts";
import type { Firing } from "../store/firings.ts";
import type { Failing, Schedule } from "../store/schedules.ts";
import type { Store } from "../store/store.ts";
import { actionOf, originOf } from "./schedule.ts";

export function alertKey({ id }: Failing): string {
  return `schedule:${id}:failing`;
}

/** Counts a failure, and announces the one that makes an outage. */
export function noteFailure(store: Store, schedule: Schedule, firing: Firing): Failing {
  const { name, definition, failing: before } = schedule;
  const count = (before?.count ?? 0) + 1;
  const announced = before?.announced || count >= (definition.http?.failures ?? 1);
  const failing = { id: firing.id, since: Date.now(), ...before, count, announced };
  if (!announced || before?.announced) return failing;

  const title = `The schedule ${name} is failing`;
  const detail = firing.summary;
  const message = `${title}. ${detail}`;
  const facts = { schedule: name, action: actionOf(definition), firing: firing.id };
  const origin = originOf(definition);

  store.events.append(origin, { type: "schedule.failed", payload: { ...facts, message } });
  store.inbox.add(origin, { key: alertKey(failing), kind: "alert", title, detail, data: facts });
  return failing;
}

export function noteRecovery(store: Store, schedule: Schedule, firing: Firing): void {
  const { name, definition, failing, lastIssue } = schedule;
  if (!failing?.announced) return;

  const key = `schedule:${failing.id}:recovered`;
  const title = `The schedule ${name} has recovered`;
  const lasted = formatDuration(Date.now() - failing.since);
  const detail = `It works again after ${lasted} and ${plural(failing.count, "failure")}.`;
  const facts = { schedule: name, action: actionOf(definition), firing: firing.id };
  const issue = lastIssue?.key === alertKey(failing) ? lastIssue.opened : undefined;
  const origin = originOf(definition);

  closeAlert(store, schedule);
  store.events.append(origin, {
    type: "schedule.recovered",
    payload: { ...facts, message: `${title}. ${detail}`, issue_url: issue?.url ?? null },
  });
  store.inbox.add(origin, { key, kind: "notification", title, detail, data: facts });

  // The issue stays open: closing it would cancel a run that may be mending the cause.
  if (lastIssue && issue) {
    const body = `The check \`${name}\` has recovered. ${detail}`;
    store.notices.add({ key, repo: lastIssue.repo, issue: issue.number, body });
  }
}

export function closeAlert({ inbox }: Store, { failing }: Schedule): void {
  const item = failing && inbox.byKey(alertKey(failing));
  if (item) inbox.close(item.id, { status: "expired", by: "issuedock" });
}
