import type { FastifyInstance, FastifyReply } from "fastify";
import * as z from "zod";
import type { Access } from "../access/credentials.ts";
import { whenSignInEnds } from "../access/open-streams.ts";
import type { Context, Serving } from "../operation.ts";
import type { McpSession } from "./session.ts";

/** For each token. Many clients leave without a word, so the least recently used must go. */
const MAX_SESSIONS = 100;

const initialize = z.object({ method: z.literal("initialize") });

export function mcpRoute(app: FastifyInstance, context: Context & { serving: Serving }): void {
  // Apart, so that the read-only token cannot borrow a session of the other.
  const sessions: Record<Access, Map<string, McpSession>> = {
    full: new Map(),
    read_only: new Map(),
  };

  async function openSession(access: Access): Promise<McpSession> {
    const { McpSession } = await import("./session.ts");
    const all = [...sessions[access].values()];
    if (all.length >= MAX_SESSIONS) await (all.find((it) => !it.listening) ?? all[0])?.close();

    const session = new McpSession(context, access === "read_only");
    await session.open(() => sessions[access].delete(session.id));
    return session;
  }

  app.route({
    method: ["GET", "POST", "DELETE"],
    url: "/mcp",
    config: { checksAccess: true },
    async handler(request, reply) {
      const { access, headers, body, raw } = request;
      const id = headers["mcp-session-id"];
      if (!id && !initialize.safeParse(body).success) {
        return refuse(reply, 400, 'Send "initialize" first, and then its Mcp-Session-Id.');
      }
      const session = id ? sessions[access].get(String(id)) : await openSession(access);
      if (!session) return refuse(reply, 404, "This session has ended. Initialize a new one.");

      // A Map keeps the order of insertion, which makes this the most recently used.
      sessions[access].delete(session.id);
      sessions[access].set(session.id, session);
      reply.hijack();
      whenSignInEnds(request, reply.raw, () => reply.raw.destroy());
      await session.handle(raw, reply.raw, body);
    },
  });
}

function refuse(reply: FastifyReply, status: number, message: string): FastifyReply {
  return reply.code(status).send({ jsonrpc: "2.0", id: null, error: { code: -32000, message } });
}
