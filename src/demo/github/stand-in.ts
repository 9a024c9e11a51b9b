import { createHmac, randomBytes, randomUUID } from "node:crypto";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../errors/errors.ts";
import { listenOnLoopback } from "../../protocol/listen.ts";
import { serveSmartHttp } from "../../protocol/smart-http.ts";
import { parseJson } from "../../text/text.ts";
import { type ApiAnswer, type ApiRequest, answerApi } from "./api.ts";
import { type Files, GIT_ENV } from "./bare-repo.ts";
import { LOGS_PATH } from "./checks.ts";
import { pushRules } from "./push-hook.ts";
import { Shapes } from "./shapes.ts";
import { type HubIssue, HubPull, HubRepo, nextId } from "./state.ts";
import { type HubToken, may } from "./tokens.ts";

export const BOT = "issuedock-bot";

/** Stands between a request and its answer, to make faults. "drop" cuts the connection. */
export type Interceptor = (request: ApiRequest, proceed: () => ApiAnswer) => ApiAnswer | "drop";

/** A local GitHub: its REST API and its git, over real HTTP. */
export class GitHubStandIn {
  readonly #dir: string;
  readonly #server: Server;
  readonly #repos = new Map<string, HubRepo>();
  readonly #tokens = new Map<string, HubToken>();
  readonly shapes: Shapes;
  readonly url: string;
  /** By login, as in a `.pub` file. */
  readonly signingKeys = new Map<string, string>();
  readonly failedDeliveries: string[] = [];

  /** The requests so far that cost primary quota, which is all but those answered with 304. */
  readonly charged: string[] = [];

  intercept: Interceptor = (_request, proceed) => proceed();
  /** How long each request, to the API or to git, is held before it is answered. */
  latencyMs = 0;
  webhook: { url: string; secret: string } | undefined;
  /** Serves what is neither the API nor git. */
  pages: ((request: IncomingMessage, response: ServerResponse) => Promise<void>) | undefined;

  static async start(dir: string): Promise<GitHubStandIn> {
    const server = createServer();
    return new GitHubStandIn(dir, server, await listenOnLoopback(server));
  }

  private constructor(dir: string, server: Server, url: string) {
    this.#dir = dir;
    this.#server = server;
    this.url = url;
    this.shapes = new Shapes(url);
    server.on("request", (request, response) =>
      this.#serve(request, response).catch((error) => response.destroy(error)),
    );
  }

