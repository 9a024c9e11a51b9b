import * as z from "zod";
import { ACTIONS } from "../config/schedule-actions.ts";
import { describeTrigger, localTime, timesFrom } from "../config/schedule-trigger.ts";
import { firing } from "../store/firings.ts";
import type { Schedule } from "../store/schedules.ts";
import { actionOf, HIDDEN, withHeaders } from "./schedule.ts";
import type { Schedules } from "./schedules.ts";

export const scheduleView = z.object({
  name: z.string(),
  repo: z.string().nullable(),
  source: z.enum(["config", "api"]),
  state: z.enum(["active", "paused", "finished"]),
  paused_by: z.enum(["schedule", "repo", "all"]).nullable(),
  action: z.enum(ACTIONS),
  when: z.string().describe("The trigger, in words"),
  timezone: z.string(),
  next_times: z.array(z.string()).describe("Up to three, in its own time zone"),
  failing_since: z.string().nullable(),
  last_firing: firing.omit({ output: true }).nullable(),
  definition: z.record(z.string(), z.unknown()).describe("As create_schedule takes it"),
  created_at: z.string(),
});
export type ScheduleView = z.infer<typeof scheduleView>;

export function viewOf(schedule: Schedule, { table, history }: Schedules): ScheduleView {
  const { name, source, definition, nextAt, failing, createdAt } = schedule;
  const pausedBy = table.pausedBy(schedule);
  const [last] = [...history.live(name), ...history.list(name, { limit: 1 })];

  return {
    name,
    repo: definition.repo ?? null,
    source,
    state: nextAt === undefined ? "finished" : pausedBy ? "paused" : "active",
    paused_by: pausedBy ?? null,
    action: actionOf(definition),
    when: describeTrigger(definition),
    timezone: definition.timezone,
    next_times: pausedBy ? [] : nextTimes(schedule),
    failing_since: failing ? new Date(failing.since).toISOString() : null,
    last_firing: scheduleView.shape.last_firing.parse(last ?? null),
    definition: { ...withHeaders(definition, () => HIDDEN), paused: schedule.paused || undefined },
    created_at: new Date(createdAt).toISOString(),
  };
}

export function nextTimes({ definition, nextAt }: Schedule): string[] {
  const times = nextAt === undefined ? [] : timesFrom(definition, nextAt, 3);
  return times.map((at) => localTime(at, definition.timezone));
}
