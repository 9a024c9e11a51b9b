// Stands in for a remote MCP server. The sandbox speaks to this, and this to the server, with its key.
import type { IncomingMessage, ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import type { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { LRUCache } from "lru-cache";
import * as z from "zod";
import type { McpServer } from "../../config/mcp-servers.ts";
import { VERSION } from "../../config/version.ts";
import { messageOf } from "../../errors/errors.ts";
import { errorEvent } from "../../protocol/events.ts";
import type { Store } from "../../store/store.ts";
import { clip, parseJson } from "../../text/text.ts";
import type { Masker } from "../../vault/mask.ts";
import type { Caller } from "../caller.ts";
import { bodyOf, Refusal } from "../http.ts";
import { MCP_PATH, serversOf } from "./servers.ts";

const MAX_REQUEST_BYTES = 4 * 2 ** 20;
const CALL_MS = 10 * 60_000;
const SESSION_IDLE_MS = 30 * 60_000;

/** Where `tools` is set, these would be a way round it. */
const BEYOND_TOOLS = /^(resources\/(list|read|templates\/list)|prompts\/(list|get))$/;

const message = z.object({
  id: z.union([z.string(), z.number()]).optional(),
  method: z.string(),
  params: z.record(z.string(), z.unknown()).optional(),
});
type Message = z.infer<typeof message>;

const anyResult = z.looseObject({});
const toolList = z.looseObject({ tools: z.array(z.looseObject({ name: z.string() })) });

interface Call {
  caller: Caller;
  name: string;
  server: McpServer;
  signal: AbortSignal;
}

export class McpRoute {
  readonly #parts: { store: Store; masker: Masker };
  /** One for each run and server, because a server may keep state for a session. */
  readonly #sessions = new LRUCache<string, Promise<Client>>({
    max: 500,
    ttl: SESSION_IDLE_MS,
    ttlAutopurge: true,
    updateAgeOnGet: true,
    // One that never connected has been reported already.
    dispose: (session) => void session.then((client) => client.close()).catch(() => {}),
  });

  constructor(parts: { store: Store; masker: Masker }) {
    this.#parts = parts;
  }

  async serve(caller: Caller, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const [name = "", server] =
      serversOf(caller).find(([it]) => request.url === MCP_PATH + encodeURIComponent(it)) ?? [];
    if (!server?.url) throw new Refusal(404, "This role has no such MCP server.");
    // Clients take this to mean that the server sends nothing unasked.
    if (request.method !== "POST") throw new Refusal(405, "Only POST is served.");

    const body = await text(bodyOf(request, MAX_REQUEST_BYTES, "The request"));
    const { data: asked } = message.safeParse(parseJson(body));
    if (!asked) throw new Refusal(400, "This is not one JSON-RPC request.");
    if (asked.id === undefined) return void response.writeHead(202).end();

    const gone = new AbortController();
    response.once("close", () => response.writableEnded || gone.abort());

    const answer = await this.#answer(asked, { caller, name, server, signal: gone.signal }).then(
      (result) => ({ result }),
      (error) => ({ error: { code: rpcCodeOf(error), message: messageOf(error) } }),
    );
    // A server may quote the key that it was sent.
    const reply = { jsonrpc: "2.0", id: asked.id, ...this.#parts.masker.data(answer) };
    response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(reply));
  }

  async #answer(asked: Message, call: Call): Promise<object> {
    const { tools: allowed } = call.server;

    switch (asked.method) {
      case "initialize":
        return this.#introduce(asked, call);
      case "ping":
        return {};
      case "tools/list": {
        const listed = toolList.parse(await this.#forward(asked, call));
        return {
          ...listed,
          tools: listed.tools.filter(({ name }) => allowed?.includes(name) ?? true),
        };
      }
      case "tools/call":
        return this.#callTool(asked, call);
      default:
        if (!allowed && BEYOND_TOOLS.test(asked.method)) return this.#forward(asked, call);
        throw Object.assign(new Error(`${clip(asked.method, 100)} is not served.`), {
          code: -32601,
        });
    }
  }

  async #introduce({ params }: Message, call: Call): Promise<object> {
    const client = await this.#session(call);
    const { resources, prompts } = (!call.server.tools && client.getServerCapabilities()) || {};

    return {
      protocolVersion: params?.protocolVersion,
      capabilities: { tools: {}, resources: resources && {}, prompts: prompts && {} },
      serverInfo: client.getServerVersion(),
      instructions: client.getInstructions(),
    };
  }

  async #callTool(asked: Message, call: Call): Promise<object> {
    const { store, masker } = this.#parts;
    const { caller, name: server } = call;
    const tool = String(asked.params?.name);
    const input = clip(masker.text(JSON.stringify(asked.params?.arguments ?? {})), 2000);
    const startedAt = Date.now();

    const record = (outcome: "ok" | "failed" | "refused"): void =>
      store.events.append(caller, {
        type: "mcp.call",
        payload: {
          ...{ server, tool: clip(tool, 200), arguments: input, role: caller.role },
          ...{ outcome, duration_ms: Date.now() - startedAt },
        },
      });

    if (call.server.tools?.includes(tool) === false) {
      record("refused");
      const words = `The tool "${clip(tool, 200)}" is not among this server's \`tools\` in the config.`;
      return { isError: true, content: [{ type: "text", text: words }] };
    }

    try {
      const result = await this.#forward(asked, call);
      record(result.isError ? "failed" : "ok");
      return result;
    } catch (error) {
      record("failed");
      throw error;
    }
  }

  async #forward({ method, params }: Message, call: Call): Promise<Record<string, unknown>> {
    // A progress token would have the server send what nobody here is waiting for.
    const { _meta: _, ...rest } = params ?? {};
    const options = { signal: call.signal, timeout: CALL_MS };
    const send = async () =>
      (await this.#session(call)).request({ method, params: rest }, anyResult, options);

    return send().catch((error) => {
      // The server has forgotten the session, so it has done nothing.
      if (Object(error).code !== 404) throw error;
      this.#sessions.delete(keyOf(call));
      return send();
    });
  }

  async #session(call: Call): Promise<Client> {
    const key = keyOf(call);
    const session = this.#sessions.get(key) ?? connectTo(call.server);
    this.#sessions.set(key, session);

    try {
      return await session;
    } catch (error) {
      const { store, masker } = this.#parts;
      const problem = `The MCP server ${call.name} cannot be reached: ${messageOf(error)}`;

      this.#sessions.delete(key);
      store.events.append(call.caller, errorEvent(clip(masker.text(problem), 1000), "mcp"));
      throw new Error(problem);
    }
  }
}

function keyOf({ caller, name, server }: Call): string {
  return JSON.stringify([caller.id, caller.traceId, name, server]);
}

function rpcCodeOf(error: unknown): number {
  const { code } = Object(error);
  return Number.isInteger(code) && code < 0 ? code : -32603;
}

/** The SDK is loaded only where a server is used. */
async function connectTo({ type, url = "", headers }: McpServer): Promise<Client> {
  const { Client } = await import("@modelcontextprotocol/sdk/client/index.js");
  const Transport =
    type === "sse"
      ? (await import("@modelcontextprotocol/sdk/client/sse.js")).SSEClientTransport
      : (await import("@modelcontextprotocol/sdk/client/streamableHttp.js"))
          .StreamableHTTPClientTransport;

  const client = new Client({ name: "issuedock", version: VERSION });
  await client.connect(new Transport(new URL(url), { requestInit: { headers } }));
  return client;
}
