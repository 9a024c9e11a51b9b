// What the login may do. GitHub does not list a fine-grained token's permissions, so each is tried.
import { LRUCache } from "lru-cache";
import { messageOf } from "../errors/errors.ts";
import { answerOf, isRefusal } from "./errors.ts";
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

/** Gives undefined if GitHub will not say. */
export async function mayChangeWorkflows(repo: Repo): Promise<boolean | undefined> {
  const granted = await repo.appPermissions();
  if (granted) return granted.workflows === "write";

  // Only a classic token is told its scopes.
  const scopes = (await repo.api.repos.get(repo.params)).headers["x-oauth-scopes"];
  if (scopes) return scopes.split(/,\s*/).includes("workflow");

  if (!probed.has(repo)) probed.set(repo, probeWorkflows(repo));
  return probed.get(repo);
}

/** Runs that start together share one probe, because it counts as a write. */
const probed = new LRUCache<Repo, Promise<boolean | undefined>>({ max: 1000, ttl: 30_000 });

/** No commit refers to this tree, so it shows nowhere and starts nothing. */
async function probeWorkflows({ api, params }: Repo): Promise<boolean | undefined> {
  const path = ".github/workflows/issuedock-permission-probe.yml";
  try {
    await api.git.createTree({
      ...params,
      tree: [{ path, mode: "100644", type: "blob", content: "# Never committed.\n" }],
    });
    return true;
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return /not accessible by/.test(messageOf(error)) ? false : undefined;
  }
}

/** The permissions without which the checks on a commit cannot be seen. */
export async function missingCheckReads({ api, params }: Repo, ref: string): Promise<string[]> {
  const [actions, statuses] = await Promise.all([
    unlessRefused(api.actions.listWorkflowRunsForRepo({ ...params, per_page: 1 })),
    unlessRefused(api.repos.getCombinedStatusForRef({ ...params, ref, per_page: 1 })),
  ]);
  return [actions ? [] : "Actions", statuses ? [] : "Commit statuses"].flat();
}
