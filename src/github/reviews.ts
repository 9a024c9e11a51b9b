import { type Comment, toComment } from "./comment.ts";
import type { Repo } from "./github.ts";
import { unlessGraphqlRefused } from "./graphql.ts";

export interface Review extends Comment {
  /** APPROVED, CHANGES_REQUESTED, COMMENTED, DISMISSED or PENDING. */
  state: string;
  commit: string | undefined;
}

export interface InlineComment extends Comment {
  review: number | undefined;
  /** The commit that its review was written on. A reply has none: GitHub picks one as it is sent. */
  commit?: string;
  /** The id of the thread's first comment: GitHub takes a reply to no other. */
  thread: number;
  path: string;
  line: number | undefined;
  hunk: string;
}

/** Oldest first. */
export async function listReviews({ api, params }: Repo, pull_number: number): Promise<Review[]> {
  const query = { ...params, pull_number, per_page: 100 };
  return (await api.paginate(api.pulls.listReviews, query)).map((review) => ({
    ...toComment({ ...review, created_at: review.submitted_at }),
    state: review.state?.toUpperCase() ?? "COMMENTED",
    commit: review.commit_id ?? undefined,
  }));
}

export async function listInlineComments(
  { api, params }: Repo,
  pull_number: number,
): Promise<InlineComment[]> {
  const query = { ...params, pull_number, per_page: 100 };
  return (await api.paginate(api.pulls.listReviewComments, query)).map((comment) => ({
    ...toComment(comment),
    review: Number(comment.pull_request_review_id) || undefined,
    thread: Number(comment.in_reply_to_id ?? comment.id),
    path: comment.path ?? "",
    line: comment.line ?? comment.original_line ?? undefined,
    hunk: comment.diff_hunk ?? "",
  }));
}

export interface Reviews {
  reviews: Review[];
  inline: InlineComment[];
}

/** All that was submitted. The token may be a reviewer's own, and then it sees their drafts too. */
export async function readReviews(repo: Repo, pull: number): Promise<Reviews> {
  // In this order, so that no approval is read without the comments that came with it.
  const all = new Map((await listReviews(repo, pull)).map((review) => [review.id, review]));
  const comments = await listInlineComments(repo, pull);

  // Nor is a comment that was written in between read without the review that says it is a draft.
  const unread = comments.flatMap(({ review }) => (review && !all.has(review) ? review : []));
  for (const review of unread.length > 0 ? await listReviews(repo, pull) : []) {
    if (unread.includes(review.id)) all.set(review.id, review);
  }

  const inline = comments.flatMap((comment) => {
    const review = all.get(comment.review ?? 0);
    // Copilot's inline comments carry another login than its review, and a draft's an earlier time.
    const { author, byBot, at } = review ?? comment;
    if (review?.state === "PENDING") return [];
    const commit = comment.thread === comment.id ? review?.commit : undefined;
    return { ...comment, author, byBot, at: at || comment.at, commit };
  });
  return { reviews: [...all.values()].filter(({ state }) => state !== "PENDING"), inline };
}

const THREADS = `query($owner: String!, $repo: String!, $number: Int!, $after: String) {
  repository(owner: $owner, name: $repo) { pullRequest(number: $number) {
    reviewThreads(first: 100, after: $after) {
      pageInfo { hasNextPage endCursor }
      nodes { isResolved comments(first: 1) { nodes { fullDatabaseId } } }
    } } } }`;

type Threads = {
  repository?: {
    pullRequest?: {
      reviewThreads?: {
        pageInfo?: { hasNextPage: boolean; endCursor: string | null };
        nodes?: ({
          isResolved: boolean;
          comments?: { nodes?: { fullDatabaseId: string }[] };
        } | null)[];
      };
    };
  };
};

/** The first comment of each. */
export async function resolvedThreads(
  repo: Repo,
  number: number,
  after?: string,
): Promise<number[]> {
  const answer = await unlessGraphqlRefused(
    repo.api.graphql<Threads>(THREADS, { ...repo.params, number, after }),
  );
  const { nodes, pageInfo } = answer?.repository?.pullRequest?.reviewThreads ?? {};
  const ids = (nodes ?? []).flatMap((it) =>
    it?.isResolved ? Number(it.comments?.nodes?.[0]?.fullDatabaseId) : [],
  );
  return pageInfo?.hasNextPage && pageInfo.endCursor
    ? [...ids, ...(await resolvedThreads(repo, number, pageInfo.endCursor))]
    : ids;
}
