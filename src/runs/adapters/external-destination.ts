// Whether a change to a person's pull request can be pushed to its branch, or is to be offered.

import { settingsFor } from "../../config/schema.ts";
import { PermanentError } from "../../errors/errors.ts";
import { isBotLogin } from "../../github/account.ts";
import { pullsFrom } from "../../github/pulls.ts";
import type { Run } from "../../store/run.ts";
import { trustIn } from "../intake/trust.ts";
import type { BaseBranch, BaseBranchParts } from "./base-branch.ts";
import { type Destination, findDestination } from "./destination.ts";

/** A question or a review needs no push, so nothing that would stop one fails the run. */
export async function findExternalDestination(
  run: Run,
  base: BaseBranch,
  facts: Parameters<typeof findDestination>[2],
  parts: BaseBranchParts,
): Promise<Destination> {
  await checkBase(run, base, parts);

  let offersBecause = reasonNotToPush(run, base, parts);
  try {
    if (!offersBecause) return await findDestination(run, base, facts, parts);
  } catch (error) {
    if (!(error instanceof PermanentError)) throw error;
    offersBecause = error.message;
  }
  return { ...(await findDestination(run, base, { ...facts, steps: [] }, parts)), offersBecause };
}

/** A stranger chooses the base, and what is on it is set up with secrets and kept for other runs. */
async function checkBase(run: Run, branch: BaseBranch, parts: BaseBranchParts): Promise<void> {
  if (run.externalPull?.isTrusted || isBaseBranch(branch.base, run, branch, parts)) return;

  const repo = parts.github.repo(run.repo);
  const isTrusted = trustIn(repo, settingsFor(parts.config(), run.repo));
  for (const { author } of await pullsFrom(repo, branch.base)) {
    if (isBotLogin(author) && !(await isTrusted(author))) {
      throw new PermanentError(
        `Its base, "${branch.base}", is a branch of ${author}, which is not trusted.`,
        "Give the pull request another base.",
      );
    }
  }
}

function reasonNotToPush(run: Run, base: BaseBranch, parts: BaseBranchParts): string | undefined {
  const { branch, externalPull, text } = run;
  if (externalPull?.isFork) return "issuedock does not push to a fork.";
  if (isBaseBranch(branch, run, base, parts))
    return `issuedock does not push to "${branch}", which is a base branch.`;

  // Whoever can read a repository can open a pull request from any of its branches.
  return externalPull?.isTrusted || isBotLogin(text.author)
    ? undefined
    : `issuedock does not push to "${branch}", since this pull request's author cannot either.`;
}

function isBaseBranch(
  name: string,
  { repo }: Run,
  { defaultBranch }: BaseBranch,
  { config }: BaseBranchParts,
): boolean {
  return [defaultBranch, settingsFor(config(), repo).base].includes(name);
}
