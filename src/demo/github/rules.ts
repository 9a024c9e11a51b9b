// A repository's rules, and what they make of a pull request.
import picomatch from "picomatch";
import * as z from "zod";
import type { HubCheck, HubRule } from "./records.ts";
import { bodyAs, type Routes } from "./route.ts";
import { HubError, type HubPull, type HubRepo } from "./state.ts";
import { may, notAccessible } from "./tokens.ts";

/** Push rulesets are not among them: GitHub does not promise that they are. */
function rulesOn(repo: HubRepo, branch: string): HubRule[] {
  return repo.rules.filter(({ branches }) => branches && picomatch.isMatch(branch, branches));
}

export function hasQueue({ repo, base }: HubPull): boolean {
  return rulesOn(repo, base).some(({ type }) => type === "merge_queue");
}

export function newestChecks(repo: HubRepo, commit: unknown): HubCheck[] {
  const all = repo.checks.filter((check) => check.commit === commit);
  return [...new Map(all.map((it) => [`${it.kind} ${it.workflow} ${it.name}`, it])).values()];
}

export function mergeStateOf(pull: HubPull, branches = pull.repo.git.branches()): string {
  const { repo } = pull;
  const [base, head] = [branches.get(pull.base), branches.get(pull.head)];
  if (!pull.open || !base || !head) return "unknown";
  if (repo.git.conflicts(base, head)) return "dirty";
  if (pull.isDraft) return "draft";

  const approvers = pull.reviews.flatMap((it) => (it.state === "APPROVED" ? it.author : []));
  if (repo.codeOwners.some((owner) => !approvers.includes(owner))) return "blocked";
  return newestChecks(repo, head).some(({ result }) => result === "failure") ? "unstable" : "clean";
}

/** What GitHub does by itself for a pull request that has auto-merge on. */
export function mergeIfDue(pull: HubPull): void {
  if (!pull.autoMerge || !["clean", "unstable"].includes(mergeStateOf(pull))) return;

  const { by, method } = pull.autoMerge;
  pull.autoMerge = undefined;
  if (hasQueue(pull)) pull.isQueued = true;
  else pull.merge(by, method);
}

function rulesetOf(repo: HubRepo, rule: HubRule) {
  const id = repo.rules.indexOf(rule) + 1;
  const target = rule.branches ? "branch" : "push";
  return { id, target, name: `Ruleset ${id}`, source: repo.name, enforcement: "active" };
}

const newTree = z.object({ tree: z.array(z.object({ path: z.string() })) });

export const ruleRoutes: Routes = {
  "GET /rules/branches/{branch}": ({ repo, params: { branch = "" } }) =>
    rulesOn(repo, branch).map((rule) => ({
      ...{ type: rule.type, parameters: rule.parameters, ruleset_id: repo.rules.indexOf(rule) + 1 },
      ...{ ruleset_source_type: "Repository", ruleset_source: repo.name },
    })),

  "GET /rulesets": ({ repo, query }) =>
    repo.rules
      .map((rule) => rulesetOf(repo, rule))
      .filter(({ target }) => query.get("targets")?.split(",").includes(target) ?? true),

  "GET /rulesets/{ruleset_id}": ({ repo, user, params }) => {
    const rule = repo.rules[Number(params.ruleset_id) - 1];
    if (!rule) throw new HubError(404, "Not Found");
    return {
      ...rulesetOf(repo, rule),
      rules: [{ type: rule.type, parameters: rule.parameters }],
      current_user_can_bypass: rule.bypass?.includes(user) ? "always" : "never",
    };
  },

  // The tree is not kept, because no route here could use it.
  "POST /git/trees": (call) => {
    const { tree } = bodyAs(newTree, call);
    const hasWorkflow = tree.some(({ path }) => path.startsWith(".github/workflows/"));
    if (hasWorkflow && !may(call.token, "workflows", "write"))
      throw call.token.permissions ? notAccessible(call.token) : new HubError(404, "Not Found");
    return { sha: "0".repeat(40), url: call.shapes.apiUrl(call.repo), tree: [], truncated: false };
  },
};
