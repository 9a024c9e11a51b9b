// Classic branch protection, and what GraphQL shows of it to each kind of login.
import picomatch from "picomatch";
import type { HubProtection } from "./records.ts";
import type { HubRepo } from "./state.ts";
import { type HubToken, may, notAccessible } from "./tokens.ts";

const isAdmin = (repo: HubRepo, login: string): boolean => repo.people.get(login) === "admin";

/** Only one rule holds for a branch: the one with its very name, or else the oldest that matches. */
export function inOrderOfPriority({ protections }: HubRepo): HubProtection[] {
  const hasWildcard = ({ pattern }: HubProtection): number => Number(/[*?[]/.test(pattern));
  return protections.toSorted((a, b) => hasWildcard(a) - hasWildcard(b));
}

export function binds(repo: HubRepo, rule: HubProtection, login: string): boolean {
  return !isAdmin(repo, login) || rule.isAdminEnforced === true;
}

export function mayPush(repo: HubRepo, { pushers }: HubProtection, login: string): boolean {
  return !pushers || pushers.includes(login) || isAdmin(repo, login);
}

/** Any login is shown the rule that binds it, but only on a branch that exists. */
export function refNode(repo: HubRepo, ref: string | undefined, login: string): object | null {
  const branch = ref?.replace(/^refs\/heads\//, "") ?? "";
  if (!repo.git.tip(branch)) return null;

  const rule = inOrderOfPriority(repo).find(({ pattern }) => picomatch.isMatch(branch, pattern));
  if (!rule || !binds(repo, rule, login)) return { refUpdateRule: null };
  return {
    refUpdateRule: {
      ...shared(rule),
      requiresSignatures: rule.requiresSignatures ?? false,
      viewerCanPush: mayPush(repo, rule, login),
    },
  };
}

/** All rules are shown only to an admin, or to an App that may read "Administration". */
export function protectionRules(repo: HubRepo, token: HubToken): object {
  if (!may(token, "administration", "read")) throw notAccessible(token);

  const isApp = token.login.endsWith("[bot]");
  const shown = isApp || isAdmin(repo, token.login) ? repo.protections : [];
  const actorOf = (login: string) =>
    login.endsWith("[bot]") ? { slug: login.replace("[bot]", "") } : { login };

  const nodes = shown.map((rule, at) => ({
    ...shared(rule),
    ...{ databaseId: at + 1, isAdminEnforced: rule.isAdminEnforced ?? false, lockBranch: false },
    requiresApprovingReviews: rule.requiresReviews ?? false,
    requiresCommitSignatures: rule.requiresSignatures ?? false,
    requiresStatusChecks: rule.requiredChecks !== undefined,
    restrictsPushes: rule.pushers !== undefined,
    pushAllowances: { nodes: (rule.pushers ?? []).map((login) => ({ actor: actorOf(login) })) },
    bypassPullRequestAllowances: { nodes: [] },
  }));
  const viewerPermission = isApp ? null : repo.people.get(token.login)?.toUpperCase();
  return { viewerPermission, branchProtectionRules: { nodes, pageInfo: { hasNextPage: false } } };
}

function shared({ pattern, blocksCreations, requiresReviews, requiredChecks }: HubProtection) {
  return {
    ...{ pattern, blocksCreations: blocksCreations ?? false, requiresLinearHistory: false },
    requiredApprovingReviewCount: requiresReviews ? 1 : null,
    requiredStatusCheckContexts: requiredChecks ?? [],
  };
}
