// Makes a GitHub App by GitHub's manifest flow: a page here posts the App's description to GitHub,
// the person confirms it there, and GitHub sends the browser back with a code for the App's key.
import { randomBytes } from "node:crypto";
import { createServer, type ServerResponse } from "node:http";
import { Octokit } from "@octokit/rest";
import { messageOf } from "../../errors/errors.ts";
import { QUIET, TIMEOUT_MS } from "../../github/client.ts";
import { listenOnLoopback } from "../../protocol/listen.ts";

/** "actions: write" runs a failed job again. Workflows are left out: people grant that knowingly. */
const PERMISSIONS = {
  metadata: "read",
  contents: "write",
  issues: "write",
  pull_requests: "write",
  actions: "write",
  checks: "read",
  statuses: "read",
};

const MAX_NAME = 34;

export interface NewApp {
  id: string;
  slug: string;
  privateKey: string;
  installUrl: string;
}

export interface AppRequest {
  apiUrl: string;
  repo: string;
  /** Told of the address that the person is to open. */
  onPage(url: string): void;
  /** GitHub shows the key only once, so this stores it before anything else happens. */
  onCreated(app: NewApp): void;
}

function webUrlOf(apiUrl: string): string {
  const { protocol, host, pathname } = new URL(apiUrl);
  return `${protocol}//${pathname === "/" ? host.replace(/^api\./, "") : host}`;
}

export async function createApp({ apiUrl, repo, onPage, onCreated }: AppRequest): Promise<NewApp> {
  const api = new Octokit({ baseUrl: apiUrl, userAgent: "issuedock", log: QUIET });
  const inTime = () => ({ request: { signal: AbortSignal.timeout(TIMEOUT_MS) } });
  const webUrl = webUrlOf(apiUrl);
  const [owner = ""] = repo.split("/");

  // An Enterprise Server may tell a stranger nothing, and then the person chooses.
  const account = await api.users
    .getByUsername({ username: owner, ...inTime() })
    .catch(() => undefined);
  const homes = [
    {
      type: "Organization",
      label: `For the organisation ${owner}`,
      path: `/organizations/${owner}`,
    },
    { type: "User", label: "For my own account", path: "" },
  ].filter(({ type }) => type === (account?.data.type ?? type));

  const server = createServer();
  const origin = await listenOnLoopback(server);
  const state = randomBytes(16).toString("hex");

  const manifest = JSON.stringify({
    name: `issuedock-${owner}`.slice(0, MAX_NAME),
    description: "Turns labelled issues into tested pull requests.",
    url: `${webUrl}/${repo}`,
    redirect_url: `${origin}/created`,
    public: false,
    default_permissions: PERMISSIONS,
  });
  const forms = homes.map(
    ({ label, path }) =>
      `<form method="post" action="${asHtml(`${webUrl}${path}/settings/apps/new?state=${state}`)}">` +
      `<input type="hidden" name="manifest" value="${asHtml(manifest)}"><button>${asHtml(label)}</button></form>`,
  );
  const submit = homes.length === 1 ? "<script>document.forms[0].submit()</script>" : "";

  const created = new Promise<NewApp>((resolve, reject) => {
    const finish = async (code: string, response: ServerResponse): Promise<void> => {
      const { data } = await api.apps.createFromManifest({ code, ...inTime() });
      const installUrl = `${data.html_url}/installations/new`;
      const app = {
        id: String(data.id),
        slug: data.slug ?? data.name,
        privateKey: data.pem,
        installUrl,
      };

      onCreated(app);
      response
        .writeHead(303, { location: installUrl, connection: "close" })
        .end(() => resolve(app));
    };

    server.on("request", (request, response) => {
      const query = new URL(request.url ?? "", origin).searchParams;
      const code = query.get("code");

      if (query.get("state") !== state)
        return page(response, 404, "Open the address that issuedock printed.");
      if (!code) return page(response, 200, `<h1>Make a GitHub App</h1>${forms.join("")}${submit}`);

      finish(code, response).catch((error) => {
        const problem = `Cannot finish making the App: ${messageOf(error)}. Delete it in GitHub's settings, and run "issuedock init --app" again.`;
        page(response, 502, asHtml(problem));
        response.once("close", () => reject(new Error(problem)));
      });
    });
  });

  onPage(`${origin}/?state=${state}`);
  return created.finally(() => server.close().closeAllConnections());
}

function page(response: ServerResponse, status: number, body: string): void {
  response
    .writeHead(status, { "content-type": "text/html; charset=utf-8", "cache-control": "no-store" })
    .end(`<!doctype html><html lang="en"><title>issuedock</title>${body}`);
}

function asHtml(text: string): string {
  return text.replace(/[&<>"']/g, (letter) => `&#${letter.charCodeAt(0)};`);
}
