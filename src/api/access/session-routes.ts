import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import * as z from "zod";
import type { Config } from "../../config/schema.ts";
import { type Access, type Credentials, LIFETIME_MS } from "./credentials.ts";

declare module "fastify" {
  interface FastifyRequest {
    access: Access;
    /** Whether its token or cookie is good even now, for a request that stays open. */
    isStillAllowed(): boolean;
  }
  interface FastifyContextConfig {
    /** The route holds a read-only caller to reading by itself, whatever the method. */
    checksAccess?: boolean;
  }
}

const STALE_LINK =
  'This sign-in link has been used or has expired. "issuedock signin" prints a new one.\n';

/** Lets in a token or the cookie, and holds a read-only caller to reading. */
export function requireAccess(app: FastifyInstance, credentials: Credentials): void {
  app.decorateRequest("access", "read_only");
  app.decorateRequest("isStillAllowed", function (this: FastifyRequest) {
    return accessOf(this, credentials) === this.access;
  });

  app.addHook("onRequest", async (request, reply) => {
    const access = accessOf(request, credentials);
    if (!access) return unauthorized(reply);

    request.access = access;
    reply.headers({ "cache-control": "no-store", "x-content-type-options": "nosniff" });
    const reads = ["GET", "HEAD"].includes(request.method);
    if (access === "read_only" && !reads && !request.routeOptions.config.checksAccess) {
      return reply.code(403).send({ error: "This token is read-only. Use server.token." });
    }
  });
}

/** How a browser gets, checks and gives up its cookie. */
export function sessionRoutes(
  app: FastifyInstance,
  credentials: Credentials,
  config: () => Config,
): void {
  function setCookie(reply: FastifyReply, value: string, lifetimeMs: number): void {
    const publicUrl = URL.parse(config().server.public_url ?? "");
    const { host, "x-forwarded-proto": proto } = reply.request.headers;
    const isTls =
      proto === "https" || (publicUrl?.protocol === "https:" && publicUrl.host === host);

    const flags = `Path=/; HttpOnly; SameSite=Strict${isTls ? "; Secure" : ""}`;
    reply.headers({
      "set-cookie": `${credentials.cookieName}=${value}; Max-Age=${lifetimeMs / 1000}; ${flags}`,
      "cache-control": "no-store",
    });
  }

  function signIn(reply: FastifyReply, access: Access): void {
    setCookie(reply, credentials.issue("session", access), LIFETIME_MS.session);
  }

  // A link checker's HEAD must not use the code up.
  app.get("/signin", { exposeHeadRoute: false }, (request, reply) => {
    const { code } = z.object({ code: z.string().catch("") }).parse(request.query);
    const access = credentials.ofPass("code", code);
    if (!access && !accessOf(request, credentials)) return reply.code(401).send(STALE_LINK);

    if (access) {
      credentials.revoke("code", code);
      signIn(reply, access);
    }
    return reply.redirect("/", 303);
  });

  app.post("/api/session", (request, reply) => {
    const { token } = z.object({ token: z.string().trim() }).parse(request.body);
    const access = credentials.ofToken(token);
    if (!access) return unauthorized(reply, "That is not this server's token.");

    signIn(reply, access);
    return { read_only: access === "read_only" };
  });

  app.get("/api/session", (request, reply) => {
    const access = accessOf(request, credentials);
    return access ? { read_only: access === "read_only" } : unauthorized(reply);
  });

  app.delete("/api/session", (request, reply) => {
    credentials.revoke("session", cookieOf(request, credentials));
    setCookie(reply, "", 0);
    return { ok: true };
  });
}

function accessOf(request: FastifyRequest, credentials: Credentials): Access | undefined {
  // A proxy in front may send a Basic header of its own, beside our cookie.
  const token = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? "")?.[1];
  if (token) return credentials.ofToken(token);
  return credentials.ofPass("session", cookieOf(request, credentials));
}

function cookieOf({ headers }: FastifyRequest, { cookieName }: Credentials): string {
  return new RegExp(`(?:^|; *)${cookieName}=(\\w+)`).exec(headers.cookie ?? "")?.[1] ?? "";
}

function unauthorized(
  reply: FastifyReply,
  error = 'Send "Authorization: Bearer <token>", with server.token or the data folder\'s token.',
): FastifyReply {
  return reply.code(401).header("www-authenticate", "Bearer").send({ error });
}
