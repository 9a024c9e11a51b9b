import type { FastifyInstance } from "fastify";
import type { Metrics } from "../telemetry/metrics.ts";
import type { Serving } from "./operation.ts";

export function metricsRoute(app: FastifyInstance, serving: Serving): void {
  const since = serving.store.events.lastSeq();
  let metrics: Promise<Metrics> | undefined;

  app.get("/metrics", async (_request, reply) => {
    metrics ??= import("../telemetry/metrics.ts").then(
      ({ Metrics }) => new Metrics(serving, since),
    );
    const { type, text } = await (await metrics).scrape();
    return reply.type(type).send(text);
  });
}
