import { messageOf } from "../errors/errors.ts";
import { failingPart, jobLog } from "./check-logs.ts";
import { isRefusal } from "./errors.ts";
import type { Repo } from "./github.ts";
import { unlessRefused } from "./refusals.ts";

const MAX_JOBS = 3;

export interface Check {
  name: string;
  /** "void" says nothing about the commit: it was cancelled, or waits for a person. */
  state: "passed" | "skipped" | "failed" | "pending" | "void";
  /** The check suite, where it is a job of Actions. */
  suite?: number;
  /** Where it is a whole workflow. */
  failedJobs?(): Promise<{ id: number; name: string }[]>;
  /** Why it failed, as far as GitHub tells. */
  log(): Promise<string>;
}

export interface Checks {
  all: Check[];
  /** The permissions for lack of which some may be missing. Those could be red. */
  unreadable: string[];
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

/** The newest result of each check on a commit. */
export async function listChecks(repo: Repo, commit: string): Promise<Checks> {
  // A fine-grained token cannot read check runs, but it can read the workflows behind them.
  const runs =
    (await unlessRefused(checkRuns(repo, commit))) ??
    (await unlessRefused(workflows(repo, commit)));
  const others = await unlessRefused(statuses(repo, commit));

  return {
    all: [...(runs ?? []), ...(others ?? [])],
    unreadable: [runs ? [] : "Actions", others ? [] : "Commit statuses"].flat(),
  };
}

/** Has a failed job run a second time. `underway` also covers a workflow that must finish first. */
export async function rerunOnce(
  repo: Repo,
  commit: string,
  { suite }: Check,
): Promise<"underway" | "no"> {
  const runs = suite ? await unlessRefused(workflowRuns(repo, commit)) : undefined;
  const run = runs?.find(({ check_suite_id }) => Number(check_suite_id) === suite);
  if (run?.status === "in_progress" || run?.status === "queued") return "underway";
  if (run?.run_attempt !== 1) return "no";

  try {
    await repo.api.actions.reRunWorkflowFailedJobs({ ...repo.params, run_id: Number(run.id) });
    return "underway";
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return /already running/i.test(messageOf(error)) ? "underway" : "no";
  }
}

/** `results` are oldest first. A later run that was skipped has tested nothing. */
function newest<T extends Check>(results: T[], keyOf: (result: T) => string): T[] {
  const latest = new Map<string, T>();
  for (const result of results) {
    const isEmpty = result.state === "skipped" && latest.get(keyOf(result))?.state !== "void";
    if (!isEmpty || !latest.has(keyOf(result))) latest.set(keyOf(result), result);
  }
  return [...latest.values()];
}

/** GitHub gives the newest of each check suite, and each event on a commit makes a new suite. */
async function checkRuns(repo: Repo, ref: string): Promise<Check[]> {
  const { api, params } = repo;
  const listed = await api.paginate(api.checks.listForRef, { ...params, ref, per_page: 100 });

  const results = listed
    .filter((run) => run?.head_sha === ref)
    .sort((a, b) => Number(a.id) - Number(b.id))
    .map(({ id, name, conclusion, output, app, check_suite }) => {
      const isJob = !app || app.slug === "github-actions";
      return {
        name: name ?? "check",
        state: stateOf(conclusion),
        app: app?.slug,
        suite: isJob ? Number(check_suite?.id) || undefined : undefined,
        async log() {
          // The check run of an Actions job has the job's id.
          const log = isJob ? await jobLog(repo, Number(id)) : "";
          const said = [output?.title, output?.summary, output?.text].filter(Boolean).join("\n");
          return `${failingPart(said)}\n${log}`.trim();
        },
      };
    });

  const isPlain =
    new Set(results.map(({ name }) => name)).size === results.length &&
    results.every(({ state }) => state !== "void");
  if (isPlain) return results;

  // Two workflows may each have a job of one name, and a cancelled run jobs that no later one has.
  const runs = (await unlessRefused(workflowRuns(repo, ref))) ?? [];
  const workflowOf = new Map(runs.map((run) => [Number(run.check_suite_id), run.workflow_id]));
  const lastSuite = new Map([...workflowOf].map(([suite, workflow]) => [workflow, suite]));
  const isSuperseded = ({ state, suite = 0 }: Check): boolean =>
    state === "void" && (lastSuite.get(workflowOf.get(suite) ?? 0) ?? suite) !== suite;

  return newest(
    results.filter((it) => !isSuperseded(it)),
    ({ app, suite = 0, name }) => `${app} ${workflowOf.get(suite)} ${name}`,
  );
}

/** Oldest first. */
async function workflowRuns({ api, params }: Repo, head_sha: string) {
  const query = { ...params, head_sha, per_page: 100 };
  return (await api.paginate(api.actions.listWorkflowRunsForRepo, query))
    .filter((run) => run?.head_sha === head_sha)
    .sort((a, b) => Number(a.id) - Number(b.id));
}

async function workflows(repo: Repo, commit: string): Promise<Check[]> {
  const { api, params } = repo;
  const failedJobs = async (run_id: number) => {
    const jobs = await api
      .paginate(api.actions.listJobsForWorkflowRun, { ...params, run_id })
      .catch(() => []);
    return jobs
      .filter((job) => job && stateOf(job.conclusion) === "failed")
      .map(({ id, name }) => ({ id: Number(id), name }));
  };

  const results = (await workflowRuns(repo, commit)).map((run) => ({
    name: run.name ?? "workflow",
    state: stateOf(run.conclusion),
    suite: Number(run.check_suite_id) || undefined,
    workflow: String(run.workflow_id),
    failedJobs: () => failedJobs(Number(run.id)),
    async log() {
      const logs = (await failedJobs(Number(run.id)))
        .slice(0, MAX_JOBS)
        .map(async ({ id, name }) =>
          (await jobLog(repo, id)).replace(/^(?=.)/s, () => `${name}:\n`),
        );
      return (await Promise.all(logs)).filter(Boolean).join("\n\n");
    },
  }));
  return newest(results, ({ workflow }) => workflow);
}

/** The combined state is not used, because it is "pending" for a commit with no statuses at all. */
async function statuses(repo: Repo, ref: string, page = 1): Promise<Check[]> {
  const { api, params } = repo;
  const { data } = await api.repos.getCombinedStatusForRef({ ...params, ref, per_page: 100, page });
  const checks = (data.statuses ?? [])
    .filter(Boolean)
    .map(({ context, state, description, target_url }) => ({
      name: context ?? "status",
      state: stateOf(state),
      log: async () => [description, target_url].filter(Boolean).join("\n"),
    }));
  return page * 100 < data.total_count
    ? [...checks, ...(await statuses(repo, ref, page + 1))]
    : checks;
}
