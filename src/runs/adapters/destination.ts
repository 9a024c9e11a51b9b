// Where a run's commits are to go, and in what form.

import { isDeepStrictEqual } from "node:util";
import { settingsFor } from "../../config/schema.ts";
import { PermanentError } from "../../errors/errors.ts";
import type { Mirror } from "../../git/mirror.ts";
import { ownLoginWarning } from "../../github/account.ts";
import type { Repo } from "../../github/github.ts";
import { pullsFrom } from "../../github/pulls.ts";
import type { Conventions, Plan, Step } from "../../store/plan.ts";
import type { Run } from "../../store/run.ts";
import { branchName } from "../names.ts";
import type { BaseBranch, BaseBranchParts } from "./base-branch.ts";
import { authorOfCommits, readConventions } from "./conventions.ts";
import type { HeadStart } from "./head-start.ts";
import { checkWriteAccess, isKeyUnknown, obstacleTo, restrictionsOn } from "./obstacles.ts";

export interface Destination extends Pick<Plan, "offersBecause"> {
  branch: string;
  conventions: Conventions;
}

interface Planned {
  steps: Step[];
  labels: string[];
  isUnderWay: boolean;
  headStart?: HeadStart;
}

/** Throws if the push or the pull request would be refused. */
export async function findDestination(
  run: Run,
  base: BaseBranch,
  { steps, labels, isUnderWay, headStart }: Planned,
  { config, store, github, mirrors }: BaseBranchParts,
): Promise<Destination> {
  const settings = settingsFor(config(), run.repo);
  const repo = github.repo(run.repo);
  const mirror = mirrors.of(run.repo);

  if (base.base === run.branch)
    throw new PermanentError(`The run's branch is the base, "${base.base}".`, "Change `branch`.");
  const branch =
    run.pullRequest || isUnderWay
      ? run.branch
      : await freeBranch(
          [run.branch, branchName(settings.branch, run.issue)],
          base.baseCommit,
          repo,
          mirror,
        );

  const pushes = steps.some((step) => step.kind === "agent" && step.changes?.length !== 0);
  // An App's token is renewed first, if the App has been granted more since it was made.
  if (pushes) await repo.appPermissions();
  const branches = await mirror.branches();
  const early = await headStart?.restrictions;
  const isStillSo = early?.branch === branch && isDeepStrictEqual(early.branches, branches);
  const restrictions = () => (isStillSo ? early.found : restrictionsOn(repo, branch, branches));
  const [account, { rules, changeRules }] = await Promise.all([
    repo.account(),
    pushes ? restrictions() : { rules: [], changeRules: [] },
    pushes && checkWriteAccess(repo, mirror, base.cloneUrl),
  ]);

  const author = authorOfCommits(settings, account, base.webUrl);
  const { email } = author;
  const hasUnknownKey =
    rules.some(({ type }) => type === "required_signatures") &&
    (await isKeyUnknown(repo, email, settings));
  const obstacle =
    pushes && obstacleTo({ branch, branches, email, settings, hasUnknownKey }, rules);
  if (obstacle) throw obstacle;

  if (account?.login === run.trigger.by) {
    const title = `${account.login} will not be notified`;
    const detail = ownLoginWarning(account.login);
    store.inbox.add(run, {
      key: `own-login:${account.login}`,
      kind: "notification",
      title,
      detail,
    });
  }

  const facts = { settings, author, rules: changeRules, title: run.text.title, labels };
  return { branch, conventions: await readConventions(mirror, base, facts) };
}

/** A branch that was squashed is dead, and one with someone else's pull request is theirs. */
async function freeBranch(
  [present, name]: [string, string],
  baseCommit: string,
  repo: Repo,
  mirror: Mirror,
): Promise<string> {
  for (let number = 1; ; number++) {
    const branch = number === 1 ? present : `${name}-${number}`;
    const tip = await mirror.branch(branch);
    if (!tip) return branch;

    const pulls = await pullsFrom(repo, branch);
    const latest = pulls.find(({ state }) => state === "open") ?? pulls[0];
    if (!latest || (latest.isOurs && latest.state !== "merged")) return branch;

    // The branch may have been deleted since, and made anew.
    const isStillOnIt =
      (await mirror.contains(tip, latest.head)) &&
      !(await mirror.contains(baseCommit, latest.head));
    if (latest.state !== "open" && !isStillOnIt) return branch;
  }
}
