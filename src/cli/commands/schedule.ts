import { setTimeout as sleep } from "node:timers/promises";
import { stringify } from "yaml";
import * as z from "zod";
import type { Operation } from "../../api/operation.ts";
import {
  createSchedule,
  deleteSchedule,
  describeSwitches,
  getSchedule,
  listSchedules,
  pauseAll,
  pauseSchedule,
  resumeAll,
  resumeSchedule,
  updateSchedule,
} from "../../api/operations/schedule.ts";
import {
  clearScheduleHistory,
  currentTime,
  dryRunSchedule,
  runSchedule,
  scheduleHistory,
} from "../../api/operations/schedule-firings.ts";
import { localTime } from "../../config/schedule-trigger.ts";
import { formatDuration, formatUsd } from "../../config/units.ts";
import { UsageError } from "../../errors/errors.ts";
import type { ScheduleView } from "../../schedules/view.ts";
import { type Firing, History, isLive } from "../../store/firings.ts";
import { readAddress } from "../address.ts";
import { call, callAndPrint } from "../client.ts";
import type { Options } from "../lazy.ts";
import { Project } from "../project.ts";
import { type DefinitionFlags, fieldsFrom } from "../schedule-flags.ts";
import { oneLine, paint, printable, printJson, printTable } from "../terminal.ts";

type Defining = Options & DefinitionFlags;
type Switching = Options & { repo?: string; all?: boolean };

const NOT_SERVING = 'Nothing fires until "issuedock serve" runs.';

export async function list(options: Options): Promise<void> {
  const page = await call(new Project(options.config), listSchedules, options);
  if (options.json) return printJson(page);

  const rows = page.schedules.map((it) => [
    it.name,
    it.action,
    it.repo ?? "",
    it.failing_since ? `${it.state}, ${paint("red", "failing")}` : it.state,
    it.next_times[0] ?? "",
    it.last_firing?.status ?? "",
    oneLine(it.when, 80),
  ]);
  if (rows.length === 0) console.log('There are no schedules. See "issuedock schedule create -h".');
  else printTable([["NAME", "ACTION", "REPO", "STATE", "NEXT", "LAST", "WHEN"], ...rows]);

  if (describeSwitches(page.paused)) console.log(`\n${describeSwitches(page.paused)}`);
  if (page.next) console.log(`There are more: add --cursor ${page.next}`);
}

export async function get(options: Options, name: string): Promise<void> {
  const view = await call(new Project(options.config), getSchedule, { name });
  printSchedule(view, options);
  if (options.json) return;

  const { last_firing: last, failing_since, timezone } = view;
  if (last) console.log(`Last: ${last.status}. ${oneLine(last.summary, 500)}`);
  if (failing_since) console.log(`Failing since ${localTime(failing_since, timezone)}`);
  console.log(`\n${printable(stringify(view.definition)).trimEnd()}`);
}

export async function create(options: Defining, name: string): Promise<void> {
  const project = new Project(options.config);
  printSchedule(await define(project, createSchedule, { ...fieldsFrom(options), name }), options);
  if (!readAddress(project.file.dataDir)) console.error(NOT_SERVING);
}

export async function update(options: Defining, name: string): Promise<void> {
  const project = new Project(options.config);
  const { definition } = await call(project, getSchedule, { name });
  const changes = fieldsFrom(options, definition);
  if (Object.keys(changes).length === 0) throw new UsageError("Say what to change.");

  printSchedule(await define(project, updateSchedule, { ...changes, name }), options);
}

export async function dryRun(options: Defining, name: string): Promise<void> {
  const project = new Project(options.config);
  const preview = await define(project, dryRunSchedule, { ...fieldsFrom(options), name });

  if (options.json) printJson(preview);
  else console.log(printable(dryRunSchedule.summary(preview)));
  if (preview.status === "failed") process.exitCode = 1;
}

