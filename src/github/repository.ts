import { isBotLogin } from "./account.ts";
import { accessAdvice, explainRefusal, isGone } from "./errors.ts";
import type { Repo } from "./github.ts";

export interface Repository {
  defaultBranch: string;
  cloneUrl: string;
  webUrl: string;
  archived: boolean;
  hasIssues: boolean;
  hasPulls: boolean;
  isAdmin: boolean;
  wantsSignOff: boolean;
}

export async function getRepository({ api, params, name }: Repo): Promise<Repository> {
  const { data } = await api.repos
    .get(params)
    .catch((error) => explainRefusal(`read ${name}`, accessAdvice(error))(error));
  return {
    defaultBranch: data.default_branch,
    cloneUrl: data.clone_url,
    webUrl: data.html_url,
    archived: data.archived === true,
    hasIssues: data.has_issues !== false,
    hasPulls: (data as { has_pull_requests?: boolean }).has_pull_requests !== false,
    isAdmin: data.permissions?.admin === true,
    wantsSignOff: data.web_commit_signoff_required === true,
  };
}

/** GitHub reports the maintain role as "write" here, and triage as "read". */
export async function canWrite(repo: Repo, username: string): Promise<boolean> {
  const { api, params } = repo;
  // An App is no collaborator, yet ours labels the issues that schedules open.
  if (isBotLogin(username)) return repo.isOwnBot(username);
  try {
    const { data } = await api.repos.getCollaboratorPermissionLevel({ ...params, username });
    return data.permission === "admin" || data.permission === "write";
  } catch (error) {
    if (isGone(error)) return false;
    throw error;
  }
}
