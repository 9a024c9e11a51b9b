import { Readable } from "node:stream";
import type { FastifyInstance } from "fastify";
import type { Store } from "../store/store.ts";
import { whenSignInEnds } from "./access/open-streams.ts";
import { eventQuery } from "./event-query.ts";
import { streamEvents } from "./event-stream.ts";
import { findRun } from "./operations/runs.ts";

/** Proxies close a connection that has been quiet for a minute. */
const PING_MS = 30_000;
const POLICY_VIOLATION = 1008;

export function eventRoutes(app: FastifyInstance, store: Store): void {
  app.get<{ Params: { id: string } }>("/api/runs/:id/events", (request, reply) => {
    const { since, ...filter } = eventQuery.parse(request.query);
    const pages = store.events.pages(
      { ...filter, run: findRun(store, request.params.id).id },
      since,
    );

    function* lines(): Generator<string> {
      for (const page of pages) yield page.map((event) => `${JSON.stringify(event)}\n`).join("");
    }
    return reply
      .type("application/x-ndjson; charset=utf-8")
      .send(Readable.from(lines(), { highWaterMark: 1 }));
  });

  // The query is checked before the upgrade, so that a bad filter is a 400 with its reason.
  const preValidation = async ({ query }: { query: unknown }): Promise<void> =>
    void eventQuery.parse(query);
  app.get("/ws/events", { websocket: true, preValidation }, (socket, request) => {
    const { since, ...filter } = eventQuery.parse(request.query);
    streamEvents(
      store.events,
      { socket, connection: request.raw.socket },
      filter,
      since ?? store.events.lastSeq(),
    );

    const pings = setInterval(() => socket.bufferedAmount === 0 && socket.ping(), PING_MS);
    socket.on("close", () => clearInterval(pings));
    whenSignInEnds(request, socket, () => socket.close(POLICY_VIOLATION, "The sign-in has ended."));
  });
}
