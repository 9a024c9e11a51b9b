// What the stand-in knows, and what people can do to it.
import { BareRepo } from "./bare-repo.ts";
import type {
  HubCheck,
  HubComment,
  HubEvent,
  HubInlineComment,
  HubProtection,
  HubReview,
  HubRule,
} from "./records.ts";

export const MAINTAINER = "maintainer";
const MAX_BODY = 65_536;

export type Permission = "admin" | "maintain" | "write" | "triage" | "read";

/** An error answer, with GitHub's status and body. */
export class HubError extends Error {
  readonly status: number;
  readonly errors: object[] | undefined;

  constructor(status: number, message: string, errors?: object[]) {
    super(message);
    this.status = status;
    this.errors = errors;
  }
}

export function invalid(
  resource: string,
  problem: { field?: string; code?: string; message?: string },
): HubError {
  return new HubError(422, "Validation Failed", [{ resource, code: "custom", ...problem }]);
}

export function checkBody(resource: string, body: string): string {
  if (body.length <= MAX_BODY) return body;
  throw invalid(resource, {
    field: "body",
    message: `body is too long (maximum is ${MAX_BODY} characters)`,
  });
}

let lastId = 1000;

export function nextId(): number {
  return ++lastId;
}

/** GitHub's times have whole seconds. */
export function now(): string {
  return new Date().toISOString().replace(/\.\d+/, "");
}

/** Told of each change, with the name and action of its webhook. */
export type OnChange = (event: string, action: string, issue: HubIssue, sender: string) => void;

export class HubRepo {
  readonly id = nextId();
  readonly createdAt = now();
  readonly issues: HubIssue[] = [];
  readonly labels: string[] = [];
  readonly people = new Map<string, Permission>([[MAINTAINER, "admin"]]);
  readonly defaultBranch: string;
  readonly git: BareRepo;
  readonly changed: OnChange;
  name: string;
  archived = false;
  hasIssues = true;
  hasPulls = true;
  allowsAutoMerge = false;
  allowsDrafts = true;
  /** Classic branch protection wants the approval of each. It does not bind admins. */
  codeOwners: string[] = [];
  rules: HubRule[] = [];
  /** Classic branch protection, oldest first. */
  protections: HubProtection[] = [];
  checks: HubCheck[] = [];

  constructor(name: string, dir: string, defaultBranch: string, changed: OnChange) {
    this.name = name;
    this.defaultBranch = defaultBranch;
    this.git = new BareRepo(dir, defaultBranch);
    this.changed = changed;
  }

  canWrite(login: string): boolean {
    return ["admin", "maintain", "write"].includes(this.people.get(login) ?? "");
  }

  issue(number: number): HubIssue {
    const issue = this.issues[number - 1];
    if (!issue) throw new HubError(404, "Not Found");
    if (issue.deleted) throw new HubError(410, "This issue was deleted");
    return issue;
  }

  pulls(): HubPull[] {
    return this.issues.filter((issue) => issue instanceof HubPull);
  }

  openIssue(title: string, body = "", author = MAINTAINER): HubIssue {
    return this.#add(new HubIssue(this, title, checkBody("Issue", body), author));
  }

  openPull(
    fields: { title: string; body: string; head: string; base: string },
    author: string,
  ): HubPull {
    const { title, body, head, base } = fields;
    for (const [field, branch] of Object.entries({ head, base })) {
      if (!this.git.tip(branch)) throw invalid("PullRequest", { field, code: "invalid" });
    }
    if (!title.trim() || title.length > 256)
      throw invalid("PullRequest", { field: "title", code: "invalid" });
    if (this.pulls().some((pull) => pull.open && pull.head === head && pull.base === base)) {
      throw invalid("PullRequest", {
        message: `A pull request already exists for ${this.name.split("/")[0]}:${head}.`,
      });
    }
    if (this.git.git("rev-list", `refs/heads/${base}..refs/heads/${head}`) === "") {
      throw invalid("PullRequest", { message: `No commits between ${base} and ${head}` });
    }
    return this.#add(
      Object.assign(new HubPull(this, title, checkBody("PullRequest", body), author), {
        head,
        base,
      }),
    );
  }

  #add<Issue extends HubIssue>(issue: Issue): Issue {
    this.issues.push(issue);
    issue.touch("opened", issue.author);
    return issue;
  }
}

