import type { Octokit } from "@octokit/rest";
import type { Remote } from "../git/git.ts";
import { type Account, readAccount } from "./account.ts";
import { AnswerCache } from "./answer-cache.ts";
import { createClient } from "./client.ts";
import type { Login, Permissions } from "./login.ts";
import { Pacer } from "./pacer.ts";
import { type GitHubTrouble, ReadFailures } from "./read-failures.ts";
import { RefusalMemory } from "./refusals.ts";
import { RefusedWrites } from "./refused-writes.ts";
import { ResolvedThreads } from "./resolved-threads.ts";

/** What every call about one repository needs. */
export interface Repo {
  name: string;
  api: Octokit;
  params: { owner: string; repo: string };
  remote(cloneUrl: string): Remote;
  /** Whether this is the login of our own GitHub App. */
  isOwnBot(login: string): Promise<boolean>;
  /** Who is logged in, if GitHub says. */
  account(): Promise<Account | undefined>;
  /** What our App may do here right now. A token has no such list. */
  appPermissions(): Promise<Permissions | undefined>;
}

const BAD_LOGIN =
  "GitHub refuses the login (401): it has expired or was revoked. Correct github.token or " +
  "github.app, and restart.";

/** The connection to GitHub. All repositories share its rate limit and its cache. */
export class GitHub {
  readonly pacer = new Pacer();
  readonly readFailures = new ReadFailures();
  readonly refusedWrites = new RefusedWrites();
  readonly resolvedThreads = new ResolvedThreads();
  readonly #cache = new AnswerCache();
  readonly #refusals = new Map<string, RefusalMemory>();
  readonly #repos = new Map<string, Repo>();
  readonly #apiUrl: string;
  readonly #login: Login;
  readonly #signal: AbortSignal;

  #isLoginRefused = false;
  #account: Account | undefined;

  constructor(apiUrl: string, login: Login, signal: AbortSignal) {
    this.#apiUrl = apiUrl;
    this.#login = login;
    this.#signal = signal;
    login.onNewPermissions = (name) => this.forgetRefusals(name);
  }

  /** What keeps GitHub from being used, for as long as it does. */
  troubles(): GitHubTrouble[] {
    return this.#isLoginRefused
      ? [{ matter: "github", title: "GitHub refuses the login", detail: BAD_LOGIN }]
      : [...this.readFailures.troubles(), ...this.refusedWrites.troubles()];
  }

  repo(name: string): Repo {
    return this.#repo(name, false);
  }

  /** For reads that come again at each poll: what was refused is not asked for again without a reason. */
  polled(name: string): Repo {
    return this.#repo(name, true);
  }

  /** Something has happened in the repository, so what costs quota is worth asking for again. */
  onNews(name: string, number?: number): void {
    this.#refusals.get(name)?.onNews();
    if (number) this.resolvedThreads.onNews(name, number);
  }

  /** The login may have been granted more. */
  forgetRefusals(name: string): void {
    this.#refusals.get(name)?.forget();
  }

  #repo(name: string, isPolled: boolean): Repo {
    const key = `${name} ${isPolled}`;
    const known = this.#repos.get(key);
    if (known) return known;

    const [owner = "", repo = ""] = name.split("/");
    const token = (refused?: string): Promise<string> => this.#login(name, refused);
    const isNew = (bearer: string): boolean => this.#login.isNew?.(bearer) ?? false;
    const refusals = isPolled ? new RefusalMemory() : undefined;
    if (refusals) this.#refusals.set(name, refusals);

    const api = createClient({
      apiUrl: this.#apiUrl,
      token,
      isNew,
      refusals,
      pacer: this.pacer,
      cache: this.#cache,
      signal: this.#signal,
      onLogin: (accepted) => {
        this.#isLoginRefused = !accepted;
      },
    });

    const made: Repo = {
      name,
      api,
      params: { owner, repo },
      remote: (url) => ({ url, token, isNew }),
      isOwnBot: async (login) => login.endsWith("[bot]") && login === (await this.#login.bot?.()),
      appPermissions: async () => this.#login.permissions?.(name),
      account: async () => {
        this.#account ??= await readAccount(api, await this.#login.bot?.());
        return this.#account;
      },
    };
    this.#repos.set(key, made);
    return made;
  }
}
