import { stripVTControlCharacters } from "node:util";
import { tail } from "../text/text.ts";
import type { Repo } from "./github.ts";
import { unlessRefused } from "./refusals.ts";

/** A refusal has no ETag, so asking at each poll would use up the rate limit. */
const ASK_AGAIN_MS = 60 * 60_000;
const MAX_LOG = 8000;
const MAX_JOBS = 3;

export interface Check {
  name: string;
  /** "void" says nothing about the commit: it was cancelled, or waits for a person. */
  state: "passed" | "skipped" | "failed" | "pending" | "void";
  /** Why it failed, as far as GitHub tells. */
  log(): Promise<string>;
}

const STATES: Record<string, Check["state"]> = {
  success: "passed",
  neutral: "skipped",
  skipped: "skipped",
  failure: "failed",
  error: "failed",
  timed_out: "failed",
  startup_failure: "failed",
  pending: "pending",
};

const stateOf = (conclusion: string | null): Check["state"] =>
  STATES[conclusion ?? "pending"] ?? "void";

/** Stands for checks that the token may not see. They could be red, so the commit is not green. */
const UNREADABLE: Check = { name: "unreadable", state: "void", log: async () => "" };

const refusedAt = new WeakMap<Repo, number>();

/** The newest result of each check on a commit. */
export async function listChecks(repo: Repo, commit: string): Promise<Check[]> {
  // A fine-grained token cannot read check runs, but it can read the workflows behind them.
  const mayAsk = Date.now() - (refusedAt.get(repo) ?? 0) > ASK_AGAIN_MS;
  const runs = mayAsk ? await unlessRefused(checkRuns(repo, commit)) : undefined;
  if (mayAsk && !runs) refusedAt.set(repo, Date.now());

  return [
    ...(runs ?? (await unlessRefused(workflowRuns(repo, commit))) ?? [UNREADABLE]),
    ...((await unlessRefused(statuses(repo, commit))) ?? [UNREADABLE]),
  ];
}

async function checkRuns(repo: Repo, ref: string): Promise<Check[]> {
  const { api, params } = repo;
  const runs = await api.paginate(api.checks.listForRef, { ...params, ref, per_page: 100 });

  return runs
    .filter(({ head_sha }) => head_sha === ref)
    .map(({ id, name, conclusion, output, app }) => ({
      name,
      state: stateOf(conclusion),
      async log() {
        // The check run of an Actions job has the job's id.
        const log = !app || app.slug === "github-actions" ? await jobLog(repo, Number(id)) : "";
        const said = [output?.title, output?.summary, output?.text].filter(Boolean).join("\n");
        return `${failingPart(said)}\n${log}`.trim();
      },
    }));
}

async function workflowRuns(repo: Repo, head_sha: string): Promise<Check[]> {
  const { api, params } = repo;
  const query = { ...params, head_sha, per_page: 100 };
  const runs = (await api.paginate(api.actions.listWorkflowRunsForRepo, query))
    .filter((run) => run.head_sha === head_sha)
    .sort((a, b) => Number(a.id) - Number(b.id));
  const newest = new Map(runs.map((run) => [`${run.workflow_id} ${run.event}`, run]));

  return [...newest.values()].map(({ id, name, conclusion }) => ({
    name: name ?? "workflow",
    state: stateOf(conclusion),
    async log() {
      const jobs = await unlessRefused(
        api.paginate(api.actions.listJobsForWorkflowRun, { ...params, run_id: Number(id) }),
      );
      const failed = (jobs ?? []).filter((job) => stateOf(job.conclusion) === "failed");
      const logs = failed
        .slice(0, MAX_JOBS)
        .map(async (job) => `${job.name}:\n${await jobLog(repo, Number(job.id))}`);
      return (await Promise.all(logs)).join("\n\n");
    },
  }));
}

/** The combined state is not used, because it is "pending" for a commit with no statuses at all. */
async function statuses(repo: Repo, ref: string, page = 1): Promise<Check[]> {
  const { api, params } = repo;
  const { data } = await api.repos.getCombinedStatusForRef({ ...params, ref, per_page: 100, page });
  const checks = data.statuses.map(({ context, state, description, target_url }) => ({
    name: context,
    state: stateOf(state),
    log: async () => [description, target_url].filter(Boolean).join("\n"),
  }));
  return page * 100 < data.total_count
    ? [...checks, ...(await statuses(repo, ref, page + 1))]
    : checks;
}

async function jobLog({ api, params }: Repo, job_id: number): Promise<string> {
  const answer = await unlessRefused(
    api.actions.downloadJobLogsForWorkflowRun({ ...params, job_id }),
  );
  const log: unknown = answer?.data ?? "";
  return failingPart(log instanceof ArrayBuffer ? new TextDecoder().decode(log) : String(log));
}

/** What leads up to the last error. A log ends with clean-up steps, which say nothing. */
function failingPart(log: string): string {
  const text = stripVTControlCharacters(log).replace(/^\ufeff?\d{4}-[\d-]+T[\d:.]+Z /gm, "");
  const error = text.lastIndexOf("##[error]");
  const end = error < 0 ? -1 : text.indexOf("\n", error);
  return tail(end < 0 ? text : text.slice(0, end), MAX_LOG).trim();
}