export class HubIssue {
  readonly id = nextId();
  readonly createdAt = now();
  readonly repo: HubRepo;
  readonly number: number;
  readonly author: string;
  readonly events: HubEvent[] = [];
  comments: HubComment[] = [];
  labels: string[] = [];
  title: string;
  body: string;
  updatedAt = now();
  closedAt: string | undefined;
  lastEdit: { at: string; by: string } | undefined;
  deleted = false;
  blockedBy: HubIssue[] = [];
  parent: HubIssue | undefined;

  constructor(repo: HubRepo, title: string, body: string, author: string) {
    this.repo = repo;
    this.number = repo.issues.length + 1;
    this.title = title;
    this.body = body;
    this.author = author;
  }

  get open(): boolean {
    return this.closedAt === undefined;
  }

  label(label: string, actor = MAINTAINER): this {
    if (this.labels.some((name) => name.toLowerCase() === label.toLowerCase())) return this;
    this.labels.push(label);
    return this.#record({ kind: "labeled", actor, label });
  }

  unlabel(label: string, actor = MAINTAINER): this {
    this.labels = this.labels.filter((name) => name.toLowerCase() !== label.toLowerCase());
    return this.#record({ kind: "unlabeled", actor, label });
  }

  edit({ title, body }: { title?: string; body?: string }, actor = MAINTAINER): this {
    if (body !== undefined) {
      this.body = checkBody("Issue", body);
      this.lastEdit = { at: now(), by: actor };
    }
    if (title !== undefined) {
      this.events.push({
        id: nextId(),
        at: now(),
        kind: "renamed",
        actor,
        rename: { from: this.title, to: title },
      });
      this.title = title;
    }
    return this.touch("edited", actor);
  }

  close(actor = MAINTAINER): this {
    this.closedAt ??= now();
    return this.#record({ kind: "closed", actor });
  }

  reopen(actor = MAINTAINER): this {
    this.closedAt = undefined;
    return this.#record({ kind: "reopened", actor });
  }

  comment(body: string, author = MAINTAINER): HubComment {
    if (!body.trim()) throw invalid("IssueComment", { field: "body", code: "missing_field" });
    const comment = {
      id: nextId(),
      author,
      body: checkBody("IssueComment", body),
      createdAt: now(),
      updatedAt: now(),
    };
    this.comments.push(comment);
    this.touch("created", author, "issue_comment");
    return comment;
  }

  touch(
    action: string,
    sender: string,
    event = this instanceof HubPull ? "pull_request" : "issues",
  ): this {
    this.updatedAt = now();
    this.repo.changed(event, action, this, sender);
    return this;
  }

  #record(event: Omit<HubEvent, "id" | "at">): this {
    this.events.push({ id: nextId(), at: now(), ...event });
    return this.touch(event.kind, event.actor);
  }
}

export class HubPull extends HubIssue {
  readonly reviews: HubReview[] = [];
  readonly inlineComments: HubInlineComment[] = [];
  head = "";
  base = "";
  /** Then `head` is the pull request's own ref. */
  fork: { branch: string; pushedAt: string } | undefined;
  isDraft = false;
  reactedBy: string[] | undefined;
  reviewers: string[] = [];
  autoMerge: { by: string; method: string } | undefined;
  isQueued = false;
  /** The branch is kept, and after a squash the base does not contain it. */
  merged: { by: string; commit: string; head: string } | undefined;

  /** Also closes the issues that the body names, when the base is the default branch. */
  merge(by = MAINTAINER, method = "merge"): string {
    let commit: string;
    try {
      if (!this.open) throw new Error("it is closed");
      commit =
        method === "squash"
          ? this.repo.git.squash(this.base, this.head, `${this.title} (#${this.number})`)
          : this.repo.git.merge(this.base, this.head, `Merge pull request #${this.number}`);
    } catch {
      throw new HubError(405, "Pull Request is not mergeable");
    }
    this.merged = { by, commit, head: this.repo.git.tip(this.head) ?? "" };
    this.close(by);

    const closing = this.body.matchAll(/\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?):? +#(\d+)/gi);
    for (const [, number] of this.base === this.repo.defaultBranch ? closing : []) {
      this.repo.issues[Number(number) - 1]?.close(by);
    }
    return commit;
  }
}
