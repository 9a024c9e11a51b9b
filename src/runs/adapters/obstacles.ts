// Whatever would stop the push or the pull request. A run and `doctor` both look before a model is paid.
import { LRUCache } from "lru-cache";
import type { Settings } from "../../config/settings.ts";
import { PermanentError } from "../../errors/errors.ts";
import type { Mirror } from "../../git/mirror.ts";
import { checkPushAccess } from "../../git/remote.ts";
import { mayOpenPulls } from "../../github/access.ts";
import type { Repo } from "../../github/github.ts";
import { breaks, describePattern, type Rule } from "../../github/rules.ts";

/** A probe is a write to GitHub, so a login that passed is believed for a while. */
const BELIEVED_MS = 10 * 60_000;
const passed = new LRUCache<Repo, true>({ max: 1000, ttl: BELIEVED_MS });

const OR_BYPASS = "or let the login bypass that ruleset.";

/** An outage is no finding: the push will wait it out. */
export async function checkWriteAccess(
  repo: Repo,
  mirror: Mirror,
  cloneUrl: string,
): Promise<void> {
  if (passed.has(repo)) return;

  const [mayOpen] = await Promise.all([
    mayOpenPulls(repo).catch(() => undefined),
    checkPushAccess(mirror.dir, repo.remote(cloneUrl)),
  ]);
  if (mayOpen === false) {
    throw new PermanentError(
      'No pull request can be opened: the login lacks "Pull requests: write".',
      "Grant it.",
    );
  }
  if (mayOpen) passed.set(repo, true);
}

export interface PlannedPush {
  branch: string;
  /** All of the repository's. */
  branches: string[];
  email: string;
  settings: Settings;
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
    if (problem)
      return new PermanentError(
        `The ruleset "${rule.ruleset}" ${problem}.`,
        `${fix}, ${OR_BYPASS}`,
      );
  }
  return undefined;
}

function breachOf(
  rule: Rule,
  { branch, branches, email, settings }: PlannedPush,
): [problem: string, fix: string] | undefined {
  const exists = branches.includes(branch);
  const elsewhere = "Set `branch` to a pattern that it does not cover";

  switch (rule.type) {
    case "creation":
      return exists ? undefined : [`forbids making the branch "${branch}"`, elsewhere];
    case "update":
    case "pull_request":
      return exists ? [`forbids pushing to the branch "${branch}"`, elsewhere] : undefined;
    case "required_status_checks":
      return exists || !rule.parameters.do_not_enforce_on_create
        ? [`wants checks to pass before a commit is pushed to "${branch}"`, elsewhere]
        : undefined;
    case "required_signatures":
      return settings.commit.signing_key
        ? undefined
        : [`wants signed commits on "${branch}"`, "Set `commit.signing_key`"];
    case "branch_name_pattern":
      return breaks(branch, rule)
        ? [
            `says that a branch's name ${describePattern(rule)}, unlike "${branch}"`,
            "Change `branch`",
          ]
        : undefined;
    case "commit_author_email_pattern":
    case "committer_email_pattern":
      return breaks(email, rule)
        ? [
            `says that a commit's address ${describePattern(rule)}, unlike ${email}`,
            "Set `commit.author`",
          ]
        : undefined;
    default:
      return undefined;
  }
}
