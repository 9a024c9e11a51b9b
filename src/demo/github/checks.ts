import type { HubCheck } from "./records.ts";
import type { Call, Routes } from "./route.ts";
import { newestChecks } from "./rules.ts";
import { identity, idOf, links } from "./shapes.ts";
import { HubError, type HubPull, nextId, now } from "./state.ts";

/** Where the stand-in serves a job's log, with no login, as GitHub's storage does. */
export const LOGS_PATH = "/job-logs/";

/** CI reports on the present head, or on `commit`. Each report of a job is a new run of its workflow. */
export function reportCheck(pull: HubPull, fields: Partial<HubCheck>): HubCheck {
  const { repo } = pull;
  const check: HubCheck = {
    ...{ id: nextId(), at: now(), kind: "job", name: "test", result: "success", log: "" },
    ...{ workflow: idOf(fields.name ?? "test"), run: nextId(), attempt: 1 },
    commit: repo.git.tip(pull.head) ?? "",
    ...fields,
  };
  repo.checks.push(check);
  return check;
}

/** A later attempt takes an earlier one's place, but only within its own run. */
function jobsOn({ repo }: Call, commit: unknown): HubCheck[] {
  const all = repo.checks.filter((check) => check.kind === "job" && check.commit === commit);
  return [...new Map(all.map((check) => [check.run, check])).values()].reverse();
}

function jobOfRun({ repo, params }: Call): HubCheck {
  const job = repo.checks.findLast(({ run }) => run === Number(params.run_id));
  if (!job) throw new HubError(404, "Not Found");
  return job;
}

/** What a check run, a workflow run and a job share. Here each workflow has one job. */
function common({ repo, shapes }: Call, { id, name, commit, result, at }: HubCheck): object {
  const url = `${shapes.apiUrl(repo)}/actions/jobs/${id}`;
  const isOver = result !== "pending";
  return {
    ...identity(id, url),
    ...{ name, head_sha: commit, html_url: url, head_branch: null, pull_requests: [] },
    ...{ status: isOver ? "completed" : "in_progress", conclusion: isOver ? result : null },
    ...{ created_at: at, updated_at: at, started_at: at, completed_at: isOver ? at : null },
    ...links(url, "artifacts cancel check_run check_suite details jobs logs rerun run workflow"),
  };
}

export const checkRoutes: Routes = {
  "GET /commits/{ref}/check-runs": (call) => {
    const output = { title: null, summary: null, text: null, annotations_count: 0 };
    const check_runs = jobsOn(call, call.params.ref).map((check) => ({
      ...common(call, check),
      ...{ external_id: null, check_suite: { id: check.run }, app: null },
      output: { ...output, annotations_url: call.shapes.origin },
    }));
    return { total_count: check_runs.length, check_runs };
  },

  "GET /commits/{ref}/status": (call) => {
    const url = call.shapes.apiUrl(call.repo);
    const statuses = newestChecks(call.repo, call.params.ref)
      .filter(({ kind }) => kind === "status")
      .map((check) => ({
        ...identity(check.id, url),
        ...{ context: check.name, state: check.result, description: check.log },
        ...{ target_url: null, avatar_url: null, created_at: check.at, updated_at: check.at },
      }));
    const worst = ["failure", "pending", "success"].find((it) =>
      statuses.some(({ state }) => state === it),
    );
    return {
      ...{ state: worst ?? "pending", sha: call.params.ref, url, commit_url: url },
      ...{ total_count: statuses.length, statuses, repository: call.shapes.repository(call.repo) },
    };
  },

  "GET /actions/runs": (call) => {
    const repository = call.shapes.repository(call.repo);
    const workflow_runs = jobsOn(call, call.query.get("head_sha")).map((check) => ({
      ...common(call, check),
      ...{
        name: check.workflowName ?? check.name,
        id: check.run,
        check_suite_id: check.run,
        run_attempt: check.attempt,
      },
      ...{ workflow_id: check.workflow, run_number: 1, event: "pull_request", head_commit: null },
      ...{ display_title: check.name, path: ".github/workflows/ci.yml" },
      ...{ repository, head_repository: repository },
    }));
    return { total_count: workflow_runs.length, workflow_runs };
  },

  "GET /actions/runs/{run_id}/jobs": (call) => {
    const jobs = [jobOfRun(call)].map((check) => ({
      ...common(call, check),
      ...{ run_id: check.run, workflow_name: check.name, labels: [] },
      ...{ runner_id: null, runner_name: null, runner_group_id: null, runner_group_name: null },
    }));
    return { total_count: jobs.length, jobs };
  },

  "POST /actions/runs/{run_id}/rerun-failed-jobs": (call) => {
    const job = jobOfRun(call);
    if (job.result === "pending") throw new HubError(403, "This workflow is already running");

    const result = job.isFlaky ? "success" : job.result;
    call.repo.checks.push({ ...job, id: nextId(), attempt: job.attempt + 1, result });
    return {};
  },

  "GET /actions/jobs/{job_id}/logs": ({ shapes, params }) =>
    new URL(LOGS_PATH + params.job_id, shapes.origin),
};
