// The JSON of the stand-in's answers. A test holds it against GitHub's OpenAPI description.
import type { HubComment, HubEvent } from "./records.ts";
import { mergeStateOf } from "./rules.ts";
import { type HubIssue, HubPull, type HubRepo } from "./state.ts";

type Json = Record<string, unknown>;

const USER_LINKS =
  "avatar events followers following gists organizations received_events repos starred subscriptions";
const REPO_LINKS = `archive assignees blobs branches collaborators comments commits compare contents contributors
  deployments downloads events forks git git_commits git_refs git_tags hooks issue_comment issue_events issues keys
  labels languages merges milestones notifications pulls releases ssh stargazers statuses subscribers subscription
  svn tags teams trees`;
const REPO_COUNTS =
  "forks forks_count network_count open_issues open_issues_count size stargazers_count subscribers_count watchers watchers_count";
const REPO_FLAGS = "disabled fork has_discussions has_downloads has_pages has_projects has_wiki";

function each(names: string, entry: (name: string) => [string, unknown]): Json {
  return Object.fromEntries(names.split(/\s+/).map(entry));
}

export function links(url: string, names: string): Json {
  return each(names, (name) => [`${name}_url`, `${url}/${name}`]);
}

export function identity(id: number, url: string): Json {
  return { id, node_id: `N_${id}`, url };
}

export function idOf(name: string): number {
  return [...name].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 1_000_003, 7);
}

export function isBot(login: string): boolean {
  return login.endsWith("[bot]") || login === "Copilot";
}

export class Shapes {
  readonly origin: string;

  constructor(origin: string) {
    this.origin = origin;
  }

  apiUrl({ name }: HubRepo): string {
    return `${this.origin}/repos/${name}`;
  }

  webUrl(issue: HubIssue): string {
    return `${this.origin}/${issue.repo.name}/${issue instanceof HubPull ? "pull" : "issues"}/${issue.number}`;
  }

  user(login: string): Json {
    const url = `${this.origin}/users/${encodeURIComponent(login)}`;
    const type = isBot(login) ? "Bot" : "User";
    return {
      login,
      type,
      ...identity(idOf(login), url),
      html_url: url,
      gravatar_id: "",
      site_admin: false,
      ...links(url, USER_LINKS),
    };
  }

  repository(repo: HubRepo): Json {
    const [owner = "", name] = repo.name.split("/");
    return {
      ...identity(repo.id, this.apiUrl(repo)),
      ...{ name, full_name: repo.name, owner: this.user(owner), private: true },
      ...{ html_url: `${this.origin}/${repo.name}`, clone_url: `${this.origin}/${repo.name}.git` },
      ...{
        default_branch: repo.defaultBranch,
        archived: repo.archived,
        has_issues: repo.hasIssues,
        has_pull_requests: repo.hasPulls,
      },
      ...links(this.apiUrl(repo), REPO_LINKS),
      ...each(REPO_COUNTS, (key) => [key, 0]),
      ...each(REPO_FLAGS, (key) => [key, false]),
      ...each("description homepage language license mirror_url", (key) => [key, null]),
      ...each("created_at updated_at pushed_at", (key) => [key, repo.createdAt]),
    };
  }

  label(repo: HubRepo, name: string): Json {
    const url = `${this.apiUrl(repo)}/labels/${encodeURIComponent(name)}`;
    return {
      ...identity(idOf(name), url),
      name,
      color: "ededed",
      default: false,
      description: null,
      archived_at: null,
      archived_by: null,
    };
  }

  issue(issue: HubIssue): Json {
    const url = `${this.apiUrl(issue.repo)}/issues/${issue.number}`;
    const pull = {
      url: url.replace("/issues/", "/pulls/"),
      html_url: this.webUrl(issue),
      ...links(url, "diff patch"),
    };
    return {
      ...identity(issue.id, url),
      ...{
        number: issue.number,
        title: issue.title,
        body: issue.body || null,
        user: this.user(issue.author),
      },
      ...{ state: issue.open ? "open" : "closed", locked: false, assignee: null, milestone: null },
      labels: issue.labels.map((name) => this.label(issue.repo, name)),
      comments: issue.comments.length,
      author_association: this.association(issue.repo, issue.author),
      ...{
        created_at: issue.createdAt,
        updated_at: issue.updatedAt,
        closed_at: issue.closedAt ?? null,
      },
      ...{ html_url: this.webUrl(issue), repository_url: this.apiUrl(issue.repo) },
      ...links(url, "comments events labels"),
      ...(issue instanceof HubPull && { pull_request: pull }),
    };
  }

