import { setTimeout as sleep } from "node:timers/promises";
import { createSchedule } from "../../api/operations/schedule.ts";
import { bodyOf, CHORE, FLEET_ISSUES, RESEARCH } from "../../demo/fleet-issues.ts";
import type { HubIssue } from "../../demo/github/state.ts";
import { call } from "../client.ts";
import type { Stage } from "./stage.ts";

/** Opens the fleet's issues. With a real model, each run is the visitor's to start and pay for. */
export async function startFleet({ github, project }: Stage, live: boolean): Promise<void> {
  const issues = [
    ...FLEET_ISSUES.map((it) => ({ ...it, body: bodyOf(it) })),
    { ...RESEARCH, body: "Many carts are left at the address form.", label: "agent:scholar" },
  ];
  for (const { repo, title, body, label } of issues) {
    const issue = github.find(repo)?.openIssue(title, body);
    if (label && !live) issue?.label(label);
  }

  const schedules = [
    { name: "changelog", repo: CHORE.repo, every: "90s", issue: CHORE.title, paused: live },
    { name: "nightly-tests", repo: "acme/web", cron: "0 3 * * *", command: "npm test" },
    { name: "site-is-up", every: "30s", http: `${github.url}/` },
  ];
  for (const schedule of schedules) await call(project, createSchedule, schedule);
}

/** Plays a colleague who merges the routine pull requests, and leaves the rest to the visitor. */
export async function mergeRoutineWork(
  { github, project }: Stage,
  signal: AbortSignal,
): Promise<void> {
  const routine = [CHORE, ...FLEET_ISSUES.filter(({ plot }) => plot === "merged")];
  const isRoutine = ({ title }: HubIssue): boolean => routine.some((it) => it.title === title);

  while (!signal.aborted) {
    for (const { repo: name, issue, pullRequest: pr } of project.store.runs.list({
      state: "in_review",
      limit: 100,
    })) {
      const repo = github.find(name);
      const pull = repo?.pulls().find(({ number }) => number === pr?.number);
      if (repo && pull?.open && isRoutine(repo.issue(issue))) pull.merge();
    }
    await sleep(1000);
  }
}
