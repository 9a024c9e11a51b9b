import { createVerify, generateKeyPairSync } from "node:crypto";
import { request as forward } from "node:http";
import { text } from "node:stream/consumers";
import { localServer } from "./local-server.ts";

export const APP_BOT = "dock[bot]";

/** What an App has that was made from no manifest. */
const GRANTED = {
  ...{ contents: "write", issues: "write", pull_requests: "write" },
  ...{ actions: "write", checks: "read", statuses: "read" },
};

/**
 * An Enterprise Server in front of the world's GitHub: the API is only below /api/v3, and an App's
 * tokens are only given for a JWT that its key signed.
 */
export async function enterpriseWithApp(world) {
  const keys = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const app = {
    tokens: [],
    lifeMs: 3_600_000,
    installation: 7,
    paths: [],
    lagMs: 0,
    manifest: undefined,
  };
  world.repo.people.set(APP_BOT, "write");

  const isSigned = (authorization = "") => {
    const [head, claims, signature = ""] = authorization.split(" ")[1].split(".");
    const verifier = createVerify("RSA-SHA256").update(`${head}.${claims}`);
    return verifier.verify(keys.publicKey, signature, "base64url");
  };
  const asApp = (path) => {
    if (path === "/app") return [200, { slug: "dock" }];

    const permissions = app.manifest?.default_permissions ?? GRANTED;
    if (path.endsWith("/installation"))
      return app.installation
        ? [200, { id: app.installation, permissions }]
        : [404, { message: "Not Found" }];
    if (path !== `/app/installations/${app.installation}/access_tokens`) return [404, {}];

    app.tokens.push(
      world.github.issueToken(APP_BOT, { permissions, validFrom: Date.now() + app.lagMs }),
    );
    const expires_at = new Date(Date.now() + app.lifeMs).toISOString();
    return [201, { token: app.tokens.at(-1), expires_at, permissions }];
  };

  const { url } = await localServer((request, response) => {
    const answer = (status, body) =>
      response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
    app.paths.push(request.url);
    const path = /^\/api\/v3(\/(?!graphql).*)|^\/api(\/graphql)$/
      .exec(request.url)
      ?.findLast(Boolean);

    if (!path) return void servePages(app, url, request, response);
    if (path === "/users/acme") return answer(200, { login: "acme", type: "Organization" });
    if (path.startsWith("/app-manifests/")) {
      // A code works once.
      const isValid =
        path === `/app-manifests/${app.code}/conversions` && request.method === "POST";
      app.code = undefined;
      return isValid
        ? answer(201, {
            id: 1,
            slug: "dock",
            html_url: `${url}/github-apps/dock`,
            pem: private_key,
          })
        : answer(404, { message: "Not Found" });
    }
    if (/^\/app\b|\/installation$/.test(path)) {
      return isSigned(request.headers.authorization) ? answer(...asApp(path)) : answer(401, {});
    }
    // As on GitHub, an App is no collaborator.
    if (path.includes("%5Bbot%5D/permission")) return answer(404, { message: "Not Found" });

    const { method, headers } = request;
    request.pipe(
      forward(world.github.url + path, { method, headers }, (upstream) =>
        upstream.pipe(response.writeHead(upstream.statusCode, upstream.headers)),
      ).on("error", () => response.destroy()),
    );
  });

  const private_key = keys.privateKey.export({ type: "pkcs1", format: "pem" });
  return Object.assign(app, {
    config: { api_url: `${url}/api/v3`, app: { id: "1", private_key } },
  });
}

/** The pages of the manifest flow, and of the installation. */
async function servePages(app, origin, request, response) {
  const { pathname, searchParams } = new URL(request.url, origin);
  const send = (status, html) =>
    response.writeHead(status, { "content-type": "text/html" }).end(html);
  const button = (action, label) =>
    send(200, `<form method="post" action="${action}"><button>${label}</button></form>`);

  switch (`${request.method} ${pathname}`) {
    case "POST /organizations/acme/settings/apps/new": {
      const manifest = JSON.parse(new URLSearchParams(await text(request)).get("manifest"));
      if (!manifest.url || manifest.name.length > 34) return send(422, "Invalid manifest");

      Object.assign(app, { manifest, state: searchParams.get("state") });
      return button("/confirm", "Create GitHub App for acme");
    }
    case "POST /confirm": {
      app.code = "a-temporary-code";
      const location = `${app.manifest.redirect_url}?code=${app.code}&state=${app.state}`;
      return response.writeHead(302, { location }).end();
    }
    case "GET /github-apps/dock/installations/new":
      return button("/install", "Install");
    case "POST /install":
      app.installation = 7;
      return send(200, "Installed");
    default:
      return send(404, "Not Found");
  }
}
