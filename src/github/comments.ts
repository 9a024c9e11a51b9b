import { createHmac } from "node:crypto";
import type { Notice } from "../store/notices.ts";
import { type Comment, toComment } from "./comment.ts";
import { isRefusal } from "./errors.ts";
import type { Repo } from "./github.ts";
import { unlessGraphqlRefused } from "./graphql.ts";
import { MAX_BODY, truncateMarkdown } from "./markdown.ts";
import { listInlineComments, listReviews } from "./reviews.ts";

const MARKER = "<!-- issuedock:";

const REACT = `mutation($id: ID!) {
  addReaction(input: { subjectId: $id, content: EYES }) { clientMutationId } }`;

export async function listComments({ api, params }: Repo, issue: number): Promise<Comment[]> {
  const comments = await api.paginate(api.issues.listComments, {
    ...params,
    issue_number: issue,
    per_page: 100,
  });
  return comments.map(toComment);
}

/** Shows that a comment or a review was read. A second reaction changes nothing. */
export async function react({ api }: Repo, nodeId: string): Promise<void> {
  await unlessGraphqlRefused(api.graphql(REACT, { id: nodeId }));
}

/** The login cannot tell, because the token may be a maintainer's own. A quote of ours has "> ". */
export function isOurs({ body }: { body: string }): boolean {
  return body.startsWith(MARKER);
}

/** Writes comments under a hidden marker, by which a repeat finds the one that is already there. */
export class Commenter {
  readonly #secret: string;

  /** With `secret`, no stranger can guess a marker, and so pass a comment off as ours. */
  constructor(secret: string) {
    this.#secret = secret;
  }

  /** Posts the comment named `key`, unless it exists. Gives its id, and whether it is new. */
  async postOnce(
    repo: Repo,
    issue: number,
    key: string,
    text: string,
  ): Promise<{ id: number; isNew: boolean }> {
    const marker = this.marked(key, "").trim();
    const existing = (await listComments(repo, issue)).find(({ body }) => body.startsWith(marker));
    if (existing) return { id: existing.id, isNew: false };

    const body = this.marked(key, text);
    const { data } = await repo.api.issues.createComment({
      ...repo.params,
      issue_number: issue,
      body,
    });
    return { id: data.id, isNew: true };
  }

  /** The same, in a review thread of a pull request. */
  async replyOnce(
    repo: Repo,
    { pull, thread }: { pull: number; thread: number },
    key: string,
    text: string,
  ): Promise<void> {
    const marker = this.marked(key, "").trim();
    if ((await listInlineComments(repo, pull)).some(({ body }) => body.startsWith(marker))) return;

    await repo.api.pulls.createReplyForReviewComment({
      ...repo.params,
      pull_number: pull,
      comment_id: thread,
      body: this.marked(key, text),
    });
  }

  /**
   * The same for a review, which never approves and never requests changes. GitHub refuses a whole
   * review for one line that is not in its diff. The inline comments then move into the text, and
   * if that is refused too, the text becomes a plain comment.
   */
  async reviewOnce(
    repo: Repo,
    pull: number,
    key: string,
    { text, commit, comments }: { text: string } & NonNullable<Notice["review"]>,
  ): Promise<void> {
    const marker = this.marked(key, "").trim();
    if ((await listReviews(repo, pull)).some(({ body }) => body.startsWith(marker))) return;

    const whole = [text, ...comments.map(({ standalone }) => standalone)].join("\n\n---\n\n");
    const inline = comments.map(({ file, line, endLine, body }, at) => ({
      ...{ path: file, line: endLine, side: "RIGHT", body: this.marked(`${key}:${at}`, body) },
      ...(line < endLine && { start_line: line, start_side: "RIGHT" }),
    }));

    const forms = [
      ...(inline.length > 0 ? [{ body: this.marked(key, text), comments: inline }] : []),
      { body: this.marked(key, whole) },
    ];
    for (const form of forms) {
      try {
        const review = { pull_number: pull, commit_id: commit, event: "COMMENT", ...form } as const;
        await repo.api.pulls.createReview({ ...repo.params, ...review });
        return;
      } catch (error) {
        if (!isRefusal(error)) throw error;
      }
    }
    await this.postOnce(repo, pull, key, whole);
  }

  async edit({ api, params }: Repo, id: number, key: string, text: string): Promise<void> {
    await api.issues.updateComment({ ...params, comment_id: id, body: this.marked(key, text) });
  }

  marked(key: string, text: string): string {
    const tag = createHmac("sha256", this.#secret).update(key).digest("hex").slice(0, 20);
    return truncateMarkdown(`${MARKER}${tag} -->\n${text}`, MAX_BODY);
  }
}
