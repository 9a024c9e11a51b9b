// GitHub's calls for merging, as an admin's token meets them: the REST route goes past every rule.
export function mergeApi({ hub, watch }, number: number) {
  const pull = hub.pull(number);

  const get = async () => ({
    data: {
      ...{ state: pull.state === "open" ? "open" : "closed", merged: pull.state === "merged" },
      ...{ head: { sha: hub.tip }, base: { ref: pull.base } },
      mergeable_state: hub.conflicts(pull) ? "dirty" : hub.areRulesUnmet ? "blocked" : "clean",
    },
  });

  const merge = async ({ sha }) => {
    watch.merging(pull, sha);
    hub.merge(pull);
  };

  const graphql = async (query, { head }) => {
    if (query.startsWith("query"))
      return { node: { isMergeQueueEnabled: hub.hasQueue, isInMergeQueue: pull.isQueued } };
    if (query.includes("dequeuePullRequest")) return Object.assign(pull, { isQueued: false });

    // This repository does not allow auto-merge, and its queue takes only what is ready.
    if (!query.includes("enqueuePullRequest") || hub.areRulesUnmet || hub.conflicts(pull))
      throw { errors: [{ type: "UNPROCESSABLE" }] };
    watch.merging(pull, head);
    return Object.assign(pull, { isQueued: true });
  };

  return { params: {}, api: { pulls: { get, merge }, graphql } };
}
