import { isGone } from "./errors.ts";
import type { Repo } from "./github.ts";
import { unlessGraphqlRefused } from "./graphql.ts";

export interface IssueSummary {
  number: number;
  isPull: boolean;
  labels: string[];
  updatedAt: string;
}

export interface Issue extends IssueSummary {
  title: string;
  body: string;
  /** Such as "Bug", where the organisation has issue types. */
  type?: string;
  author: string;
  openedAt: string;
  open: boolean;
}

export interface IssueEvent {
  id: number;
  kind: string;
  actor: string;
  label: string | undefined;
  at: string;
}

type RawIssue = Awaited<ReturnType<Repo["api"]["issues"]["get"]>>["data"];

/** The login that GitHub shows for a deleted account. */
export const GHOST = "ghost";

function toIssue(raw: RawIssue): Issue {
  return {
    number: raw.number,
    isPull: Boolean(raw.pull_request),
    labels: (raw.labels ?? []).flatMap((label) =>
      typeof label === "string" ? label : (label?.name ?? []),
    ),
    updatedAt: raw.updated_at,
    title: raw.title ?? "",
    type: raw.type?.name ?? undefined,
    body: raw.body ?? "",
    author: raw.user?.login ?? GHOST,
    openedAt: raw.created_at,
    open: raw.state !== "closed",
  };
}

/** Issues and pull requests changed since then, or all open ones. */
export function listChanged(
  { api, params }: Repo,
  since: string | undefined,
): Promise<IssueSummary[]> {
  const which = since ? { state: "all" as const, since } : { state: "open" as const };
  const query = {
    ...params,
    ...which,
    sort: "updated" as const,
    direction: "desc" as const,
    per_page: 100,
  };
  return api.paginate(api.issues.listForRepo, query, ({ data }) => data.map(toIssue));
}

/** Gives undefined for an issue that was deleted, or moved to another repository. */
export async function getIssue(repo: Repo, number: number): Promise<Issue | undefined> {
  const issue = await readIssue(repo, number);
  if (issue) return issue;

  // If the repository cannot be read either, the token is at fault, and the issue is unknown. If it
  // can, its access may have come back only just now.
  await repo.api.repos.get(repo.params);
  return readIssue(repo, number);
}

async function readIssue({ api, params }: Repo, number: number): Promise<Issue | undefined> {
  try {
    const { data, url } = await api.issues.get({ ...params, issue_number: number });
    // A redirect means a transfer of the issue, or a new name for the whole repository.
    const redirected = !url.endsWith(`/repos/${params.owner}/${params.repo}/issues/${number}`);
    if (redirected && data.repository_url !== (await api.repos.get(params)).data.url)
      return undefined;
    return toIssue(data);
  } catch (error) {
    if (!isGone(error)) throw error;
    return undefined;
  }
}

/** Oldest first. */
export async function listEvents({ api, params }: Repo, number: number): Promise<IssueEvent[]> {
  const events = await api.paginate(api.issues.listEvents, {
    ...params,
    issue_number: number,
    per_page: 100,
  });
  return events
    .map((event) => ({
      id: event.id,
      kind: event.event,
      actor: event.actor?.login ?? GHOST,
      label: "label" in event ? event.label?.name : undefined,
      at: event.created_at,
    }))
    .sort((a, b) => a.id - b.id);
}

const LAST_EDIT = `query($owner: String!, $repo: String!, $number: Int!) {
  repository(owner: $owner, name: $repo) { issue(number: $number) { lastEditedAt editor { login } } }
}`;

type LastEdit = {
  repository?: { issue?: { lastEditedAt: string | null; editor: { login: string } | null } };
};

/** Who last edited the body, and when. Only GraphQL tells; without it the answer is "unknown". */
export async function lastEdit(
  { api, params }: Repo,
  number: number,
): Promise<{ at: string; by: string } | "never" | "unknown"> {
  const answer = await unlessGraphqlRefused(
    api.graphql<LastEdit>(LAST_EDIT, { ...params, number }),
  );
  const issue = answer?.repository?.issue;
  if (!issue) return "unknown";
  return issue.lastEditedAt
    ? { at: issue.lastEditedAt, by: issue.editor?.login ?? GHOST }
    : "never";
}
