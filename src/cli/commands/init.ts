import { existsSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { githubConfig } from "../../config/github.ts";
import { configJsonSchema } from "../../config/json-schema.ts";
import { isSubscriptionToken, NO_SUBSCRIPTIONS } from "../../config/providers.ts";
import { environmentAt } from "../../config/variables.ts";
import { messageOf, UsageError } from "../../errors/errors.ts";
import { isBotLogin, ownLoginWarning } from "../../github/account.ts";
import { GitHub } from "../../github/github.ts";
import { ensureLabels } from "../../github/labels.ts";
import type { Login } from "../../github/login.ts";
import { checkOptions } from "../client.ts";
import { logInAsNewApp } from "../first-run/app-login.ts";
import {
  apiUrlOf,
  type Place,
  placeOfFolder,
  readPlace,
  tokenOfGitHubCli,
} from "../first-run/discover.ts";
import { LABELS, SCHEMA_FILE, starterConfig } from "../first-run/starter.ts";
import type { Options } from "../lazy.ts";
import { Project } from "../project.ts";
import { ask } from "../prompt.ts";

type InitOptions = Options & {
  repo?: string;
  apiUrl?: string;
  yes?: boolean;
  force?: boolean;
  app?: boolean;
};

const TOKEN_NEEDS =
  "write access to the repository's Contents, Issues and Pull requests, and read access to its Actions and Commit statuses";

/** Writes nothing until GitHub has accepted the token, or has made the App. */
export async function init(options: InitOptions): Promise<void> {
  const { config: file, force, yes } = options;
  const keepsConfig = existsSync(file) && !force;
  if (keepsConfig && !options.app)
    throw new UsageError(`${file} already exists. Edit it, or replace it with --force.`);

  const mayAsk = Boolean(process.stdin.isTTY) && !yes;
  const environment = environmentAt(dirname(resolve(file)), process.env);
  const old = keepsConfig ? new Project(file).config() : undefined;
  const place = await findPlace(options.repo ?? old?.repos[0]?.name, mayAsk);
  const apiUrl =
    old?.github.api_url ?? options.apiUrl ?? environment("GITHUB_API_URL") ?? apiUrlOf(place);
  const github = checkOptions(githubConfig(environment), { api_url: apiUrl });

  const writeConfig = (): void => {
    if (keepsConfig) return;
    writeFileSync(
      join(dirname(file), SCHEMA_FILE),
      `${JSON.stringify(configJsonSchema(), null, 2)}\n`,
    );
    writeFileSync(file, starterConfig(place.repo, apiUrl && github.api_url));
    console.log(`Wrote ${file}, and ${SCHEMA_FILE} for your editor.`);
  };
  const keep = (name: string, value: string): void => {
    new Project(file).vault.set("variable", name, value);
    console.log(`Stored ${name} in the encrypted vault.`);
  };

  if (options.app) {
    const login = await logInAsNewApp({
      file,
      repo: place.repo,
      github,
      prepareConfig: writeConfig,
    });
    await setUpRepo(place.repo, github.api_url, login);
  } else {
    const token =
      environment("GITHUB_TOKEN") ??
      environment("GH_TOKEN") ??
      (await findToken(github.api_url, apiUrl !== undefined, mayAsk));
    await setUpRepo(place.repo, github.api_url, async () => token);
    writeConfig();
    if (!environment("GITHUB_TOKEN")) keep("GITHUB_TOKEN", token);
  }

  const { providers } = new Project(file).config();
  const hasModel = providers.some(({ api_key }) => !isSubscriptionToken(api_key));
  const hasSubscription =
    providers.some(({ api_key }) => isSubscriptionToken(api_key)) ||
    (!hasModel && environment("CLAUDE_CODE_OAUTH_TOKEN"));
  if (hasSubscription) console.log(NO_SUBSCRIPTIONS);
  // The environment wins over the vault, so a key that was stored now would not be used.
  const isShadowed = isSubscriptionToken(environment("ANTHROPIC_API_KEY"));
  if (isShadowed) console.log("Take it out of ANTHROPIC_API_KEY, in the environment or in .env.");

  const modelKey = !hasModel && mayAsk ? await askForModelKey() : "";
  if (modelKey) keep("ANTHROPIC_API_KEY", modelKey);

  const flag = file === "issuedock.yaml" ? "" : ` --config ${file}`;
  console.log("\nNext:");
  if (!hasModel && !modelKey) console.log(`  issuedock secrets set ANTHROPIC_API_KEY${flag}`);
  console.log(
    `  issuedock doctor${flag}\n  issuedock check ${place.repo}${flag}\n  issuedock serve${flag}\nThen label an issue of ${place.repo} "agent:spawn".`,
  );
}

async function setUpRepo(name: string, apiUrl: string, login: Login): Promise<void> {
  const repo = new GitHub(apiUrl, login, AbortSignal.timeout(60_000)).repo(name);
  const created = await ensureLabels(repo, LABELS).catch((error) => {
    throw new Error(
      `Cannot set up the labels of ${name}: ${messageOf(error)}\nCheck its name, and that the token has ${TOKEN_NEEDS}.`,
    );
  });
  console.log(
    created.length > 0
      ? `Created the labels ${created.join(", ")}.`
      : "The labels are already there.",
  );

  const account = await repo.account().catch(() => undefined);
  if (account && !isBotLogin(account.login)) console.log(ownLoginWarning(account.login));
}

async function askForModelKey(): Promise<string> {
  for (;;) {
    const key = await ask("Anthropic API key, not a subscription's token (Enter to skip): ", {
      secret: true,
    });
    if (!isSubscriptionToken(key)) return key;
    console.log(NO_SUBSCRIPTIONS);
  }
}

async function findPlace(given: string | undefined, mayAsk: boolean): Promise<Place> {
  const found = given === undefined ? await placeOfFolder() : undefined;
  const typed =
    given ??
    (mayAsk
      ? await ask(`Repository (${found ? `Enter for ${found.repo}` : "OWNER/REPO or its URL"}): `)
      : "");

  const place = typed ? readPlace(typed) : found;
  if (place) return place;
  throw new UsageError(
    typed
      ? `"${typed}" is not a repository. Write OWNER/REPO, or its URL.`
      : "This folder is no clone of a repository. Pass --repo OWNER/REPO.",
  );
}

/** Asks the GitHub CLI only for the host that the token will be sent to. */
async function findToken(apiUrl: string, isOwnHost: boolean, mayAsk: boolean): Promise<string> {
  const host = isOwnHost ? new URL(apiUrl).hostname.replace(/^api\./, "") : undefined;
  const signedIn = await tokenOfGitHubCli(host);
  if (signedIn) {
    console.log(
      'Using the token of "gh auth token". One for this repository alone would be safer.',
    );
    return signedIn;
  }

  const typed = mayAsk && (await ask(`GitHub token, with ${TOKEN_NEEDS}: `, { secret: true }));
  if (typed) return typed;
  throw new UsageError(
    `There is no GitHub token. Run "issuedock init --app", or set GITHUB_TOKEN to one with ${TOKEN_NEEDS}.`,
  );
}
