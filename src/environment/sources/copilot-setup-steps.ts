// The job by which a repository prepares the environment of GitHub's own coding agent.
import type { Findings } from "../findings.ts";
import type { Tree } from "../tree.ts";
import { setupOf } from "../workflows/job-findings.ts";
import { jobsIn, WORKFLOWS } from "../workflows/jobs.ts";
import { readJob } from "../workflows/read-job.ts";

/** It only sets up, so it has no checks. */
export function readCopilotSetup(tree: Tree): Findings | undefined {
  const path = tree.first(WORKFLOWS, ["copilot-setup-steps.yml", "copilot-setup-steps.yaml"]);
  const jobs = path ? jobsIn(tree, path, "copilot-setup-steps", ["workflow_dispatch"]) : [];
  const job = jobs.find(({ id }) => id === "copilot-setup-steps");
  return job && setupOf(readJob(tree, job, job.variants[0] ?? {}));
}
