import * as z from "zod";
import { hasState } from "./issue-routes.ts";
import { bodyAs, type Call, needWrite, type Routes } from "./route.ts";
import { hasQueue, mergeStateOf } from "./rules.ts";
import { HubError, HubPull, invalid } from "./state.ts";

const newPull = z.object({
  title: z.string(),
  body: z.string().default(""),
  head: z.string(),
  base: z.string(),
  draft: z.boolean().default(false),
});
const names = z.array(z.string()).default([]);
const reviewRequest = z.object({ reviewers: names, team_reviewers: names });
const merging = z.object({ sha: z.string().optional(), merge_method: z.string().optional() });
const pullChanges = z.object({
  title: z.string().optional(),
  body: z.string().optional(),
  state: z.enum(["open", "closed"]).optional(),
});

export function pullOf({ repo, params }: Call): HubPull {
  const pull = repo.issue(Number(params.pull_number));
  if (pull instanceof HubPull) return pull;
  throw new HubError(404, "Not Found");
}

export const pullRoutes: Routes = {
  "GET /pulls": ({ repo, query, shapes }) => {
    // GitHub ignores a head that lacks its owner.
    const [, head] = query.get("head")?.split(":") ?? [];
    const pulls = repo
      .pulls()
      .filter((pull) => hasState(pull, query) && (!head || pull.head === head))
      .filter(({ base }) => base === (query.get("base") ?? base));
    return pulls.reverse().map((pull) => shapes.pull(pull));
  },

  "POST /pulls": (call) => {
    needWrite(call);
    const { draft, ...fields } = bodyAs(newPull, call);
    if (draft && !call.repo.allowsDrafts) {
      const message = "Draft pull requests are not supported in this repository.";
      throw invalid("PullRequest", { message });
    }
    return call.shapes.pull(
      Object.assign(call.repo.openPull(fields, call.user), { isDraft: draft }),
    );
  },

  "POST /pulls/{pull_number}/requested_reviewers": (call) => {
    needWrite(call);
    const pull = pullOf(call);
    const { reviewers, team_reviewers } = bodyAs(reviewRequest, call);
    if (reviewers.includes(pull.author))
      throw new HubError(422, "Review cannot be requested from pull request author.");
    if (reviewers.some((login) => !call.repo.people.has(login)))
      throw new HubError(422, "Reviews may only be requested from collaborators.");

    pull.reviewers = [...new Set([...pull.reviewers, ...reviewers, ...team_reviewers])];
    return call.shapes.pull(pull);
  },

  "GET /pulls/{pull_number}": (call) => call.shapes.pull(pullOf(call)),

  "PATCH /pulls/{pull_number}": (call) => {
    needWrite(call);
    const { state, ...text } = bodyAs(pullChanges, call);
    const pull = pullOf(call).edit(text, call.user);
    return call.shapes.pull(state === "closed" ? pull.close(call.user) : pull);
  },

  "PUT /pulls/{pull_number}/merge": (call) => {
    needWrite(call);
    const pull = pullOf(call);
    const { sha, merge_method } = bodyAs(merging, call);
    if (sha && sha !== call.repo.git.tip(pull.head))
      throw new HubError(409, "Head branch was modified. Review and try the merge again.");
    if (pull.isDraft) throw new HubError(405, "Pull Request is still a draft");

    // For an admin, this route goes past the rules without a word.
    if (call.repo.people.get(call.user) !== "admin") {
      if (hasQueue(pull)) throw new HubError(405, "Changes must be made through the merge queue");
      if (mergeStateOf(pull) === "blocked") throw new HubError(405, "Waiting on code owner review");
    }
    return {
      sha: pull.merge(call.user, merge_method),
      merged: true,
      message: "Pull Request successfully merged",
    };
  },
};
