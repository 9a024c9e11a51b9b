// Classic branch protection, in the terms of rulesets. Only GraphQL shows it to a login that is no admin.
import * as z from "zod";
import type { Repo } from "./github.ts";
import { unlessGraphqlRefused } from "./graphql.ts";
import { matchesGlob } from "./patterns.ts";
import type { Rule } from "./rules.ts";

const SHARED = "pattern blocksCreations requiresLinearHistory requiredStatusCheckContexts";
const ACTORS = "nodes { actor { ... on User { login } ... on App { slug } ... on Team { id } } }";

const ALL_RULES = `query($owner: String!, $repo: String!) {
  repository(owner: $owner, name: $repo) { viewerPermission
    branchProtectionRules(first: 100) { pageInfo { hasNextPage } nodes { ${SHARED}
      databaseId isAdminEnforced lockBranch requiresStatusChecks requiresApprovingReviews
      requiresCommitSignatures restrictsPushes pushAllowances(first: 100) { ${ACTORS} }
      bypassPullRequestAllowances(first: 100) { ${ACTORS} } } } } }`;

const RULE_ON_REF = `query($owner: String!, $repo: String!, $ref: String!) {
  repository(owner: $owner, name: $repo) { ref(qualifiedName: $ref) { refUpdateRule { ${SHARED}
    requiredApprovingReviewCount requiresSignatures viewerCanPush } } } }`;

const flag = z.boolean().catch(false);
const shared = z.object({
  pattern: z.string(),
  blocksCreations: flag,
  requiresLinearHistory: flag,
  requiredStatusCheckContexts: z.array(z.unknown()).catch([]),
});

/** A team, or one that the login may not see, has neither name. */
const actor = z.object({ login: z.string(), slug: z.string() }).partial().catch({});
const allowances = z.object({ nodes: z.array(z.object({ actor }).catch({ actor: {} })) });

const listedRule = shared.extend({
  ...{ databaseId: z.number().catch(0), isAdminEnforced: flag, lockBranch: flag },
  ...{ requiresStatusChecks: flag, requiresApprovingReviews: flag, requiresCommitSignatures: flag },
  ...{ restrictsPushes: flag, pushAllowances: allowances, bypassPullRequestAllowances: allowances },
});

const allRules = z.object({
  repository: z.object({
    viewerPermission: z.string().nullish(),
    // GitHub gives an empty list to some logins that may not see it.
    branchProtectionRules: z.object({
      pageInfo: z.object({ hasNextPage: z.literal(false) }),
      nodes: z.array(listedRule).min(1),
    }),
  }),
});

/** One rule, as it binds the login. */
const protection = shared.extend({
  requiredApprovingReviewCount: z.number().catch(0),
  requiresSignatures: flag,
  viewerCanPush: z.boolean().catch(true),
});
type Protection = z.infer<typeof protection> & { isLocked?: boolean };

const ruleOnRef = z.object({
  repository: z.object({ ref: z.object({ refUpdateRule: protection }) }),
});

/**
 * What binds the login on `branch`, as far as GitHub tells: it lists all rules for an admin, and
 * shows others only the rule on a branch that exists. `branches` are those that do.
 */
export async function protectionOn(
  repo: Repo,
  branch: string,
  branches: string[],
): Promise<Rule[]> {
  // The branch of another issue falls under the same rule.
  const formOf = (name: string): string => name.replace(/\d+/g, "0");
  const witness = branches.includes(branch)
    ? branch
    : branches.find((it) => formOf(it) === formOf(branch));

  const [listed, seen] = await Promise.all([
    listedProtectionOn(repo, branch),
    witness ? protectionLike(repo, witness, branch) : [],
  ]);
  return listed ?? seen;
}

/** The rule on the branch `witness`, if its pattern covers `branch` too. An older rule may yet win there. */
export async function protectionLike(repo: Repo, witness: string, branch: string): Promise<Rule[]> {
  const answer = await unlessGraphqlRefused(
    repo.api.graphql(RULE_ON_REF, { ...repo.params, ref: `refs/heads/${witness}` }),
  );
  const found = ruleOnRef.safeParse(answer).data?.repository.ref.refUpdateRule;
  return found && (witness === branch || matchesGlob(branch, found.pattern)) ? asRules(found) : [];
}

/** Gives undefined if the login is shown no list. */
export async function listedProtectionOn(repo: Repo, branch: string): Promise<Rule[] | undefined> {
  const answer = await unlessGraphqlRefused(repo.api.graphql(ALL_RULES, repo.params));
  const { viewerPermission, branchProtectionRules } =
    allRules.safeParse(answer).data?.repository ?? {};
  if (!branchProtectionRules) return undefined;

  // Only one rule holds: the one with the branch's very name, or else the oldest that matches.
  const all = branchProtectionRules.nodes.toSorted((a, b) => a.databaseId - b.databaseId);
  const rule =
    all.find(({ pattern }) => pattern === branch) ??
    all.find(({ pattern }) => matchesGlob(branch, pattern));
  const isAdmin = viewerPermission === "ADMIN";
  if (!rule || (isAdmin && !rule.isAdminEnforced)) return [];

  const self = (await repo.account())?.login;
  const mayInclude = ({ nodes }: z.infer<typeof allowances>): boolean =>
    nodes.some(({ actor: { login, slug } }) => {
      const name = login ?? (slug && `${slug}[bot]`);
      return !name || !self || name === self;
    });

  const needsReview =
    rule.requiresApprovingReviews && !mayInclude(rule.bypassPullRequestAllowances);
  return asRules({
    ...rule,
    isLocked: rule.lockBranch,
    requiredApprovingReviewCount: Number(needsReview),
    requiredStatusCheckContexts: rule.requiresStatusChecks ? rule.requiredStatusCheckContexts : [],
    requiresSignatures: rule.requiresCommitSignatures,
    viewerCanPush: !rule.restrictsPushes || isAdmin || mayInclude(rule.pushAllowances),
  });
}

function asRules(rule: Protection): Rule[] {
  const holds = {
    creation: rule.blocksCreations && !rule.viewerCanPush,
    update: rule.isLocked || !rule.viewerCanPush,
    pull_request: rule.requiredApprovingReviewCount > 0,
    required_status_checks: rule.requiredStatusCheckContexts.length > 0,
    required_signatures: rule.requiresSignatures,
    required_linear_history: rule.requiresLinearHistory,
  };
  const source = `The branch protection rule "${rule.pattern}"`;
  const parameters = { do_not_enforce_on_create: !rule.blocksCreations };
  return Object.entries(holds).flatMap(([type, isOn]) =>
    isOn ? { type, parameters, source } : [],
  );
}
