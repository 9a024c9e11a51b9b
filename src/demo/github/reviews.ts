import * as z from "zod";
import { newReview, problemWithReview, STATES } from "./new-review.ts";
import { pullOf } from "./pull-routes.ts";
import type { HubInlineComment, HubReview } from "./records.ts";
import { bodyAs, type Routes } from "./route.ts";
import { mergeIfDue } from "./rules.ts";
import { identity, type Shapes } from "./shapes.ts";
import { checkBody, HubError, type HubPull, invalid, MAINTAINER, nextId, now } from "./state.ts";

/** Its inline comments carry another login. */
export const COPILOT = "copilot-pull-request-reviewer[bot]";

interface NewReview extends Partial<Pick<HubReview, "state" | "body" | "author" | "commit">> {
  comments?: { path: string; line: number; startLine?: number; body: string }[];
}

/** Of the present head, unless it names a commit. */
export function review(pull: HubPull, fields: NewReview): HubReview {
  const { state = "COMMENTED", body = "", author = MAINTAINER, comments = [] } = fields;
  const { git } = pull.repo;
  const { commit = git.tip(pull.head) ?? "" } = fields;
  const made = { id: nextId(), state, body, author, commit, at: now() };
  pull.reviews.push(made);

  for (const comment of comments) {
    const diff = git.git("diff", `${pull.base}...${pull.head}`, "--", comment.path);
    const hunk = diff.slice(Math.max(0, diff.indexOf("@@")));
    pull.inlineComments.push({ ...comment, id: nextId(), review: made, hunk });
  }
  pull.touch("submitted", author, "pull_request_review");
  mergeIfDue(pull);
  return made;
}

/** GitHub wraps each reply in an empty review. */
export function reply(
  pull: HubPull,
  { id, path, line, hunk }: HubInlineComment,
  body: string,
  author = MAINTAINER,
): HubInlineComment {
  const made = {
    id: nextId(),
    review: review(pull, { author }),
    body,
    path,
    line,
    hunk,
    replyTo: id,
  };
  pull.inlineComments.push(made);
  return made;
}

function common(shapes: Shapes, pull: HubPull, id: number, { author, commit }: HubReview): object {
  const url = `${shapes.apiUrl(pull.repo)}/pulls/${pull.number}`;
  const link = { href: url };
  return {
    ...identity(id, url),
    ...{ user: shapes.user(author), author_association: shapes.association(pull.repo, author) },
    ...{ commit_id: commit, html_url: shapes.webUrl(pull), pull_request_url: url },
    _links: { self: link, html: link, pull_request: link },
  };
}

function inlineShape(shapes: Shapes, pull: HubPull, comment: HubInlineComment): object {
  const { id, review: made, body, path, line, hunk, replyTo } = comment;
  return {
    ...common(shapes, pull, id, made),
    ...(made.author === COPILOT && { user: shapes.user("Copilot") }),
    ...{ body, path, line, diff_hunk: hunk, in_reply_to_id: replyTo },
    ...{ pull_request_review_id: made.id, original_commit_id: made.commit },
    ...{ created_at: made.at, updated_at: made.at },
  };
}

function reviewShape(shapes: Shapes, pull: HubPull, made: HubReview): object {
  const { id, state, body, at } = made;
  return { ...common(shapes, pull, id, made), state, body, submitted_at: at };
}

function refuseBesideDraft({ reviews }: HubPull, user: string): void {
  if (!reviews.some(({ state, author }) => state === "PENDING" && author === user)) return;
  const message = "user_id can only have one pending review per pull request";
  throw invalid("PullRequestReview", { field: "user_id", message });
}

export const reviewRoutes: Routes = {
  "GET /pulls/{pull_number}/reviews": (call) =>
    pullOf(call).reviews.map((made) => reviewShape(call.shapes, pullOf(call), made)),

  "POST /pulls/{pull_number}/reviews": (call) => {
    const pull = pullOf(call);
    const { commit_id, event, body, comments } = bodyAs(newReview, call);
    const commit = commit_id ?? pull.repo.git.tip(pull.head) ?? "";
    refuseBesideDraft(pull, call.user);

    const problem = problemWithReview(pull, commit, comments);
    if (problem) throw invalid("PullRequestReview", { message: problem });

    const made = review(pull, {
      ...{ commit, author: call.user, body: checkBody("PullRequestReview", body) },
      state: event ? STATES[event] : "PENDING",
      comments: comments.map(({ path, line, start_line: startLine, body }) => ({
        ...{ path, line, startLine },
        body: checkBody("PullRequestReviewComment", body),
      })),
    });
    return reviewShape(call.shapes, pull, made);
  },

  "GET /pulls/{pull_number}/comments": (call) =>
    pullOf(call).inlineComments.map((comment) => inlineShape(call.shapes, pullOf(call), comment)),

  "POST /pulls/{pull_number}/comments/{comment_id}/replies": (call) => {
    const pull = pullOf(call);
    const first = pull.inlineComments.find(({ id }) => id === Number(call.params.comment_id));
    if (!first || first.replyTo) throw new HubError(404, "Not Found");

    refuseBesideDraft(pull, call.user);

    const { body } = bodyAs(z.object({ body: z.string() }), call);
    const made = reply(pull, first, checkBody("PullRequestReviewComment", body), call.user);
    return inlineShape(call.shapes, pull, made);
  },
};
