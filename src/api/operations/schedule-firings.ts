import * as z from "zod";
import { describeTrigger, localTime, timezone } from "../../config/schedule-trigger.ts";
import { definition, definitionShape } from "../../config/schedules.ts";
import { plural } from "../../config/units.ts";
import { section } from "../../config/yaml-file.ts";
import { renderFleetReport } from "../../reports/render.ts";
import { Schedules } from "../../schedules/schedules.ts";
import { nextTimes } from "../../schedules/view.ts";
import { firing } from "../../store/firings.ts";
import { type Operation, operation, whileServing } from "../operation.ts";
import { pageInput, pageOf } from "../paging.ts";
import { findSchedule, named, noSchedule, schedulesOf, shown } from "./schedule-context.ts";

export const runSchedule = operation({
  name: "run_schedule",
  description: "Fires a schedule now, even a paused one. Its history then has the result.",
  method: "POST",
  path: "/api/schedules/:name/run",
  input: named,
  output: firing,
  summary: ({ schedule, id }) => `Started ${schedule} as ${id}.`,
  run: ({ name }, context) => whileServing(context).scheduler.runNow(findSchedule(name, context)),
});

export const dryRunSchedule = operation({
  name: "dry_run_schedule",
  description:
    "Says when a definition would fire and what it would do, and stores nothing. An http check " +
    "is really made. With only a name, it takes the schedule of that name.",
  method: "POST",
  path: "/api/schedules/dry-run",
  input: section(definitionShape),
  output: z.object({
    when: z.string(),
    next_times: z.array(z.string()),
    status: z.enum(["ok", "failed", "skipped"]),
    summary: z.string(),
    output: z.string(),
  }),
  summary: ({ when, next_times, summary, output }) =>
    `${when}. Next: ${next_times.join(", ") || "never"}\n${summary}\n\n${output}`.trim(),

  async run({ name, ...fields }, context) {
    const { store, config } = context;
    // Not `schedulesOf`, which would store the config's schedules.
    const schedules = new Schedules(context);
    const stored = Object.keys(fields).length === 0 ? schedules.table.get(name) : undefined;
    const given =
      Object.keys(fields).length > 0
        ? definition.parse({ name, ...fields })
        : (config().schedules.find((it) => it.name === name) ??
          (stored && schedules.definitionOf(stored)));
    const planned = schedules.plan(given ?? noSchedule(name), stored);

    const { dryRun } = await import("../../schedules/dry-run.ts");
    const preview = await dryRun(planned.definition, config(), (scope, format) =>
      renderFleetReport(store, scope, format),
    );
    const when = describeTrigger(planned.definition);
    return shown({ when, next_times: nextTimes(planned), ...preview }, context);
  },
});

export const scheduleHistory = operation({
  name: "get_schedule_history",
  description: "Lists a schedule's firings with status, duration, cost and output, newest first.",
  method: "GET",
  path: "/api/schedules/:name/history",
  input: named.extend({ status: firing.shape.status.optional(), ...pageInput }),
  output: z.object({ firings: z.array(firing), next: z.string().nullable() }),
  summary: ({ firings }) =>
    firings.map(({ due_at, status, summary }) => `${due_at} ${status} ${summary}`).join("\n") ||
    "It has no history.",
  run({ name, ...filter }, context) {
    findSchedule(name, context);
    const { history } = schedulesOf(context);
    const page = pageOf(filter.limit, (limit) => history.list(name, { ...filter, limit }));
    return { firings: page.items, next: page.next };
  },
});

export const clearScheduleHistory = operation({
  name: "clear_schedule_history",
  description: "Forgets a schedule's finished firings.",
  method: "DELETE",
  path: "/api/schedules/:name/history",
  input: named,
  output: z.object({ cleared: z.number() }),
  summary: ({ cleared }) => `Cleared ${plural(cleared, "firing")}.`,
  run: ({ name }, context) => ({
    cleared: schedulesOf(context).history.clear(findSchedule(name, context).name),
  }),
});

export const currentTime = operation({
  name: "get_current_time",
  description: "Gives the time by the clock that schedules follow.",
  method: "GET",
  path: "/api/time",
  input: z.object({ timezone: timezone.optional().describe("Else that of the config") }),
  output: z.object({
    utc: z.string(),
    local: z.string(),
    weekday: z.string(),
    timezone: z.string(),
  }),
  summary: ({ weekday, local, timezone }) => `${weekday} ${local} (${timezone})`,
  run(input, { config }) {
    const timeZone = input.timezone ?? config().scheduling.timezone;
    const now = new Date();
    return {
      utc: now.toISOString(),
      local: localTime(now.getTime(), timeZone),
      weekday: now.toLocaleDateString("en", { timeZone, weekday: "long" }),
      timezone: timeZone,
    };
  },
});

export const firingOperations: Operation[] = [
  runSchedule,
  dryRunSchedule,
  scheduleHistory,
  clearScheduleHistory,
  currentTime,
];
