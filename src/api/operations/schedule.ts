import * as z from "zod";
import { repoName } from "../../config/repo-name.ts";
import { definition, definitionShape, scheduleName } from "../../config/schedules.ts";
import { section } from "../../config/yaml-file.ts";
import { type ScheduleView, scheduleView, viewOf } from "../../schedules/view.ts";
import type { Schedule } from "../../store/schedules.ts";
import { ALL } from "../../store/schedules.ts";
import { type Context, type Operation, operation } from "../operation.ts";
import { pageInput, pageOf } from "../paging.ts";
import { findSchedule, named, schedulesOf, shown } from "./schedule-context.ts";
import { firingOperations } from "./schedule-firings.ts";

const switches = z.object({ all: z.boolean(), repos: z.array(z.string()) });

/** Each field may be left out, to keep it, or be null, to take it away. */
const changes = Object.fromEntries(
  Object.entries(definitionShape).map(([key, schema]) => [key, schema.nullable()]),
);

function describe(view: ScheduleView): string {
  const { name, repo, action, when, paused_by, next_times } = view;
  const paused = {
    schedule: "It is paused.",
    repo: `It is paused, with all of ${repo}.`,
    all: "It is paused, with all schedules.",
  };
  const next = paused_by ? paused[paused_by] : `Next: ${next_times.join(", ") || "never"}`;
  return `${name} (${action}): ${when}. ${next}`;
}

function show(schedule: Schedule, context: Context): ScheduleView {
  return shown(viewOf(schedule, schedulesOf(context)), context);
}

function switchesOf(context: Context): z.infer<typeof switches> {
  const scopes = schedulesOf(context).table.switches();
  return { all: scopes.includes(ALL), repos: scopes.filter((scope) => scope !== ALL) };
}

export function describeSwitches({ all, repos }: z.infer<typeof switches>): string {
  const some = repos.length > 0 ? `The schedules of ${repos.join(", ")} are paused.` : "";
  return `${all ? "All schedules are paused." : ""} ${some}`.trim();
}

export const listSchedules = operation({
  name: "list_schedules",
  description: "Lists schedules by name, and says which switches have paused them.",
  method: "GET",
  path: "/api/schedules",
  input: z.object({ repo: repoName.optional(), ...pageInput }),
  output: z.object({
    schedules: z.array(scheduleView),
    paused: switches,
    next: z.string().nullable(),
  }),
  summary: ({ schedules }) => schedules.map(describe).join("\n") || "There are no schedules.",
  run(filter, context) {
    const schedules = schedulesOf(context);
    const { items, next } = pageOf(filter.limit, (limit) =>
      schedules.table.list({ ...filter, limit }).map((it) => ({ ...it, id: it.name })),
    );
    const views = items.map((it) => viewOf(it, schedules));
    return { schedules: shown(views, context), paused: switchesOf(context), next };
  },
});

export const getSchedule = operation({
  name: "get_schedule",
  description: "Gives one schedule, with its next times and its last firing.",
  method: "GET",
  path: "/api/schedules/:name",
  input: named,
  output: scheduleView,
  summary: describe,
  run: ({ name }, context) => show(findSchedule(name, context), context),
});

export const createSchedule = operation({
  name: "create_schedule",
  description:
    "Makes a schedule from one trigger (cron, every, at, delay) and one action (issue, command, " +
    "prompt, http, report). Gives its next three times.",
  method: "POST",
  path: "/api/schedules",
  input: definition,
  output: scheduleView,
  summary: (view) => `Created ${describe(view)}`,
  run: (input, context) =>
    show(schedulesOf(context).create(input, context.serving && context.sampler), context),
});

export const updateSchedule = operation({
  name: "update_schedule",
  description:
    "Changes the fields that are given. A trigger or an action replaces the old one whole, and " +
    "null takes a field away.",
  method: "PATCH",
  path: "/api/schedules/:name",
  input: section({ ...changes, name: scheduleName }),
  output: scheduleView,
  summary: (view) => `Updated ${describe(view)}`,
  run(input, context) {
    const before = findSchedule(input.name, context);
    const client = context.serving && context.sampler;
    return show(schedulesOf(context).update(before, input, client), context);
  },
});

export const deleteSchedule = operation({
  name: "delete_schedule",
  description: "Deletes a schedule with its history, and stops a firing that is at work.",
  method: "DELETE",
  path: "/api/schedules/:name",
  input: named,
  output: z.object({ deleted: z.string() }),
  summary: ({ deleted }) => `Deleted ${deleted}.`,
  run({ name }, context) {
    schedulesOf(context).delete(findSchedule(name, context));
    return { deleted: name };
  },
});

function pauseOrResume(verb: "pause" | "resume", description: string) {
  return operation({
    name: `${verb}_schedule`,
    description,
    method: "POST",
    path: `/api/schedules/:name/${verb}`,
    input: named,
    output: scheduleView,
    summary: describe,
    run: ({ name }, context) =>
      show(schedulesOf(context).setPaused(findSchedule(name, context), verb === "pause"), context),
  });
}

function pauseOrResumeAll(verb: "pause" | "resume", description: string) {
  return operation({
    name: `${verb}_all_schedules`,
    description,
    method: "POST",
    path: `/api/schedules/${verb}-all`,
    input: section({ repo: repoName.optional() }),
    output: switches,
    summary: (paused) => describeSwitches(paused) || "No switch is on.",
    run({ repo }, context) {
      schedulesOf(context).setSwitch(repo, verb === "pause");
      return switchesOf(context);
    },
  });
}

export const pauseSchedule = pauseOrResume("pause", "Pauses a schedule. What is at work goes on.");
export const resumeSchedule = pauseOrResume("resume", "Resumes a schedule at its next time.");
export const pauseAll = pauseOrResumeAll("pause", "Pauses all schedules, or one repository's.");
export const resumeAll = pauseOrResumeAll(
  "resume",
  "Turns off the switch that paused all schedules, or one repository's.",
);

export const scheduleOperations: Operation[] = [
  listSchedules,
  getSchedule,
  createSchedule,
  updateSchedule,
  deleteSchedule,
  pauseSchedule,
  resumeSchedule,
  pauseAll,
  resumeAll,
  ...firingOperations,
];
