// Merges a pull request only where GitHub's rules allow it. The REST route alone would let an
// admin's token go past them.
import { messageOf, TransientError } from "../errors/errors.ts";
import { answerOf, isRefusal } from "./errors.ts";
import type { Repo } from "./github.ts";
import { isGraphqlRefusal, unlessGraphqlRefused } from "./graphql.ts";
import { getPull, type Pull } from "./pulls.ts";

export type MergeMethod = "merge" | "squash" | "rebase";

export type MergeResult =
  /** `queued` and `auto_merge`: GitHub will do the rest. */
  | { is: "merged" | "queued" | "auto_merge" }
  /** `blocked` passes once GitHub's rules are met. */
  | { is: "blocked" | "refused"; reason: string };

const WHY_BLOCKED: Record<string, string> = {
  blocked: "The branch's rules are not met yet, such as a code owner's review or a required check.",
  behind: "The branch's rules want it to be up to date with its base.",
  unstable: "A check has not passed.",
  draft: "It is a draft.",
  dirty: "It conflicts with its base.",
};

const STANDING = `query($id: ID!) { node(id: $id) { ... on PullRequest {
  isMergeQueueEnabled isInMergeQueue autoMergeRequest { enabledAt } } } }`;
const ENQUEUE = `mutation($id: ID!, $head: GitObjectID!) {
  enqueuePullRequest(input: { pullRequestId: $id, expectedHeadOid: $head }) { clientMutationId } }`;
const DEQUEUE =
  "mutation($id: ID!) { dequeuePullRequest(input: { id: $id }) { clientMutationId } }";
const ENABLE = `mutation($id: ID!, $head: GitObjectID!, $mergeMethod: PullRequestMergeMethod!) {
  enablePullRequestAutoMerge(
    input: { pullRequestId: $id, expectedHeadOid: $head, mergeMethod: $mergeMethod }
  ) { clientMutationId } }`;
const DISABLE = `mutation($id: ID!) {
  disablePullRequestAutoMerge(input: { pullRequestId: $id }) { clientMutationId } }`;

interface Standing {
  isMergeQueueEnabled?: boolean;
  isInMergeQueue?: boolean;
  autoMergeRequest?: object | null;
}

export function isClean({ mergeState }: Pick<Pull, "mergeState">): boolean {
  return mergeState === "clean" || mergeState === "has_hooks";
}

/** Does nothing unless the head is still `head`. Safe to repeat. */
export async function mergePull(
  repo: Repo,
  number: number,
  { head, method }: { head: string; method: MergeMethod },
  signal?: AbortSignal,
): Promise<MergeResult> {
  const pull = await getPull(repo, number);
  if (pull.state === "merged") return { is: "merged" };
  if (pull.state === "closed") return { is: "refused", reason: "It is closed." };
  if (pull.head !== head) return { is: "refused", reason: "Its head was modified." };

  const standing = await standingOf(repo, pull);
  if (standing.isInMergeQueue) return { is: "queued" };
  if (pull.mergeState === "unknown")
    throw new TransientError("GitHub has yet to work out whether the pull request can be merged.");

  const { api, params } = repo;
  const request = { signal };
  const accepts = async (mutation: string, more = {}): Promise<boolean> =>
    Boolean(
      await unlessGraphqlRefused(
        api.graphql(mutation, { id: pull.nodeId, head, ...more, request }),
      ),
    );

  if (standing.isMergeQueueEnabled && (await accepts(ENQUEUE))) return { is: "queued" };

  if (!isClean(pull)) {
    const isOn =
      standing.autoMergeRequest || (await accepts(ENABLE, { mergeMethod: method.toUpperCase() }));
    const reason = WHY_BLOCKED[pull.mergeState] ?? `GitHub calls its state "${pull.mergeState}".`;
    return isOn ? { is: "auto_merge" } : { is: "blocked", reason };
  }
  if (standing.isMergeQueueEnabled)
    return { is: "refused", reason: "The merge queue would not take it." };

  try {
    await api.pulls.merge({
      ...params,
      pull_number: number,
      sha: head,
      merge_method: method,
      request,
    });
    return { is: "merged" };
  } catch (error) {
    if (!isRefusal(error) && ![405, 409].includes(answerOf(error)?.status ?? 0)) throw error;
    return { is: "refused", reason: messageOf(error) };
  }
}

/** GitHub keeps auto-merge on across a push by someone with write access, such as ours. */
export async function cancelMerge(repo: Repo, number: number): Promise<void> {
  const pull = await getPull(repo, number);
  if (pull.state !== "open") return;

  const { isInMergeQueue, autoMergeRequest } = await standingOf(repo, pull);
  if (autoMergeRequest) await repo.api.graphql(DISABLE, { id: pull.nodeId });
  if (isInMergeQueue) await repo.api.graphql(DEQUEUE, { id: pull.nodeId });
}

async function standingOf({ api }: Repo, pull: Pull): Promise<Standing> {
  try {
    return (await api.graphql<{ node: Standing | null }>(STANDING, { id: pull.nodeId })).node ?? {};
  } catch (error) {
    // An Enterprise Server from before merge queues does not know the query.
    if (!isGraphqlRefusal(error)) throw error;
    return { autoMergeRequest: pull.hasAutoMerge ? {} : null };
  }
}
