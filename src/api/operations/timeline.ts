import * as z from "zod";
import { repoName } from "../../config/repo-name.ts";
import { duration, numeric, plural } from "../../config/units.ts";
import type { StoredEvent } from "../../protocol/events.ts";
import { STATUSES, type Status, statusOf } from "../../store/run.ts";
import type { Store } from "../../store/store.ts";
import { operation } from "../operation.ts";
import { findRun, getRun, viewOf } from "./runs.ts";

const stateChange = z.object({
  state: z.enum(STATUSES),
  phase: z.string(),
  role: z.string(),
  purpose: z.string().optional().describe("What an agent's turn is for, such as task or repair"),
  attempt: z.number(),
});

const subIssue = z.object({ number: z.number(), title: z.string(), url: z.string() });

const step = stateChange.extend({
  started_at: z.string(),
  ended_at: z.string().nullable(),
  outcome: z.enum(["done", "failed", "cancelled"]).nullable(),
  sub_issues: z.array(
    subIssue.extend({ run: z.object({ id: z.string(), state: z.enum(STATUSES) }).nullable() }),
  ),
});
type Step = z.infer<typeof step>;

/** Each stretch that a run spent in one phase and role, over all of its attempts. */
function stepsOf(runId: string, store: Store): Step[] {
  const steps: Step[] = [];
  const type = ["run.state", "gate.result", "run.sub_issue"];

  for (const event of [...store.events.pages({ run: runId, type })].flat()) {
    const last = steps.at(-1);
    if (event.type === "run.sub_issue") {
      // The orchestrator opens them after the turn that asked for them.
      const author = steps.findLast(({ phase }) => phase === "working") ?? last;
      author?.sub_issues.push(subIssueOf(event, store));
    } else if (event.type === "gate.result") {
      if (last && event.payload.passed === false) last.outcome = "failed";
    } else {
      const change = stateChange.parse(event.payload);
      if (last) endStep(last, change.state, event.ts);
      if (change.phase === "stopping" || change.phase === "ended") continue;
      steps.push({
        ...change,
        started_at: event.ts,
        ended_at: null,
        outcome: null,
        sub_issues: [],
      });
    }
  }
  return steps;
}

function endStep(last: Step, nextState: Status, at: string): void {
  last.ended_at ??= at;
  last.outcome ??= "done";
  if (nextState === "failed" || nextState === "cancelled") last.outcome = nextState;
}

function subIssueOf({ repo, payload }: StoredEvent, store: Store): Step["sub_issues"][number] {
  const issue = subIssue.parse(payload);
  const run = store.runs.latest(repo, issue.number);
  return { ...issue, run: run ? { id: run.id, state: statusOf(run) } : null };
}

export const getRunSteps = operation({
  name: "get_run_steps",
  description: "Gives the steps that a run has taken, with the sub-issues that each opened.",
  method: "GET",
  path: "/api/runs/:id/steps",
  input: z.object({ id: z.string() }),
  output: z.object({ steps: z.array(step), issue_url: z.string().nullable() }),
  summary: ({ steps }) =>
    steps.map(({ phase, outcome }) => `${phase} (${outcome ?? "now"})`).join(", "),
  run({ id }, { store }) {
    const run = findRun(store, id);
    return {
      steps: stepsOf(run.id, store),
      issue_url: run.plan ? `${run.plan.webUrl}/issues/${run.issue}` : null,
    };
  },
});

const span = step.pick({ state: true, started_at: true, ended_at: true });

/** Steps in the same state that follow one another are one span. */
function spansOf(steps: Step[]): z.infer<typeof span>[] {
  const spans: z.infer<typeof span>[] = [];
  for (const { state, started_at, ended_at } of steps) {
    const last = spans.at(-1);
    if (last?.state === state && last.ended_at === started_at) last.ended_at = ended_at;
    else spans.push({ state, started_at, ended_at });
  }
  return spans;
}

export const getTimeline = operation({
  name: "get_timeline",
  description: "Gives the runs that were live in a recent period, with their time in each state.",
  method: "GET",
  path: "/api/timeline",
  input: z.object({
    since: duration.prefault("24h").describe("How far back, such as 6h or 7d"),
    repo: repoName.optional(),
    limit: numeric(z.int().min(1).max(1000)).default(200),
  }),
  output: z.object({
    from: z.string(),
    to: z.string(),
    runs: z.array(z.object({ run: getRun.output, trigger: z.string(), spans: z.array(span) })),
    more: z.boolean().describe("Whether older runs were left out for the limit"),
  }),
  summary: ({ runs, from }) => `${plural(runs.length, "run")} since ${from}.`,
  run({ since, repo, limit }, { store }) {
    const to = Date.now();
    const from = Math.max(0, to - since);
    const rows = store.runs.list({ repo, liveSince: from, limit: limit + 1 });

    return {
      from: new Date(from).toISOString(),
      to: new Date(to).toISOString(),
      runs: rows.slice(0, limit).map((run) => {
        const spans = spansOf(stepsOf(run.id, store));
        return { run: viewOf(run, store), trigger: run.trigger.kind, spans };
      }),
      more: rows.length > limit,
    };
  },
});
