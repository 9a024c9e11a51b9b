import fastifyStatic from "@fastify/static";
import type { FastifyInstance } from "fastify";
import { packageFile } from "../config/package-files.ts";

/** The page picks its view from the address, so each of these gets the same file. */
const VIEWS = [
  "/",
  "/timeline",
  "/runs/:id",
  "/inbox",
  "/costs",
  "/environments",
  "/schedules",
  "/schedules/:name",
];

/** The page shows what agents wrote. If that ever became markup, it could run and load nothing. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join("; ");

/** These files hold no data, so they need no token. */
export async function dashboardRoutes(app: FastifyInstance): Promise<void> {
  app.addHook("onRequest", async (_request, reply) => {
    reply.headers({
      "content-security-policy": POLICY,
      "x-content-type-options": "nosniff",
      "referrer-policy": "same-origin",
    });
  });

  const root = packageFile("dist/dashboard");
  await app.register(fastifyStatic, { root, prefix: "/assets/", index: false });
  for (const path of VIEWS) app.get(path, (_request, reply) => reply.sendFile("index.html"));
}
