import { createHash } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { checkRoutes } from "./checks.ts";
import { answerGraphql, type Repos } from "./graphql.ts";
import { issueRoutes } from "./issue-routes.ts";
import { labelRoutes } from "./label-routes.ts";
import { pullRoutes } from "./pull-routes.ts";
import { relationRoutes } from "./relation-routes.ts";
import { reviewRoutes } from "./reviews.ts";
import type { Routes } from "./route.ts";
import { ruleRoutes } from "./rules.ts";
import { isBot, type Shapes } from "./shapes.ts";
import { HubError } from "./state.ts";
import { authorise, type HubToken, scopesHeader } from "./tokens.ts";

export const ROUTES: Routes = {
  ...issueRoutes,
  ...labelRoutes,
  ...pullRoutes,
  ...reviewRoutes,
  ...checkRoutes,
  ...relationRoutes,
  ...ruleRoutes,
};

export interface ApiRequest {
  method: string;
  url: URL;
  user: string | undefined;
  token: HubToken | undefined;
  headers: IncomingHttpHeaders;
  body: unknown;
}

export interface ApiAnswer {
  status: number;
  headers?: Record<string, string>;
  body?: unknown;
  /** The path of the route that answered, as GitHub's description writes it. */
  route?: string;
}

export interface Hub extends Repos {
  shapes: Shapes;
  signingKeys: Map<string, string>;
}

export function answerApi(request: ApiRequest, hub: Hub): ApiAnswer {
  let route: string | undefined;
  try {
    const { method, url, user, token, body } = request;
    if (!user || !token) throw new HubError(401, "Bad credentials");
    if (url.pathname === "/graphql") return { status: 200, body: answerGraphql(body, token, hub) };
    if (/^\/user(s\/[^/]+)?$/.test(url.pathname))
      return conditional({ status: 200, body: account(url.pathname, user, hub.shapes) }, request);

    const [, keyOwner] = /^\/users\/([^/]+)\/ssh_signing_keys$/.exec(url.pathname) ?? [];
    if (keyOwner) {
      const key = hub.signingKeys.get(keyOwner);
      return conditional({ status: 200, body: key ? [{ id: 1, key }] : [] }, request);
    }

    const [, name = "", rest = ""] = /^\/repos\/([^/]+\/[^/]+)(.*)$/.exec(url.pathname) ?? [];
    const repo = hub.find(name);
    const match = matchRoute(`${method} ${rest}`);
    if (!repo?.people.has(user) || !match) throw new HubError(404, "Not Found");

    if (name.toLowerCase() !== repo.name.toLowerCase()) {
      return {
        status: method === "GET" ? 301 : 307,
        headers: { location: hub.shapes.apiUrl(repo) + rest + url.search },
      };
    }
    route = `/repos/{owner}/{repo}${match.key.split(" ")[1]}`;
    authorise(token, match.key);
    if (!repo.hasIssues && match.key === "POST /issues")
      throw new HubError(410, "Issues are disabled for this repo");
    if (!repo.hasPulls && match.key === "POST /pulls") throw new HubError(404, "Not Found");
    if (repo.archived && method !== "GET")
      throw new HubError(403, "Repository was archived so is read-only.");

    const result = ROUTES[match.key]?.({
      repo,
      user,
      token,
      params: match.params,
      query: url.searchParams,
      body,
      shapes: hub.shapes,
    });
    if (result instanceof URL) return { route, status: 302, headers: { location: result.href } };
    if (method === "GET") return { route, ...conditional(paged(result, url), request) };
    const creates = method === "POST" && !/\}\/(labels|reviews)$/.test(match.key);
    return { route, status: creates ? 201 : 200, body: result };
  } catch (error) {
    if (!(error instanceof HubError)) throw error;
    const { status, message, errors } = error;
    return {
      route,
      status,
      body: { message, errors, documentation_url: `${hub.shapes.origin}/docs` },
    };
  }
}

function matchRoute(line: string): { key: string; params: Record<string, string> } | undefined {
  for (const key of Object.keys(ROUTES)) {
    const pattern = key.replace(
      /\{(\w+)\}/g,
      (_, name: string) => `(?<${name}>${/_(number|id)$/.test(name) ? "\\d" : "[^/]"}+)`,
    );
    const match = new RegExp(`^${pattern}$`).exec(line);
    const params = Object.entries(match?.groups ?? {}).map(([name, value]) => [
      name,
      decodeURIComponent(value),
    ]);
    if (match) return { key, params: Object.fromEntries(params) };
  }
  return undefined;
}

function paged(result: unknown, url: URL): ApiAnswer {
  if (!Array.isArray(result)) return { status: 200, body: result };

  const size = Math.min(Number(url.searchParams.get("per_page") ?? 30), 100);
  const page = Number(url.searchParams.get("page") ?? 1);
  const next = new URL(url);
  next.searchParams.set("page", String(page + 1));

  const headers = result.length > page * size ? { link: `<${next}>; rel="next"` } : undefined;
  return { status: 200, headers, body: result.slice((page - 1) * size, page * size) };
}

/** As on GitHub, an ETag is a digest of two headers and the body, and so holds for one token only. */
function conditional(answer: ApiAnswer, { headers, token }: ApiRequest): ApiAnswer {
  const content = [headers.accept, headers.authorization, JSON.stringify(answer.body)].join(":");
  const etag = `W/"${createHash("sha256").update(content).digest("hex")}"`;
  const always = { etag, ...(token && scopesHeader(token)) };
  return etag === headers["if-none-match"]
    ? { status: 304, headers: always }
    : { ...answer, headers: { ...answer.headers, ...always } };
}

/** An App's token belongs to no user. */
function account(path: string, user: string, shapes: Shapes): unknown {
  if (path !== "/user") return shapes.user(decodeURIComponent(path.slice("/users/".length)));
  if (isBot(user)) throw new HubError(403, "Resource not accessible by integration");
  return { ...shapes.user(user), name: null };
}
