// Tells our labels from others that happen to begin with "agent:", such as "agent: java".
import { builtInRoles } from "../../briefing/roles.ts";
import { settingsFor } from "../../config/schema.ts";
import { nearest } from "../../config/suggest.ts";
import { PermanentError, UsageError } from "../../errors/errors.ts";
import type { IssueEvent } from "../../github/issues.ts";
import type { Store } from "../../store/store.ts";
import { readBaseBranch } from "../adapters/base-branch.ts";
import { namesOf, roleNames } from "../adapters/pipeline.ts";
import { labelWord } from "./labels.ts";
import type { IntakeParts } from "./trust.ts";

/** Its value is when the repository was found to have no such role. */
const foreignKey = (repo: string, word: string): string => `foreign-label:${repo}:${word}`;

/** As far as is known. */
export function isOurLabel(label: string, repo: string, { meta }: Pick<Store, "meta">): boolean {
  const word = labelWord(label);
  return word !== undefined && meta.get(foreignKey(repo, word)) === undefined;
}

/** Finds out whether the label names a role. A slip for one counts, so that it gets an answer. */
export async function learnLabel(
  { label = "", at }: IssueEvent,
  repo: string,
  parts: IntakeParts,
): Promise<void> {
  const { config, store } = parts;
  const word = labelWord(label) ?? "";
  const key = foreignKey(repo, word);

  const known = ["spawn", ...[builtInRoles(), settingsFor(config(), repo)].flatMap(namesOf)];
  if (known.includes(word)) return store.meta.delete(key);
  if (Number(store.meta.get(key)) > Date.parse(at) + 1000) return;

  try {
    known.push(...(await roleNames(repo, await readBaseBranch(repo, parts), parts)));
  } catch (error) {
    // A run says what is wrong with the repository.
    if (error instanceof PermanentError || error instanceof UsageError) return;
    throw error;
  }

  // Short names are near to everything: "go" is two letters from "mu".
  const isSlip =
    !/:\s/.test(label) &&
    word.length > 3 &&
    nearest(
      word,
      known.filter((it) => it.length > 3),
    );
  if (known.includes(word) || isSlip) store.meta.delete(key);
  else store.meta.set(key, Date.now());
}
