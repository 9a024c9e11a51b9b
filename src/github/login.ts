import { Octokit } from "@octokit/rest";
import type { GitHubConfig } from "../config/github.ts";
import { UsageError } from "../errors/errors.ts";
import { QUIET, TIMEOUT_MS } from "./client.ts";

/** A token is renewed this long before it expires, so that a slow push does not outlive it. */
const RENEW_BEFORE_MS = 10 * 60_000;

/** GitHub may answer 401 to a token this young. */
const NEW_MS = 5000;

export interface Login {
  /** Gives a token that is good for `repo` right now, and if it can, not the `refused` one. */
  (repo: string, refused?: string): Promise<string>;
  /** The login that an App's own labels and comments carry. */
  bot?(): Promise<string>;
  isNew?(token: string): boolean;
}

interface Grant {
  token: string;
  expiresAt: string;
  madeAt: number;
}

export async function createLogin({ token, app, api_url }: GitHubConfig): Promise<Login> {
  if (app) return appLogin(app, api_url);
  if (token) return async () => token;
  throw new UsageError(
    "There is no GitHub token. Set GITHUB_TOKEN, or github.token or github.app in the config.",
  );
}

async function appLogin(app: NonNullable<GitHubConfig["app"]>, baseUrl: string): Promise<Login> {
  const { createAppAuth } = await import("@octokit/auth-app");
  const octokit = new Octokit({
    baseUrl,
    userAgent: "issuedock",
    log: QUIET,
    authStrategy: createAppAuth,
    auth: { appId: app.id, privateKey: app.private_key },
    request: {
      fetch: (url: string, init: RequestInit) =>
        fetch(url, { ...init, signal: AbortSignal.timeout(TIMEOUT_MS) }),
    },
  });

  // The installation is looked up each time, because an App that is installed anew has a new id.
  const mint = async (name: string): Promise<Grant> => {
    const [owner = "", repo = ""] = name.split("/");
    const { data } = await octokit.apps.getRepoInstallation({ owner, repo });
    const asked = { type: "installation", installationId: data.id, refresh: true };
    return { ...((await octokit.auth(asked)) as Grant), madeAt: Date.now() };
  };

  const grants = new Map<string, Grant>();
  const minting = new Map<string, Promise<Grant>>();
  const login: Login = async (name, refused) => {
    const known = grants.get(name);
    const lasts = known && Date.parse(known.expiresAt) - Date.now() > RENEW_BEFORE_MS;
    if (lasts && known.token !== refused) return known.token;

    const pending = minting.get(name) ?? mint(name).finally(() => minting.delete(name));
    minting.set(name, pending);
    const grant = await pending;
    grants.set(name, grant);
    return grant.token;
  };

  login.isNew = (token) =>
    [...grants.values()].some((it) => it.token === token && Date.now() - it.madeAt < NEW_MS);

  let slug: string | undefined;
  login.bot = async () => {
    slug ??= (await octokit.apps.getAuthenticated()).data?.slug;
    return `${slug}[bot]`;
  };
  return login;
}
