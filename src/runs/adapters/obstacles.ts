// Whatever would stop the push or the pull request. A run and `doctor` both look before a model is paid.
import { LRUCache } from "lru-cache";
import type { Settings } from "../../config/settings.ts";
import { readSigningKey } from "../../config/signing-key.ts";
import { PermanentError } from "../../errors/errors.ts";
import type { Mirror } from "../../git/mirror.ts";
import { checkPushAccess } from "../../git/remote.ts";
import { mayChangeWorkflows, mayOpenPulls } from "../../github/access.ts";
import { hasSigningKey } from "../../github/account.ts";
import { changeRulesAmong, describePattern, describeRule } from "../../github/change-rules.ts";
import type { Repo } from "../../github/github.ts";
import { breaks } from "../../github/patterns.ts";
import { protectionOn } from "../../github/protection.ts";
import { getRepository } from "../../github/repository.ts";
import { type Rule, rulesOn } from "../../github/rules.ts";
import { type ChangeRule, textPattern } from "../../store/change-rule.ts";

/** A probe is a write to GitHub, so a login that passed is believed for a while. */
const BELIEVED_MS = 10 * 60_000;
const passed = new LRUCache<Repo, true>({ max: 1000, ttl: BELIEVED_MS });

const OR_BYPASS = "or let the login bypass that rule.";

/** An outage is no finding: the push will wait it out. */
export async function checkWriteAccess(
  repo: Repo,
  mirror: Mirror,
  cloneUrl: string,
): Promise<void> {
  if (passed.has(repo)) return;

  const [mayOpen, { hasPulls }] = await Promise.all([
    mayOpenPulls(repo).catch(() => undefined),
    getRepository(repo),
    checkPushAccess(mirror.dir, repo.remote(cloneUrl)),
  ]);
  if (!hasPulls) throw pullsTurnedOff();
  if (mayOpen === false) {
    throw new PermanentError(
      'No pull request can be opened: the login lacks "Pull requests: write".',
      "Grant it.",
    );
  }
  if (mayOpen) passed.set(repo, true);
}

export function pullsTurnedOff(): PermanentError {
  return new PermanentError(
    "Pull requests are turned off.",
    "Turn them on in the repository's settings.",
  );
}

/** Whether it is certain that GitHub will not verify what `commit.signing_key` signs for `email`. */
export async function isKeyUnknown(
  repo: Repo,
  email: string,
  { commit }: Settings,
): Promise<boolean> {
  const key = readSigningKey(commit.signing_key ?? "");
  return key !== undefined && (await hasSigningKey(repo, email, key.publicKey)) === false;
}

export function signingKeyFix(email: string): string {
  return email.includes("[bot]@")
    ? "An App can have no signing key, so set `commit.author` to the key's owner"
    : "Add the key's public half to that account as a signing key";
}

export interface Restrictions {
  /** Of rulesets and of classic branch protection. */
  rules: Rule[];
  /** Those that the commits decide. */
  changeRules: ChangeRule[];
}

/** All that binds the login on `branch`. `branches` are those that exist. */
export async function restrictionsOn(
  repo: Repo,
  branch: string,
  branches: string[],
): Promise<Restrictions> {
  const [rulesets, protection, mayChange] = await Promise.all([
    rulesOn(repo, branch),
    // An outage is no finding, and GraphQL has a quota of its own that may be spent.
    protectionOn(repo, branch, branches).catch(() => []),
    mayChangeWorkflows(repo).catch(() => undefined),
  ]);

  const rules = [...rulesets, ...protection];
  const changeRules = changeRulesAmong(rules);
  if (mayChange === false) changeRules.push({ kind: "no_workflows" });
  return { rules, changeRules };
}

/** No turn is paid for a merge that GitHub would not take. */
export function checkMergeIsAllowed(rules: ChangeRule[]): void {
  const rule = rules.find(({ kind }) => kind === "no_merges");
  if (!rule) return;

  throw new PermanentError(
    `${describeRule(rule)}, and without one the run's branch cannot take in other commits.`,
    `Rebase the branch by hand, or set \`branch\` to a pattern that the rule does not cover, ${OR_BYPASS}`,
  );
}

export interface PlannedPush {
  branch: string;
  /** All of the repository's. */
  branches: string[];
  email: string;
  settings: Settings;
  hasUnknownKey?: boolean;
}

/** `rules` are those on the branch that bind the login. */
export function obstacleTo(push: PlannedPush, rules: Rule[]): PermanentError | undefined {
  const { branch, branches } = push;

  const inTheWay = branches.find(
    (it) => branch.startsWith(`${it}/`) || it.startsWith(`${branch}/`),
  );
  if (inTheWay) {
    return new PermanentError(
      `git cannot make the branch "${branch}" while there is one named "${inTheWay}".`,
      "Set `branch` to another pattern, such as `agent/issue-{ISSUE_NUMBER}`.",
    );
  }

  for (const rule of rules) {
    const [problem, fix] = breachOf(rule, push) ?? [];
    if (problem) return new PermanentError(`${rule.source} ${problem}.`, `${fix}, ${OR_BYPASS}`);
  }
  return undefined;
}

function breachOf(
  rule: Rule,
  { branch, branches, email, settings, hasUnknownKey }: PlannedPush,
): [problem: string, fix: string] | undefined {
  const exists = branches.includes(branch);
  const elsewhere = "Set `branch` to a pattern that it does not cover";
  const pattern = textPattern.safeParse(rule.parameters).data;

  switch (rule.type) {
    case "creation":
      return exists ? undefined : [`forbids making the branch "${branch}"`, elsewhere];
    case "update":
    case "pull_request":
    case "merge_queue":
    case "required_deployments":
    case "code_scanning":
      return exists ? [`forbids pushing to the branch "${branch}"`, elsewhere] : undefined;
    case "required_status_checks":
    case "workflows":
      return exists || !rule.parameters.do_not_enforce_on_create
        ? [`wants checks to pass before a commit is pushed to "${branch}"`, elsewhere]
        : undefined;
    case "required_signatures":
      if (hasUnknownKey) {
        const problem = `wants verified signatures on "${branch}", and GitHub does not know \`commit.signing_key\` as a key of ${email}`;
        return [problem, signingKeyFix(email)];
      }
      return settings.commit.signing_key
        ? undefined
        : [`wants signed commits on "${branch}"`, "Set `commit.signing_key`"];
    case "branch_name_pattern":
      return pattern && breaks(branch, pattern)
        ? [
            `says that a branch's name ${describePattern(pattern)}, unlike "${branch}"`,
            "Change `branch`",
          ]
        : undefined;
    case "commit_author_email_pattern":
    case "committer_email_pattern":
      return pattern && breaks(email, pattern)
        ? [
            `says that a commit's address ${describePattern(pattern)}, unlike ${email}`,
            "Set `commit.author`",
          ]
        : undefined;
    default:
      return undefined;
  }
}
