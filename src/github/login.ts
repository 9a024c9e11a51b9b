import { isDeepStrictEqual } from "node:util";
import { Octokit } from "@octokit/rest";
import type { GitHubConfig } from "../config/github.ts";
import { UsageError } from "../errors/errors.ts";
import { QUIET, TIMEOUT_MS } from "./client.ts";

/** A token is renewed this long before it expires, so that a slow push does not outlive it. */
const RENEW_BEFORE_MS = 10 * 60_000;

/** GitHub may answer 401 to a token this young. */
const NEW_MS = 5000;

/** Such as `{ contents: "write" }`. */
export type Permissions = Record<string, string | undefined>;

export interface Login {
  /** Gives a token that is good for `repo` right now, and if it can, not the `refused` one. */
  (repo: string, refused?: string): Promise<string>;
  /** The login that an App's own labels and comments carry. */
  bot?(): Promise<string>;
  isNew?(token: string): boolean;
  /** What an App is granted on `repo` right now. Its tokens have that from then on. */
  permissions?(repo: string): Promise<Permissions | undefined>;
  /** Told when an App's token has other permissions than the one before. */
  onNewPermissions?(repo: string): void;
}

interface Grant {
  token: string;
  expiresAt: string;
  madeAt: number;
  permissions: Permissions | undefined;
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
  const installationOn = async (name: string) => {
    const [owner = "", repo = ""] = name.split("/");
    return (await octokit.apps.getRepoInstallation({ owner, repo })).data;
  };
  const mint = async (name: string): Promise<Grant> => {
    const { id, permissions } = await installationOn(name);
    const asked = { type: "installation", installationId: id, refresh: true };
    const { token, expiresAt } = (await octokit.auth(asked)) as Grant;
    return { token, expiresAt, permissions, madeAt: Date.now() };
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
    if (known && !isDeepStrictEqual(known.permissions, grant.permissions))
      login.onNewPermissions?.(name);
    return grant.token;
  };

  login.permissions = async (name) => {
    const { permissions } = await installationOn(name);

    // A token keeps the permissions that it was made with.
    const known = grants.get(name);
    if (known && !isDeepStrictEqual(known.permissions, permissions)) await login(name, known.token);
    return permissions;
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
