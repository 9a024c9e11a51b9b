// Who is logged in.

import type { Repo } from "./github.ts";
import { unlessGraphqlRefused } from "./graphql.ts";
import { unlessRefused } from "./refusals.ts";

export interface Account {
  login: string;
  id: number;
  name?: string;
}

type Viewer = { viewer?: { login: string; databaseId: number | null } | null };

/** Gives undefined if GitHub will not say. `bot` is the login of an App. */
export async function readAccount(api: Repo["api"], bot?: string): Promise<Account | undefined> {
  const user = await unlessRefused<{
    data: { login: string; id: number | bigint; name?: string | null };
  }>(bot ? api.users.getByUsername({ username: bot }) : api.users.getAuthenticated());
  if (user?.data.login) {
    const { login, id, name } = user.data;
    return { login, id: Number(id), name: name || undefined };
  }

  // An App's token that was given as a plain token has no user.
  const { viewer } =
    (await unlessGraphqlRefused(api.graphql<Viewer>("query { viewer { login databaseId } }"))) ??
    {};
  return viewer?.databaseId ? { login: viewer.login, id: viewer.databaseId } : undefined;
}

/** With its id in it, the address is the account's alone, and stays so after a rename. */
export function noReplyAddress({ id, login }: Account, webUrl: string): string {
  return `${id}+${login}@users.noreply.${new URL(webUrl).hostname}`;
}

/**
 * Whether GitHub will take a signature by this key for `email`. Gives undefined where it cannot be
 * known, because only a no-reply address says whose it is.
 */
export async function hasSigningKey(
  { api }: Repo,
  email: string,
  publicKey: Buffer,
): Promise<boolean | undefined> {
  const [, username] = /^(?:\d+\+)?([^@]+)@users\.noreply\./.exec(email) ?? [];
  if (!username) return undefined;
  if (isBotLogin(username)) return false;

  const query = { username, per_page: 100 };
  const keys = await unlessRefused(api.paginate(api.users.listSshSigningKeysForUser, query));
  return keys?.some(({ key }) =>
    Buffer.from(key?.split(" ")[1] ?? "", "base64").includes(publicKey),
  );
}

export function isBotLogin(login: string): boolean {
  return login.endsWith("[bot]") || login === "Copilot";
}

export function ownLoginWarning(login: string): string {
  return (
    `issuedock is logged in as ${login}. GitHub tells nobody of their own activity, so ${login} ` +
    "gets no notification of its questions, failures or pull requests, and cannot approve those. " +
    'Run "issuedock init --app" to give it a login of its own.'
  );
}
