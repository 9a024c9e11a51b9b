import { messageOf, PermanentError } from "../errors/errors.ts";
import { explainRefusal, isRefusal } from "./errors.ts";
import type { Repo } from "./github.ts";
import { GHOST } from "./issues.ts";
import { hasOurSection, newBody, type PullText, sectionFor, withSection } from "./pull-text.ts";

const NEEDS_WRITE = 'Check that the login has "Pull requests: write".';

export interface NewPull {
  branch: string;
  base: string;
  title: string;
  text: PullText;
  isDraft?: boolean;
}

export interface ListedPull {
  number: number;
  url: string;
  author: string;
  state: Pull["state"];
  head: string;
  /** By its text. The login cannot tell, because the token may be a maintainer's own. */
  isOurs: boolean;
}

/** Newest first. */
export async function pullsFrom({ api, params }: Repo, branch: string): Promise<ListedPull[]> {
  const head = `${params.owner}:${branch}`;
  const { data } = await api.pulls.list({ ...params, state: "all", head, per_page: 100 });

  return data.map(({ number, html_url, user, state, merged_at, body, head: { sha } }) => ({
    number,
    url: html_url,
    author: user?.login ?? GHOST,
    state: merged_at ? "merged" : state === "open" ? "open" : "closed",
    head: sha,
    isOurs: hasOurSection(body ?? ""),
  }));
}

export async function findOpenPull(repo: Repo, branch: string): Promise<ListedPull | undefined> {
  return (await pullsFrom(repo, branch)).find(({ state }) => state === "open");
}

/** Opens the pull request, or brings ours that is open for the branch up to date. */
export async function openPull(
  repo: Repo,
  pull: NewPull,
  signal?: AbortSignal,
): Promise<Pick<ListedPull, "number" | "url" | "author">> {
  const refused = explainRefusal("open the pull request", NEEDS_WRITE);

  const existing = await findOpenPull(repo, pull.branch).catch(refused);
  if (existing && !existing.isOurs) {
    throw new PermanentError(
      `${existing.author} has opened #${existing.number} from the branch "${pull.branch}", so issuedock opens no pull request from it.`,
      "Go on with that one, or have the work done on a new branch.",
    );
  }
  if (existing) {
    await updatePull(repo, existing.number, pull.text);
    return existing;
  }

  const { branch: head, base, title, text, isDraft = false } = pull;
  const create = (draft: boolean) =>
    repo.api.pulls.create({
      ...repo.params,
      ...{ head, base, title, draft, body: newBody(text), request: { signal } },
    });

  // Only some plans have drafts in private repositories.
  const { data } = await create(isDraft)
    .catch((error) => {
      if (isDraft && isRefusal(error) && /draft/i.test(messageOf(error))) return create(false);
      throw error;
    })
    .catch(refused);
  return { number: data.number, url: data.html_url, author: data.user?.login ?? GHOST };
}

/** Leaves all that people have written around our section. */
export async function updatePull(
  repo: Repo,
  number: number,
  { title, ...text }: PullText & { title?: string },
): Promise<void> {
  const refused = explainRefusal("update the pull request", NEEDS_WRITE);
  const now = await getPull(repo, number).catch(refused);
  const body = withSection(now.body, sectionFor(now.body, text));

  // Each edit starts the workflows that listen for one.
  const changes = {
    ...(body !== now.body && { body }),
    ...(title && title !== now.title && { title }),
  };
  if (Object.keys(changes).length === 0) return;
  await repo.api.pulls.update({ ...repo.params, pull_number: number, ...changes }).catch(refused);
}

/** Gives a sentence for each that GitHub refused. A name with a slash is a team's. */
export async function addReviewersAndLabels(
  repo: Repo,
  number: number,
  { reviewers, labels }: { reviewers: string[]; labels: string[] },
): Promise<string[]> {
  const { api, params } = repo;
  if (reviewers.length + labels.length === 0) return [];

  // An earlier try may have got this far.
  const now = await getPull(repo, number);
  const lacks = (known: string[], name: string): boolean =>
    !known.some((it) => it.toLowerCase() === name.toLowerCase());

  const problems: string[] = [];
  const attempt = (what: string, request: Promise<unknown>): Promise<unknown> =>
    request.catch((error) => {
      if (!isRefusal(error)) throw error;
      problems.push(`GitHub refused to ${what}: ${messageOf(error)}`);
    });

  // One at a time, because one name that is refused would take the others with it.
  for (const name of reviewers) {
    const [, team] = name.split("/");
    if (!lacks(now.reviewers, team ?? name)) continue;

    const whom = team ? { team_reviewers: [team] } : { reviewers: [name] };
    await attempt(
      `ask ${name} for a review`,
      api.pulls.requestReviewers({ ...params, pull_number: number, ...whom }),
    );
  }
  if (labels.some((name) => lacks(now.labels, name)))
    await attempt(
      "add the labels",
      api.issues.addLabels({ ...params, issue_number: number, labels }),
    );
  return problems;
}

export async function hasOpenPullsInto({ api, params }: Repo, base: string): Promise<boolean> {
  return (await api.pulls.list({ ...params, state: "open", base, per_page: 1 })).data.length > 0;
}

export interface Pull {
  nodeId: string;
  state: "open" | "merged" | "closed";
  title: string;
  body: string;
  author: string;
  openedAt: string;
  url: string;
  isDraft: boolean;
  head: string;
  branch: string;
  /** Where its branch is in another repository. `pushedAt` is unknown if that has been deleted. */
  fork?: { pushedAt: string | undefined };
  /** The branch that it is to be merged into. */
  base: string;
  baseCommit: string;
  /** False also while GitHub is still working it out. */
  conflicts: boolean;
  /** GitHub's `mergeable_state`. */
  mergeState: string;
  hasAutoMerge: boolean;
  /** The logins and teams that are asked for a review. */
  reviewers: string[];
  labels: string[];
}

export async function getPull({ api, params }: Repo, number: number): Promise<Pull> {
  const { data } = await api.pulls.get({ ...params, pull_number: number });
  const isOwnBranch = data.head.repo?.id !== undefined && data.head.repo.id === data.base.repo?.id;
  return {
    nodeId: data.node_id,
    state: data.merged ? "merged" : data.state === "closed" ? "closed" : "open",
    title: data.title ?? "",
    body: data.body ?? "",
    author: data.user?.login ?? GHOST,
    openedAt: data.created_at,
    url: data.html_url,
    isDraft: Boolean(data.draft),
    head: data.head.sha,
    branch: data.head.ref,
    fork: isOwnBranch ? undefined : { pushedAt: data.head.repo?.pushed_at ?? undefined },
    base: data.base.ref,
    baseCommit: data.base.sha,
    conflicts: data.mergeable === false,
    mergeState: data.mergeable_state ?? "unknown",
    hasAutoMerge: Boolean(data.auto_merge),
    reviewers: [
      ...(data.requested_reviewers ?? []).flatMap((it) => it?.login ?? []),
      ...(data.requested_teams ?? []).flatMap((it) => it?.slug ?? []),
    ],
    labels: (data.labels ?? []).flatMap((it) => it?.name ?? []),
  };
}
