// Whether a change to a person's pull request can be pushed to its branch, or is to be offered.

import { settingsFor } from "../../config/schema.ts";
import { PermanentError } from "../../errors/errors.ts";
import type { Run } from "../../store/run.ts";
import type { BaseBranch, BaseBranchParts } from "./base-branch.ts";
import { type Destination, findDestination } from "./destination.ts";

/** A question or a review needs no push, so nothing that would stop one fails the run. */
export async function findExternalDestination(
  run: Run,
  base: BaseBranch,
  facts: Parameters<typeof findDestination>[2],
  parts: BaseBranchParts,
): Promise<Destination> {
  let offersBecause = reasonNotToPush(run, base, parts);
  try {
    if (!offersBecause) return await findDestination(run, base, facts, parts);
  } catch (error) {
    if (!(error instanceof PermanentError)) throw error;
    offersBecause = error.message;
  }
  return { ...(await findDestination(run, base, { ...facts, steps: [] }, parts)), offersBecause };
}

function reasonNotToPush(
  { repo, branch, externalPull }: Run,
  { defaultBranch }: BaseBranch,
  { config }: BaseBranchParts,
): string | undefined {
  if (externalPull?.isFork) return "issuedock does not push to a fork.";
  const isBase = [defaultBranch, settingsFor(config(), repo).base].includes(branch);
  return isBase ? `issuedock does not push to "${branch}", which is a base branch.` : undefined;
}
