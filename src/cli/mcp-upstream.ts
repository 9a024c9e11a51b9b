import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import {
  StreamableHTTPClientTransport,
  StreamableHTTPError,
} from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import type { Server } from "@modelcontextprotocol/sdk/server/index.js";
import {
  type CallToolRequest,
  type CallToolResult,
  CallToolResultSchema,
  CreateMessageRequestSchema,
} from "@modelcontextprotocol/sdk/types.js";
import { VERSION } from "../config/version.ts";
import type { Address } from "./address.ts";

/** Whoever asked has a timeout of its own, and its cancellation is passed on. */
const RELAY_TIMEOUT_MS = 24 * 3_600_000;

/** Passes a stdio client's calls to the serving orchestrator, and requests for sampling back. */
export class McpUpstream {
  readonly #downstream: Server;
  #link: { key: string; client: Promise<Client> } | undefined;

  constructor(downstream: Server) {
    this.#downstream = downstream;
  }

  async call(
    address: Address,
    params: CallToolRequest["params"],
    signal: AbortSignal,
  ): Promise<CallToolResult> {
    const send = async (client: Promise<Client>): Promise<CallToolResult> =>
      (await client).request({ method: "tools/call", params }, CallToolResultSchema, {
        signal,
        timeout: RELAY_TIMEOUT_MS,
      });

    const client = this.#clientFor(address);
    try {
      return await send(client);
    } catch (error) {
      // A restarted orchestrator knows no old session. It did nothing, so a second try is safe.
      if (!(error instanceof StreamableHTTPError && error.code === 404)) throw error;
      if (this.#link?.client === client) this.#link = undefined;
      return send(this.#clientFor(address));
    }
  }

  #clientFor(address: Address): Promise<Client> {
    const key = JSON.stringify(address);
    if (this.#link?.key === key) return this.#link.client;

    const client = this.#connect(address).catch((error) => {
      this.#link = undefined;
      throw error;
    });
    this.#link = { key, client };
    return client;
  }

  async #connect({ url, token }: Address): Promise<Client> {
    const samples = this.#downstream.getClientCapabilities()?.sampling;
    const client = new Client(
      { name: "issuedock mcp", version: VERSION },
      { capabilities: samples ? { sampling: {} } : {} },
    );
    if (samples) {
      client.setRequestHandler(CreateMessageRequestSchema, ({ params }, { signal }) =>
        this.#downstream.createMessage(params, { signal, timeout: RELAY_TIMEOUT_MS }),
      );
    }

    const requestInit = { headers: { authorization: `Bearer ${token}` } };
    await client.connect(new StreamableHTTPClientTransport(new URL("/mcp", url), { requestInit }));
    return client;
  }
}
