import websocket from "@fastify/websocket";
import Fastify, { type FastifyInstance } from "fastify";
import * as z from "zod";
import { codeOf, UsageError } from "../errors/errors.ts";
import type { Credentials } from "./access/credentials.ts";
import { requireKnownOrigin } from "./access/origin.ts";
import { requireAccess, sessionRoutes } from "./access/session-routes.ts";
import { dashboardRoutes } from "./dashboard-routes.ts";
import { eventRoutes } from "./event-routes.ts";
import { failureOf } from "./failure.ts";
import { mcpRoute } from "./mcp/route.ts";
import { metricsRoute } from "./metrics-route.ts";
import { openApiDocument } from "./openapi.ts";
import type { Context, Serving } from "./operation.ts";
import { OPERATIONS } from "./operations/index.ts";
import { webhookRoute } from "./webhook-route.ts";

type Fields = Record<string, unknown>;

const jsonObject = z.looseObject({}, "the body must be a JSON object").optional();

export interface ApiServer {
  url: string;
  close(): Promise<void>;
}

export async function startServer(
  context: Context & { serving: Serving },
  credentials: Credentials,
): Promise<ApiServer> {
  const app = Fastify({ forceCloseConnections: true, routerOptions: { maxParamLength: 300 } });
  await app.register(websocket, { options: { maxPayload: 1024 } });

  app.setErrorHandler((error, _request, reply) => {
    const { status, message } = failureOf(error);
    if (status >= 500) context.serving.log.error({ err: error }, "a request failed");
    return reply.code(status).send({ error: context.masker.text(message) });
  });

  app.setNotFoundHandler((_request, reply) =>
    reply.code(404).send({ error: "There is no such route. /api/openapi.json lists them." }),
  );

  // These two need no token, and must answer under whatever name a proxy gives us.
  app.get("/health", () => ({ ok: true }));
  await app.register(async (scope) => webhookRoute(scope, context.serving));

  await app.register(async (site) => {
    requireKnownOrigin(site, context.config);
    readBodiesAsJson(site);
    await site.register(dashboardRoutes);
    sessionRoutes(site, credentials, context.config);

    await site.register(async (scope) => {
      requireAccess(scope, credentials);
      eventRoutes(scope, context.store);
      operationRoutes(scope, context);
      mcpRoute(scope, context);
      metricsRoute(scope, context.serving);
    });
  });

  const { host, port } = context.config().server.listen;
  try {
    return { url: await app.listen({ host, port }), close: () => app.close() };
  } catch (error) {
    if (codeOf(error) !== "EADDRINUSE") throw error;
    throw new Error(`Something else listens on ${host}:${port}. Stop it, or change server.listen.`);
  }
}

/** Whatever the content type says, since `curl -d` calls JSON a form. No body is fine too. */
function readBodiesAsJson(app: FastifyInstance): void {
  const parse = app.getDefaultJsonParser("error", "error");
  app.removeAllContentTypeParsers();
  app.addContentTypeParser<string>("*", { parseAs: "string" }, (request, body, done) =>
    parse(request, body.trim() || "{}", (error, json) =>
      done(error && new UsageError("The body is not valid JSON."), json),
    ),
  );
}

function operationRoutes(app: FastifyInstance, context: Context): void {
  app.get("/api/openapi.json", () => openApiDocument(OPERATIONS));

  for (const { method, path, input, run } of OPERATIONS) {
    app.route<{ Params: Fields; Querystring: Fields }>({
      method,
      url: path,
      handler: async ({ params, query, body }) =>
        run(input.parse({ ...query, ...jsonObject.parse(body), ...params }), context),
    });
  }
}
