import type { Octokit } from "@octokit/rest";
import type { Remote } from "../git/git.ts";
import { type Account, readAccount } from "./account.ts";
import { createAnswerCache, createClient } from "./client.ts";
import type { Login } from "./login.ts";
import { Pacer } from "./pacer.ts";
import { type GitHubTrouble, ReadFailures } from "./read-failures.ts";
import { RefusalMemory } from "./refusals.ts";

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
}

const BAD_LOGIN =
  "GitHub refuses the login (401): it has expired or was revoked. Correct github.token or " +
  "github.app, and restart.";

/** The connection to GitHub. All repositories share its rate limit and its cache. */
export class GitHub {
  readonly pacer = new Pacer();
  readonly readFailures = new ReadFailures();
  readonly #cache = createAnswerCache();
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
  }

  /** What keeps GitHub from being used, for as long as it does. */
  troubles(): GitHubTrouble[] {
    return this.#isLoginRefused
      ? [{ matter: "github", title: "GitHub refuses the login", detail: BAD_LOGIN }]
      : this.readFailures.troubles();
  }

  repo(name: string): Repo {
    return this.#repo(name, false);
  }

  /** For reads that come again at each poll: what was refused is not asked for again at once. */
  polled(name: string): Repo {
    return this.#repo(name, true);
  }

  #repo(name: string, isPolled: boolean): Repo {
    const key = `${name} ${isPolled}`;
    const known = this.#repos.get(key);
    if (known) return known;

    const [owner = "", repo = ""] = name.split("/");
    const token = (refused?: string): Promise<string> => this.#login(name, refused);
    const isNew = (bearer: string): boolean => this.#login.isNew?.(bearer) ?? false;
    const api = createClient({
      apiUrl: this.#apiUrl,
      token,
      isNew,
      refusals: isPolled ? new RefusalMemory() : undefined,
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
      account: async () => {
        this.#account ??= await readAccount(api, await this.#login.bot?.());
        return this.#account;
      },
    };
    this.#repos.set(key, made);
    return made;
  }
}
