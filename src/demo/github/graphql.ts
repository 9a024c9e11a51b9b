// The GraphQL queries and mutations that the stand-in knows, each by a word in its text.
import * as z from "zod";
import { protectionRules, refNode } from "./protection.ts";
import { hasQueue, mergeStateOf } from "./rules.ts";
import { idOf } from "./shapes.ts";
import { HubError, HubPull, type HubRepo } from "./state.ts";
import type { HubToken } from "./tokens.ts";

const request = z.object({
  query: z.string(),
  variables: z
    .object({
      ...{ owner: z.string(), repo: z.string(), number: z.int(), ref: z.string() },
      ...{ id: z.string(), head: z.string(), mergeMethod: z.enum(["MERGE", "SQUASH", "REBASE"]) },
    })
    .partial()
    .default({}),
});

export interface Repos {
  find(name: string): HubRepo | undefined;
  repos(): HubRepo[];
}

type Call = z.infer<typeof request>["variables"] & { user: string; token: HubToken; hub: Repos };

const refusal = (message: string): HubError => new HubError(422, message);

function pulls({ hub }: Call): HubPull[] {
  return hub.repos().flatMap((repo) => repo.pulls());
}

function pullNode(call: Call): HubPull {
  const pull = pulls(call).find(({ id }) => `N_${id}` === call.id);
  if (!pull) throw new HubError(404, `Could not resolve to a node with the id of '${call.id}'`);
  if (call.head && call.head !== pull.repo.git.tip(pull.head))
    throw refusal("Pull request Head branch was modified");
  return pull;
}

function repoOf({ hub, owner, repo }: Call): HubRepo {
  const found = hub.find(`${owner}/${repo}`);
  if (!found) throw new HubError(404, "Could not resolve to a Repository");
  return found;
}

const OPERATIONS: Record<string, (call: Call) => unknown> = {
  branchProtectionRules: (call) => ({ repository: protectionRules(repoOf(call), call.token) }),

  refUpdateRule: (call) => ({ repository: { ref: refNode(repoOf(call), call.ref, call.user) } }),

  lastEditedAt({ hub, owner, repo, number = 0 }) {
    const edit = hub.find(`${owner}/${repo}`)?.issue(number).lastEdit;
    const issue = { lastEditedAt: edit?.at ?? null, editor: edit ? { login: edit.by } : null };
    return { repository: { issue } };
  },

  reviewThreads({ hub, owner, repo, number = 0 }) {
    const pull = hub.find(`${owner}/${repo}`)?.issue(number);
    const firsts = pull instanceof HubPull ? pull.inlineComments.filter((it) => !it.replyTo) : [];
    const nodes = firsts.map(({ id, isResolved = false }) => ({
      isResolved,
      comments: { nodes: [{ fullDatabaseId: String(id) }] },
    }));
    const pageInfo = { hasNextPage: false, endCursor: null };
    return { repository: { pullRequest: { reviewThreads: { nodes, pageInfo } } } };
  },

  viewer: ({ user }) => ({ viewer: { login: user, databaseId: idOf(user) } }),

  isMergeQueueEnabled(call) {
    const pull = pullNode(call);
    const autoMergeRequest = pull.autoMerge ? { enabledAt: pull.updatedAt } : null;
    const queue = { isMergeQueueEnabled: hasQueue(pull), isInMergeQueue: pull.isQueued };
    return { node: { ...queue, autoMergeRequest } };
  },

  enablePullRequestAutoMerge(call) {
    const pull = pullNode(call);
    const state = mergeStateOf(pull);
    if (!pull.repo.allowsAutoMerge) throw refusal("Auto merge is not allowed for this repository");
    if (state !== "blocked") throw refusal(`Pull request is in ${state} status`);

    pull.autoMerge = { by: call.user, method: call.mergeMethod?.toLowerCase() ?? "merge" };
    return { enablePullRequestAutoMerge: { clientMutationId: null } };
  },

  disablePullRequestAutoMerge(call) {
    const pull = pullNode(call);
    if (!pull.autoMerge) throw refusal("Can't disable auto-merge for this pull request.");

    pull.autoMerge = undefined;
    return { disablePullRequestAutoMerge: { clientMutationId: null } };
  },

  enqueuePullRequest(call) {
    const pull = pullNode(call);
    if (!hasQueue(pull) || pull.isQueued || mergeStateOf(pull) === "blocked")
      throw refusal("Pull request cannot be added to the merge queue");

    pull.isQueued = true;
    return { enqueuePullRequest: { clientMutationId: null } };
  },

  dequeuePullRequest(call) {
    const pull = pullNode(call);
    if (!pull.isQueued) throw refusal("Pull request is not in the merge queue");

    pull.isQueued = false;
    return { dequeuePullRequest: { clientMutationId: null } };
  },

  addReaction(call) {
    const subjects = [
      ...call.hub.repos().flatMap(({ issues }) => issues.flatMap(({ comments }) => comments)),
      ...pulls(call),
      ...pulls(call).flatMap(({ reviews, inlineComments }) => [...reviews, ...inlineComments]),
    ];
    const subject = subjects.find(({ id }) => `N_${id}` === call.id);
    if (!subject)
      throw new HubError(404, `Could not resolve to a node with the id of '${call.id}'`);

    subject.reactedBy = [...new Set([...(subject.reactedBy ?? []), call.user])];
    return { addReaction: { clientMutationId: null } };
  },
};

/** GraphQL refuses with status 200 and a list of errors. */
export function answerGraphql(body: unknown, token: HubToken, hub: Repos): unknown {
  const { query = "", variables } = request.safeParse(body).data ?? {};
  const [, operation] = Object.entries(OPERATIONS).find(([word]) => query.includes(word)) ?? [];
  if (!operation) return { errors: [{ message: "Unknown query" }] };

  try {
    return { data: operation({ ...variables, user: token.login, token, hub }) };
  } catch (error) {
    if (!(error instanceof HubError)) throw error;
    const type = { 422: "UNPROCESSABLE", 403: "FORBIDDEN" }[error.status] ?? "NOT_FOUND";
    return { data: null, errors: [{ type, message: error.message }] };
  }
}