export function remove(options: Options, name: string): Promise<void> {
  return callAndPrint(deleteSchedule, options, { name });
}

export function pause(options: Switching, name?: string): Promise<void> {
  return flip(name ? pauseSchedule : pauseAll, options, name);
}

export function resume(options: Switching, name?: string): Promise<void> {
  return flip(name ? resumeSchedule : resumeAll, options, name);
}

export async function run(options: Options & { wait: boolean }, name: string): Promise<void> {
  if (!options.wait) return callAndPrint(runSchedule, options, { name });

  const project = new Project(options.config);
  const stored = new History(project.store.db, () => Infinity);
  let firing: Firing | undefined = await call(project, runSchedule, { name });
  while (firing && isLive(firing) && readAddress(project.file.dataDir)) {
    await sleep(200);
    firing = stored.get(firing.id);
  }
  if (!firing) throw new Error(`The firing is no longer in the history of ${name}.`);
  if (isLive(firing)) throw new Error("The orchestrator stopped before the firing ended.");

  if (options.json) printJson(firing);
  else console.log(printable(`${firing.output.trimEnd()}\n${firing.summary}`).trim());
  if (firing.status !== "ok" && firing.status !== "skipped") process.exitCode = 1;
}

export async function history(options: Options & { output?: boolean }, name: string) {
  const project = new Project(options.config);
  const page = await call(project, scheduleHistory, { ...options, name });
  if (options.json) return printJson(page);
  if (page.firings.length === 0) return console.log("It has no history.");

  const { timezone } = await call(project, getSchedule, { name });
  const cells = ({ due_at, status, cause, duration_ms: ms, cost_usd, summary }: Firing) => [
    localTime(due_at, timezone),
    status,
    cause,
    ms === null ? "" : ms < 1000 ? `${ms}ms` : formatDuration(ms),
    formatUsd(cost_usd),
    oneLine(summary),
  ];

  if (options.output) {
    for (const firing of page.firings) {
      console.log(paint("bold", cells(firing).join("  ")));
      if (firing.output) console.log(printable(firing.output).trimEnd().replace(/^/gm, "  "));
    }
  } else {
    printTable([["DUE", "STATUS", "CAUSE", "TOOK", "COST", "SUMMARY"], ...page.firings.map(cells)]);
  }
  if (page.next) console.log(`There are more: add --cursor ${page.next}`);
}

export function clearHistory(options: Options, name: string): Promise<void> {
  return callAndPrint(clearScheduleHistory, options, { name });
}

export function time(options: Options): Promise<void> {
  return callAndPrint(currentTime, options);
}

/** Names the whole path of a wrong field, because a definition is nested. */
async function define<Output>(
  project: Project,
  operation: Operation<z.ZodObject, Output>,
  fields: object,
): Promise<Output> {
  try {
    operation.input.parse(fields);
    return await call(project, operation, fields);
  } catch (error) {
    if (!(error instanceof z.ZodError)) throw error;
    const lines = error.issues.map(
      ({ path, message }) => `${z.core.toDotPath(path) || "schedule"}: ${message}`,
    );
    throw new UsageError(lines.join("\n"));
  }
}

async function flip(operation: Operation, options: Switching, name?: string): Promise<void> {
  const { config, json, repo, all } = options;
  if ([name, repo, all].filter(Boolean).length !== 1) {
    throw new UsageError("Give one of: a schedule's name, --repo OWNER/REPO, --all.");
  }
  const output = await call(new Project(config), operation, name ? { name } : { repo });
  if (json) printJson(output);
  else console.log(printable(operation.summary(output)));
}

function printSchedule(view: ScheduleView, { json }: Options): void {
  if (json) return void printJson(view);

  console.log(`${paint("bold", view.name)} (${view.action}, ${view.state}): ${oneLine(view.when)}`);
  for (const [at, time] of view.next_times.entries()) {
    console.log(`${at === 0 ? "Next:" : "     "} ${time}`);
  }
}
