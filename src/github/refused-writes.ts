// Comments that GitHub refuses because of the login. They wait, since an operator can mend that.
import { messageOf } from "../errors/errors.ts";
import { accessAdvice, isGone, isRefusal } from "./errors.ts";
import type { Repo } from "./github.ts";
import type { GitHubTrouble } from "./read-failures.ts";

const FIRST_PAUSE_MS = 2000;
const LONGEST_PAUSE_MS = 15 * 60_000;

const LACKS_PERMISSION = /not accessible by/i;
const SHUT_OUT = /SAML|\bSSO\b|IP allow list|suspended/i;

export class RefusedWrites {
  readonly #held = new Map<string, { repo: string; error: unknown; ms: number; until: number }>();

  /** `subject` is OWNER/REPO#NUMBER. */
  isHeld(subject: string): boolean {
    return Date.now() < (this.#held.get(subject)?.until ?? 0);
  }

  /** Gives false if the fault is not the login's, as for an issue that is locked or deleted. */
  async hold(repo: Repo, subject: string, error: unknown): Promise<boolean> {
    if (!(await isLoginsFault(repo, error))) return false;

    const before = this.#held.get(subject)?.ms;
    const ms = before ? Math.min(2 * before, LONGEST_PAUSE_MS) : FIRST_PAUSE_MS;
    this.#held.set(subject, { repo: repo.name, error, ms, until: Date.now() + ms });
    return true;
  }

  release(subject: string): void {
    this.#held.delete(subject);
  }

  /** A login that is shut out cannot read either, and that has an alert of its own. */
  troubles(): GitHubTrouble[] {
    const lacking = [...this.#held.values()].filter((it) =>
      LACKS_PERMISSION.test(messageOf(it.error)),
    );
    return [...new Map(lacking.map(({ repo, error }) => [repo, error]))].map(([repo, error]) => ({
      matter: `github:${repo}:comments`,
      title: `Cannot comment in ${repo}`,
      detail: `Questions, failures and replies wait until the login may write them. ${accessAdvice(error)} GitHub said: ${messageOf(error)}`,
    }));
  }
}

async function isLoginsFault({ api, params }: Repo, error: unknown): Promise<boolean> {
  // GitHub says 404 for a deleted issue, and for all of a repository that the login may not see.
  if (isGone(error))
    return api.repos.get(params).then(
      () => false,
      () => true,
    );
  return isRefusal(error) && [LACKS_PERMISSION, SHUT_OUT].some((it) => it.test(messageOf(error)));
}
