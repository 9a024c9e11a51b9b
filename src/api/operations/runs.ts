import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import * as z from "zod";
import { readIssueName, repoName } from "../../config/repo-name.ts";
import { numeric } from "../../config/units.ts";
import { Conflict } from "../../errors/errors.ts";
import { stoppedBy } from "../../runs/machine/endings.ts";
import { sandboxName } from "../../runs/names.ts";
import { record } from "../../runs/record.ts";
import {
  endingOf,
  isLive,
  isSettled,
  latestWorkOf,
  type Run,
  roleOf,
  STATUSES,
  statusOf,
} from "../../store/run.ts";
import type { Store } from "../../store/store.ts";
import { NotFound, type Operation, operation, whileServing } from "../operation.ts";
import { pageInput, pageOf } from "../paging.ts";

const CANCEL_WAIT_MS = 25_000;

const runView = z.object({
  id: z.string(),
  repo: z.string(),
  issue: z.number(),
  subject: z.enum(["issue", "pull"]).describe("What `issue` is the number of"),
  title: z.string(),
  role: z.string(),
  state: z.enum(STATUSES),
  phase: z.string(),
  reason: z.string().nullable(),
  branch: z.string(),
  pr_url: z.string().nullable(),
  cost_usd: z.number(),
  attempt: z.number(),
  repairs: z.number(),
  step: z.string().describe("The role that is at work, where `role` is a pipeline"),
  rounds: z.number(),
  blocked_by: z.array(z.string()),
  sandbox: z.string().nullable(),
  started_by: z.string(),
  trace_id: z.string(),
  created_at: z.string(),
  ended_at: z.string().nullable(),
});
export type RunView = z.infer<typeof runView>;

export function viewOf(run: Run, store: Store): RunView {
  const { id, repo, issue, role, state, branch, attempt, pullRequest } = run;
  return {
    id,
    repo,
    issue,
    subject: run.subject,
    title: run.text.title,
    role,
    state: statusOf(run),
    phase: state.phase,
    reason: endingOf(run)?.reason ?? null,
    branch,
    pr_url: pullRequest?.url ?? null,
    cost_usd: Number(store.spend.usd({ run: id }).toFixed(6)),
    attempt,
    repairs: latestWorkOf(run)?.repairs ?? 0,
    step: roleOf(run),
    rounds: pullRequest?.rounds ?? 0,
    blocked_by: state.phase === "queued" ? state.blockedBy : [],
    sandbox: run.plan && !isSettled(run) ? sandboxName(run) : null,
    started_by: run.trigger.by,
    trace_id: run.traceId,
    created_at: new Date(run.createdAt).toISOString(),
    ended_at: isLive(run) ? null : new Date(run.movedAt).toISOString(),
  };
}

/** By its id, or as `owner/repo#N` for that issue's latest run. */
export function findRun(store: Store, name: string): Run {
  const issue = readIssueName(name);
  const run = issue ? store.runs.latest(issue.repo, issue.issue) : store.runs.get(name.trim());
  if (!run) throw new NotFound(`There is no run "${name}". "issuedock runs" lists them.`);
  return run;
}

function describeRun({ id, repo, issue, state, attempt, reason }: RunView): string {
  return `${id} (${repo}#${issue}) is ${state}${attempt > 1 ? `, on attempt ${attempt}` : ""}. ${reason ?? ""}`.trim();
}

const oneRun = z.object({
  id: z.string().describe("A run's id, or OWNER/REPO#N for that issue's latest run"),
});
const issueNumber = numeric(z.int().positive());

export const listRuns = operation({
  name: "list_runs",
  description: "Lists runs, newest first.",
  method: "GET",
  path: "/api/runs",
  input: z.object({
    repo: repoName.optional(),
    issue: issueNumber.optional(),
    state: z.enum(STATUSES).optional(),
    ...pageInput,
  }),
  output: z.object({ runs: z.array(runView), next: z.string().nullable() }),
  summary: ({ runs }) => runs.map(describeRun).join("\n") || "There are no such runs.",
  run(filter, { store }) {
    const { items, next } = pageOf(filter.limit, (limit) => store.runs.list({ ...filter, limit }));
    return { runs: items.map((run) => viewOf(run, store)), next };
  },
});

export const getRun = operation({
  name: "get_run",
  description: "Gives one run.",
  method: "GET",
  path: "/api/runs/:id",
  input: oneRun,
  output: runView,
  summary: describeRun,
  run: ({ id }, { store }) => viewOf(findRun(store, id), store),
});

export const startRun = operation({
  name: "start_run",
  description:
    "Starts a run for an open issue, with no label. " +
    "On a pull request, the role `reviewer` asks for a review, and a message for an answer or a change.",
  method: "POST",
  path: "/api/runs",
  input: z.object({
    repo: repoName,
    issue: issueNumber,
    role: z.string().trim().toLowerCase().optional(),
    message: z.string().trim().min(1).max(20_000).optional(),
  }),
  output: runView,
  summary: describeRun,
  async run({ repo, issue, role, message }, context) {
    const run = await whileServing(context).intake.startRun(repo, issue, role, message);
    return viewOf(run, context.store);
  },
});

export const cancelRun = operation({
  name: "cancel_run",
  description: "Stops a run and removes its sandbox.",
  method: "POST",
  path: "/api/runs/:id/cancel",
  input: oneRun,
  output: runView,
  summary: describeRun,
  async run(input, { config, store, serving }) {
    const run = findRun(store, input.id);
    if (!isLive(run) && statusOf(run) !== "cancelled")
      throw new Conflict(`${run.id} has already ended.`);

    record({ config, store }, run.id, { type: "stop", ending: stoppedBy("the operator") });
    serving?.wake(run.id);
    for (let waited = 0; serving && waited < CANCEL_WAIT_MS; waited += 50) {
      if (!isLive(findRun(store, run.id))) break;
      await sleep(50);
    }
    return viewOf(findRun(store, run.id), store);
  },
});

export const retryRun = operation({
  name: "retry_run",
  description:
    "Queues an ended run again. It goes on from the work that was kept. " +
    "For a run in review, tries the feedback that failed again.",
  method: "POST",
  path: "/api/runs/:id/retry",
  input: oneRun,
  output: runView,
  summary: describeRun,
  run: ({ id }, { store, config }) =>
    viewOf(record({ config, store }, findRun(store, id).id, { type: "retry" }), store),
});

export const steerRun = operation({
  name: "steer_run",
  description:
    "Sends a message to a run's agent, as `/agent …` does. " +
    "It answers the agent's question, if one is open.",
  method: "POST",
  path: "/api/runs/:id/steer",
  input: oneRun.extend({ message: z.string().trim().min(1).max(20_000) }),
  output: runView,
  summary: ({ id }) => `Sent the message to ${id}.`,
  run({ id: name, message: body }, { config, store, serving }) {
    const { id } = findRun(store, name);
    const message = { key: `message:${randomUUID()}`, by: "the operator", at: Date.now(), body };
    record({ config, store }, id, { type: "message", message });
    serving?.wake(id);
    return viewOf(findRun(store, id), store);
  },
});

export const runOperations: Operation[] = [
  listRuns,
  getRun,
  startRun,
  cancelRun,
  retryRun,
  steerRun,
];