  /** With no files, it has no commit. */
  createRepo(name: string, files: Files, defaultBranch = "main"): HubRepo {
    const repo = new HubRepo(name, join(this.#dir, `${name}.git`), defaultBranch, (...change) =>
      this.#deliver(...change),
    );
    repo.people.set(BOT, "write");
    if (Object.keys(files).length > 0) repo.git.commit(defaultBranch, files, "Start the project");
    this.#repos.set(name.toLowerCase(), repo);
    return repo;
  }

  renameRepo(repo: HubRepo, name: string): void {
    this.#repos.set(name.toLowerCase(), Object.assign(repo, { name }));
  }

  /** Finds a repository by its name, or by one that it had before. */
  find(name: string): HubRepo | undefined {
    return this.#repos.get(name.toLowerCase());
  }

  repos(): HubRepo[] {
    return [...new Set(this.#repos.values())];
  }

  issueToken(login: string, limits: Omit<HubToken, "login" | "serial"> = {}): string {
    const token = `standin_${randomBytes(18).toString("hex")}`;
    this.#tokens.set(token, { ...limits, login, serial: nextId() });
    return token;
  }

  changeToken(token: string, limits: Partial<HubToken>): void {
    Object.assign(this.#tokens.get(token) ?? {}, limits);
  }

  revokeToken(token: string): void {
    this.#tokens.delete(token);
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  /** One request to the API. */
  answer(request: Omit<ApiRequest, "user" | "token">): ApiAnswer | "drop" {
    const token = this.#tokenIn(request.headers);
    const call = { ...request, token, user: token?.login };
    const answer = this.intercept(call, () => answerApi(call, this));
    if (answer !== "drop" && answer.status !== 304)
      this.charged.push(`${call.method} ${call.url.pathname} ${answer.status}`);
    return answer;
  }

  #tokenIn({ authorization }: ApiRequest["headers"]): HubToken | undefined {
    const [scheme, credential = ""] = authorization?.split(" ") ?? [];
    const known = this.#tokens.get(
      scheme === "Basic" ? (atob(credential).split(":")[1] ?? "") : credential,
    );
    return Date.now() < (known?.validFrom ?? 0) ? undefined : known;
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (this.latencyMs > 0) await sleep(this.latencyMs);
    const url = new URL(request.url ?? "", this.url);

    const [, name, path] =
      /^\/([^/]+\/[^/]+)\.git\/(info\/refs|git-(?:upload|receive)-pack)$/.exec(url.pathname) ?? [];
    if (name)
      return this.#serveGit(
        this.find(name),
        url.searchParams.get("service") ?? path,
        this.#tokenIn(request.headers),
        request,
        response,
      );
    if (url.pathname.startsWith(LOGS_PATH)) {
      const checks = this.repos().flatMap((repo) => repo.checks);
      const job = checks.find(({ id }) => url.pathname === LOGS_PATH + id);
      return void response
        .writeHead(job ? 200 : 404, { "content-type": "text/plain" })
        .end(job?.log);
    }
    if (this.pages && !/^\/(repos|graphql|app|users?)\b/.test(url.pathname))
      return this.pages(request, response);

    const body = parseJson(await text(request));
    const { method = "GET", headers } = request;
    const answer = this.answer({ method, url, headers, body });
    if (answer === "drop") return void response.destroy();

    response.writeHead(answer.status, {
      "content-type": "application/json; charset=utf-8",
      ...answer.headers,
    });
    response.end(JSON.stringify(answer.body));
  }

  async #serveGit(
    repo: HubRepo | undefined,
    service: string | undefined,
    token: HubToken | undefined,
    request: IncomingMessage,
    response: ServerResponse,
  ): Promise<void> {
    const pushes = service === "git-receive-pack";
    const refuse = (status: number, message: string): void => {
      response
        .writeHead(status, {
          "content-type": "text/plain",
          "www-authenticate": 'Basic realm="GitHub"',
        })
        .end(message);
    };

    if (!token) return refuse(401, "Invalid username or token.");
    if (!repo?.people.has(token.login)) return refuse(404, "Repository not found.");
    if (token.lacksSaml) return refuse(403, "The organization has enabled or enforced SAML SSO.");

    const isAllowed = pushes
      ? !repo.archived && repo.canWrite(token.login) && may(token, "contents", "write")
      : may(token, "contents", "read");
    if (!isAllowed) return refuse(403, "Write access to repository not granted.");

    const env = { ...GIT_ENV, PUSH_RULES: pushRules(repo, token) };
    await serveSmartHttp(
      { args: [pushes ? "receive-pack" : "upload-pack"], gitDir: repo.git.dir, env },
      request,
      response,
    );
  }

  /** As on GitHub, a delivery that fails is not repeated. */
  #deliver(event: string, action: string, issue: HubIssue, sender: string): void {
    if (!this.webhook) return;

    const { shapes } = this;
    const subject =
      issue instanceof HubPull && event !== "issue_comment"
        ? { pull_request: shapes.pull(issue) }
        : { issue: shapes.issue(issue) };
    const body = JSON.stringify({
      action,
      ...subject,
      ...(action.endsWith("labeled") && {
        label: shapes.label(issue.repo, issue.events.at(-1)?.label ?? ""),
      }),
      repository: shapes.repository(issue.repo),
      sender: shapes.user(sender),
    });
    const headers = {
      "content-type": "application/json",
      "x-github-event": event,
      "x-github-delivery": randomUUID(),
      "x-hub-signature-256": `sha256=${createHmac("sha256", this.webhook.secret).update(body).digest("hex")}`,
    };
    fetch(this.webhook.url, { method: "POST", headers, body }).catch((error) => {
      this.failedDeliveries.push(messageOf(error));
    });
  }
}
