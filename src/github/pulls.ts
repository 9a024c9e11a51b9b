import { messageOf } from "../errors/errors.ts";
import { answerOf, explainRefusal, isRefusal } from "./errors.ts";
import type { Repo } from "./github.ts";
import { MAX_BODY, truncateMarkdown } from "./markdown.ts";

const NEEDS_WRITE = 'Check that the token has "Pull requests: write".';

export interface NewPull {
  branch: string;
  base: string;
  title: string;
  body: string;
}

export async function findOpenPull(
  { api, params }: Repo,
  branch: string,
): Promise<{ number: number; html_url: string; body: string | null } | undefined> {
  return (await api.pulls.list({ ...params, state: "open", head: `${params.owner}:${branch}` }))
    .data[0];
}

/** Opens the pull request, or brings the one that is open for the branch up to date. */
export async function openPull(
  repo: Repo,
  pull: NewPull,
  signal?: AbortSignal,
): Promise<{ number: number; url: string }> {
  const { api, params } = repo;
  const refused = explainRefusal("open the pull request", NEEDS_WRITE);
  const body = truncateMarkdown(pull.body, MAX_BODY);

  const existing = await findOpenPull(repo, pull.branch).catch(refused);
  if (existing && existing.body !== body) {
    await api.pulls.update({ ...params, pull_number: existing.number, body }).catch(refused);
  }

  const fields = {
    ...params,
    head: pull.branch,
    base: pull.base,
    title: pull.title,
    body,
    request: { signal },
  };
  const { number, html_url } = existing ?? (await api.pulls.create(fields).catch(refused)).data;
  return { number, url: html_url };
}

export async function updatePull(
  { api, params }: Repo,
  number: number,
  body: string,
): Promise<void> {
  await api.pulls
    .update({ ...params, pull_number: number, body: truncateMarkdown(body, MAX_BODY) })
    .catch(explainRefusal("update the pull request", NEEDS_WRITE));
}

export interface Pull {
  state: "open" | "merged" | "closed";
  head: string;
  /** The branch that it is to be merged into. */
  base: string;
  /** False also while GitHub is still working it out. */
  conflicts: boolean;
}

export async function getPull({ api, params }: Repo, number: number): Promise<Pull> {
  const { data } = await api.pulls.get({ ...params, pull_number: number });
  const state = data.merged ? "merged" : data.state;
  return { state, head: data.head.sha, base: data.base.ref, conflicts: data.mergeable === false };
}

/** Merges only if the head is still `sha`. Gives GitHub's reason if it will not. */
export async function mergePull(
  { api, params }: Repo,
  number: number,
  how: { sha: string; merge_method: "merge" | "squash" | "rebase" },
  signal?: AbortSignal,
): Promise<string | undefined> {
  try {
    await api.pulls.merge({ ...params, pull_number: number, ...how, request: { signal } });
    return undefined;
  } catch (error) {
    if (isRefusal(error) || [405, 409].includes(answerOf(error)?.status ?? 0))
      return messageOf(error);
    throw error;
  }
}
