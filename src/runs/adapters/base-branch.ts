import { type Config, settingsFor } from "../../config/schema.ts";
import { type RepoFile, repoFile } from "../../config/settings.ts";
import { YamlFile } from "../../config/yaml-file.ts";
import type { Registries } from "../../environment/built.ts";
import { PermanentError } from "../../errors/errors.ts";
import { mirrorSubmodules } from "../../gateway/submodules.ts";
import type { Mirror } from "../../git/mirror.ts";
import type { Mirrors } from "../../git/mirrors.ts";
import type { GitHub } from "../../github/github.ts";
import { getRepository } from "../../github/repository.ts";
import { REPOSITORY_FILE } from "../../provisioning/candidates.ts";
import {
  guessEnvironment,
  type ProvisionParts,
  type ProvisionSubject,
  provision,
} from "../../provisioning/provision.ts";
import { type Recipe, recipeFor } from "../../provisioning/recipe.ts";
import type { Requester } from "../../provisioning/requester.ts";
import type { Plan } from "../../store/plan.ts";
import type { Store } from "../../store/store.ts";
import { decodeText } from "../../text/text.ts";

export interface BaseBranch extends Pick<Plan, "webUrl" | "cloneUrl" | "base" | "baseCommit"> {
  defaultBranch: string;
  /** The repository's setting for commits made on its web pages. */
  wantsSignOff: boolean;
  /** The repository's own settings file. */
  own: RepoFile;
  /** What its environment is worked out from. */
  subject: ProvisionSubject;
  /** A text file as the base branch has it. */
  read(path: string): Promise<string | undefined>;
}

export interface BaseBranchParts {
  config(): Config;
  store: Store;
  github: GitHub;
  mirrors: Mirrors;
}

const cloneUrls = new WeakMap<Mirror, string>();

/** Brings the mirror up to date, and reads the branch `named`, or else the one that runs begin from. */
export async function readBaseBranch(
  name: string,
  parts: BaseBranchParts,
  named?: string,
): Promise<BaseBranch> {
  const { config, github, mirrors } = parts;
  const settings = settingsFor(config(), name);
  const repo = github.repo(name);
  const mirror = mirrors.of(name);

  // The address seldom changes, so the fetch need not wait to be told it.
  const lastUrl = cloneUrls.get(mirror);
  const fetchedFrom =
    lastUrl &&
    mirror.update(repo.remote(lastUrl)).then(
      () => lastUrl,
      () => undefined,
    );
  const { defaultBranch, cloneUrl, webUrl, archived, wantsSignOff } = await getRepository(repo);
  if (archived) throw new PermanentError("The repository is archived.", "Unarchive it.");
  if ((await fetchedFrom) !== cloneUrl) await mirror.update(repo.remote(cloneUrl));
  cloneUrls.set(mirror, cloneUrl);

  const base = named ?? settings.base ?? defaultBranch;
  const baseCommit = await mirror.branch(base);
  if (!baseCommit) {
    throw new PermanentError(
      `The repository has no branch "${base}".`,
      "Push a commit to it, or correct `base`.",
    );
  }

  const read = async (path: string): Promise<string | undefined> => {
    const bytes = await mirror.readFile(baseCommit, path);
    return bytes && decodeText(bytes, path);
  };
  const own = new YamlFile(REPOSITORY_FILE, (await read(REPOSITORY_FILE)) ?? "").check(repoFile);
  await mirrorSubmodules({ repo: name, cloneUrl, commit: baseCommit }, parts);

  const subject = { commit: baseCommit, explicit: { config: settings, repository: own } };
  return { webUrl, cloneUrl, base, baseCommit, defaultBranch, wantsSignOff, own, subject, read };
}

/** For work that runs no checks. It takes the environment that is proved, or else the best guess. */
export async function recipeOfBase(
  requester: Requester,
  parts: BaseBranchParts & ProvisionParts,
): Promise<Recipe & { registries: Registries }> {
  const { repo, settings } = requester.caller;
  const { subject, base, baseCommit } = await readBaseBranch(repo, parts);

  const isProved = parts.store.proofs.get(repo)?.state === "proved";
  const provisioned = isProved ? await provision(subject, requester, parts) : undefined;
  const built =
    provisioned?.state === "ready"
      ? provisioned.built
      : await guessEnvironment(subject, requester, parts);

  const recipe = await recipeFor(
    { repo, built, commit: baseCommit, branch: base, settings: settings() },
    parts,
  );
  return { ...recipe, registries: built.registries };
}
