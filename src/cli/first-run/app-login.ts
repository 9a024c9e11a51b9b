// `init --app`: makes the App, stores it, and waits until it is installed.
import { writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { execa } from "execa";
import { parseDocument } from "yaml";
import type { GitHubConfig } from "../../config/github.ts";
import { isGone } from "../../github/errors.ts";
import { createLogin, type Login } from "../../github/login.ts";
import { readTextFile } from "../../text/text.ts";
import { Project } from "../project.ts";
import { createApp, type NewApp } from "./app-manifest.ts";

const KEY_NAME = "GITHUB_APP_KEY";
const INSTALL_WITHIN_MS = 30 * 60_000;

export interface AppSetUp {
  file: string;
  repo: string;
  github: GitHubConfig;
  /** Called just before the App is put into the config, which must exist by then. */
  prepareConfig(): void;
}

export async function logInAsNewApp({
  file,
  repo,
  github,
  prepareConfig,
}: AppSetUp): Promise<Login> {
  const app = await createApp({
    apiUrl: github.api_url,
    repo,
    onPage(url) {
      console.log(`Open this in a browser, and confirm on GitHub:\n\n  ${url}\n`);
      console.log(
        `Over SSH, first forward its port: ssh -L ${new URL(url).port}:${new URL(url).host} …`,
      );
      if (process.stdout.isTTY) openInBrowser(url);
    },
    onCreated(made) {
      prepareConfig();
      store(file, made);
    },
  });

  console.log(
    `Made the App ${app.slug}, and stored its key in the encrypted vault as ${KEY_NAME}.`,
  );
  console.log(`Install it on ${repo}, at ${app.installUrl}`);

  const login = await createLogin({ ...github, app: { id: app.id, private_key: app.privateKey } });
  await untilInstalled(login, repo, app);
  console.log("It is installed.");
  return login;
}

/** All else in the file stays as it is, with its comments. */
function store(file: string, { id, privateKey }: NewApp): void {
  new Project(file).vault.set("variable", KEY_NAME, privateKey);

  const document = parseDocument(readTextFile(file));
  if (!document.get("github")) document.set("github", document.createNode({}));
  document.deleteIn(["github", "token"]);
  document.setIn(
    ["github", "app"],
    document.createNode({ id: Number(id), private_key: `\${${KEY_NAME}}` }),
  );
  writeFileSync(file, document.toString({ lineWidth: 0 }));
}

async function untilInstalled(login: Login, repo: string, { installUrl }: NewApp): Promise<void> {
  for (const deadline = Date.now() + INSTALL_WITHIN_MS; Date.now() < deadline; await sleep(1000)) {
    try {
      return void (await login(repo));
    } catch (error) {
      if (!isGone(error)) throw error;
    }
  }
  throw new Error(
    `The App is made and in the config, but not installed on ${repo}. Install it at ${installUrl}, and run "issuedock doctor".`,
  );
}

function openInBrowser(url: string): void {
  const opener = process.platform === "darwin" ? "open" : "xdg-open";
  execa(opener, [url], { reject: false, stdio: "ignore", detached: true, cleanup: false }).unref();
}
