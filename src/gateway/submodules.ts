import { readRepoName } from "../config/repo-name.ts";
import type { Config } from "../config/schema.ts";
import { PermanentError } from "../errors/errors.ts";
import { runGit } from "../git/git.ts";
import type { Mirrors } from "../git/mirrors.ts";
import type { GitHub } from "../github/github.ts";
import { getRepository } from "../github/repository.ts";
import { readGitmodules, type Submodule, submodules } from "../protocol/workspace.ts";
import type { Store } from "../store/store.ts";

const MAX_DEPTH = 5;

interface SubmoduleParts {
  config(): Config;
  store: Store;
  mirrors: Mirrors;
  github: GitHub;
}

interface Source {
  repo: string;
  cloneUrl: string;
  commit: string;
}

/**
 * Mirrors those of a base commit's submodules that are listed in `repos`, and lets the repository's
 * sandboxes read them. The base branch decides, so an agent cannot name a repository for itself.
 */
export async function mirrorSubmodules(base: Source, parts: SubmoduleParts): Promise<void> {
  const found = await walk(base, [], parts);
  if (found.length > 0) parts.store.meta.set(keyOf(base.repo), JSON.stringify(found));
  else parts.store.meta.delete(keyOf(base.repo));
}

export function submodulesOf(store: Store, repo: string): Submodule[] {
  return submodules.parse(JSON.parse(store.meta.get(keyOf(repo)) ?? "[]"));
}

function keyOf(repo: string): string {
  return `submodules:${repo}`;
}

async function walk(parent: Source, above: string[], parts: SubmoduleParts): Promise<Submodule[]> {
  const { config, mirrors, github } = parts;
  if (!(await mirrors.of(parent.repo).readFile(parent.commit, ".gitmodules"))) return [];

  const { dir } = mirrors.of(parent.repo);
  const file = `--blob=${parent.commit}:.gitmodules`;
  const listing = await runGit(dir, ["config", "--no-includes", file, "--null", "--list"]);
  if (!listing.ok || above.length === MAX_DEPTH) return [];

  const found: Submodule[] = [];
  for (const { path, url } of readGitmodules(listing.stdout.toString())) {
    const entry = { path: [...above, path].join("/"), url };
    const repo = repoAt(url, parent.cloneUrl);
    if (!repo) continue;
    if (!config().repos.some(({ name }) => name === repo)) {
      found.push({ ...entry, refusal: `Add ${repo} to \`repos\` in issuedock's config.` });
      continue;
    }

    try {
      const { cloneUrl } = await getRepository(github.repo(repo));
      await mirrors.of(repo).update(github.repo(repo).remote(cloneUrl));

      const link = await runGit(dir, ["rev-parse", "--verify", `${parent.commit}:${path}`]);
      const inner = { repo, cloneUrl, commit: link.stdout.toString().trim() };
      found.push(
        { ...entry, repo },
        ...(link.ok ? await walk(inner, [...above, path], parts) : []),
      );
    } catch (error) {
      if (!(error instanceof PermanentError)) throw error;
      found.push({ ...entry, refusal: `${error.message} ${error.advice}` });
    }
  }
  return found;
}

/** The repository that a submodule's URL names, if that is on the same host as its parent. */
export function repoAt(url: string, parentUrl: string): string | undefined {
  const absolute = /^\.\.?\//.test(url)
    ? new URL(url, `${parentUrl}/`).href
    : url.replace(/^(?:[\w.-]+@)?([\w.-]+):(?!\/\/)\/?/, "ssh://$1/");

  const { hostname, pathname } = URL.parse(absolute) ?? {};
  const sameHost = hostname?.toLowerCase() === URL.parse(parentUrl)?.hostname;
  return sameHost && pathname ? readRepoName(pathname.slice(1)) : undefined;
}
