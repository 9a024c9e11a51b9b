// What the login may do. GitHub does not list a fine-grained token's permissions, so each is tried.
import { answerOf } from "./errors.ts";
import type { Repo } from "./github.ts";
import { unlessRefused } from "./refusals.ts";

/** An empty request changes nothing: 403 refuses the token, and 422 only the request. */
async function mayPost({ api, params }: Repo, path: string): Promise<boolean> {
  try {
    await api.request(`POST /repos/{owner}/{repo}/${path}`, { ...params, data: {} });
    return true;
  } catch (error) {
    const status = answerOf(error)?.status ?? 0;
    if (![403, 404, 410, 422].includes(status)) throw error;
    return status === 422;
  }
}

export function mayOpenPulls(repo: Repo): Promise<boolean> {
  return mayPost(repo, "pulls");
}

export function mayWriteIssues(repo: Repo): Promise<boolean> {
  return mayPost(repo, "issues");
}

/** The permissions without which the checks on a commit cannot be seen. */
export async function missingCheckReads({ api, params }: Repo, ref: string): Promise<string[]> {
  const [actions, statuses] = await Promise.all([
    unlessRefused(api.actions.listWorkflowRunsForRepo({ ...params, per_page: 1 })),
    unlessRefused(api.repos.getCombinedStatusForRef({ ...params, ref, per_page: 1 })),
  ]);
  return [actions ? [] : "Actions", statuses ? [] : "Commit statuses"].flat();
}