  pull(pull: HubPull): Json {
    const { repo, merged, autoMerge } = pull;
    const { pull_request: _, url: issue_url, ...asIssue } = this.issue(pull);
    const url = `${this.apiUrl(repo)}/pulls/${pull.number}`;
    const owner = repo.name.split("/")[0] ?? "";
    const branches = repo.git.branches();
    const state = mergeStateOf(pull, branches);
    const mergeable = state === "unknown" ? null : state !== "dirty";
    if (merged) branches.set(pull.head, merged.head);
    const end = (ref: string): Json => ({
      ...{ ref, label: `${owner}:${ref}`, sha: branches.get(ref) ?? "" },
      ...{ user: this.user(owner), repo: this.repository(repo) },
    });

    return {
      ...asIssue,
      ...{
        url,
        issue_url,
        head: { ...end(pull.head), ...this.#forkOf(pull) },
        base: end(pull.base),
        draft: pull.isDraft,
        requested_reviewers: pull.reviewers
          .filter((it) => repo.people.has(it))
          .map((it) => this.user(it)),
        auto_merge: autoMerge
          ? {
              ...{ enabled_by: this.user(autoMerge.by), merge_method: autoMerge.method },
              ...{ commit_title: pull.title, commit_message: "" },
            }
          : null,
      },
      ...{ merged: merged !== undefined, merged_at: merged ? pull.closedAt : null },
      ...{
        merged_by: merged ? this.user(merged.by) : null,
        merge_commit_sha: merged?.commit ?? null,
      },
      ...{ mergeable, mergeable_state: state, maintainer_can_modify: false },
      ...each("additions deletions changed_files commits review_comments", (key) => [key, 0]),
      ...links(url, "commits diff patch review_comment review_comments statuses"),
      _links: each(
        "comments commits statuses html issue review_comments review_comment self",
        (key) => [key, { href: url }],
      ),
    };
  }

  #forkOf({ fork, author, repo }: HubPull): Json | undefined {
    if (!fork) return undefined;
    const full_name = repo.name.replace(/^[^/]+/, author);
    const own = { id: idOf(full_name), full_name, fork: true, pushed_at: fork.pushedAt };
    return {
      ...{ ref: fork.branch, label: `${author}:${fork.branch}`, user: this.user(author) },
      repo: { ...this.repository(repo), ...own, owner: this.user(author) },
    };
  }

  comment(issue: HubIssue, { id, author, body, createdAt, updatedAt }: HubComment): Json {
    return {
      ...identity(id, `${this.apiUrl(issue.repo)}/issues/comments/${id}`),
      ...{ body, user: this.user(author), created_at: createdAt, updated_at: updatedAt },
      author_association: this.association(issue.repo, author),
      html_url: `${this.webUrl(issue)}#issuecomment-${id}`,
      issue_url: `${this.apiUrl(issue.repo)}/issues/${issue.number}`,
    };
  }

  event(repo: HubRepo, { id, kind, actor, at, label, rename }: HubEvent): Json {
    return {
      ...identity(id, `${this.apiUrl(repo)}/issues/events/${id}`),
      ...{ event: kind, actor: this.user(actor), created_at: at, rename },
      ...{ commit_id: null, commit_url: null, performed_via_github_app: null },
      ...(label && { label: { name: label, color: "ededed" } }),
      // The description has no entry for a close. This field lets it pass as the nearest one.
      ...(["closed", "reopened"].includes(kind) && { lock_reason: null }),
    };
  }

  association(repo: HubRepo, login: string): string {
    return repo.people.has(login) ? "COLLABORATOR" : "NONE";
  }
}
