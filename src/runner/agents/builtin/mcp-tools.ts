// The tools of the job's MCP servers, for the built-in agent.
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { messageOf } from "../../../errors/errors.ts";
import { errorEvent } from "../../../protocol/events.ts";
import { reportStatus, type Turn } from "../agent.ts";
import { mcpServersOf } from "../mcp-servers.ts";
import type { Tools } from "./tools.ts";

/** A server from npm may have to be installed first. */
const START_MS = 120_000;
const CALL_MS = 10 * 60_000;

/** A server that does not start is reported, and the agent works without it. */
export async function withMcpTools<T>(turn: Turn, work: (tools: Tools) => Promise<T>): Promise<T> {
  const { cwd, env, emit, signal } = turn;
  const clients: Client[] = [];
  const tools: Tools = {};

  try {
    for (const [name, server] of Object.entries(mcpServersOf(turn))) {
      const client = new Client({ name: "issuedock", version: "1" });
      const transport =
        server.type === "http"
          ? new StreamableHTTPClientTransport(new URL(server.url))
          : new StdioClientTransport({
              ...{ command: server.command, args: server.args, cwd, stderr: "ignore" },
              env: { ...(env as Record<string, string>), ...server.env },
            });
      clients.push(client);

      try {
        await client.connect(transport, { signal, timeout: START_MS });
        Object.assign(tools, await toolsOf(name, client));
      } catch (error) {
        emit(errorEvent(`The MCP server ${name} did not start: ${messageOf(error)}`, "mcp"));
      }
    }
    return await work(tools);
  } finally {
    await Promise.allSettled(clients.map((client) => client.close()));
  }
}

async function toolsOf(server: string, client: Client, cursor?: string): Promise<Tools> {
  const { tools: listed, nextCursor } = await client.listTools({ cursor });
  const tools: Tools = {};

  for (const { name, description = "", inputSchema } of listed) {
    const fullName = `mcp__${server}__${name}`.replace(/[^\w-]/g, "_").slice(0, 64);

    tools[fullName] = {
      description,
      schema: inputSchema,
      async run(input, { emit, signal }) {
        reportStatus(emit, "ACTING", fullName);
        const call = { name, arguments: Object(input) };
        const { content, isError } = await client.callTool(call, undefined, {
          signal,
          timeout: CALL_MS,
        });

        const blocks = (Array.isArray(content) ? content : []) as { type: string; text?: string }[];
        const answer = blocks.map(({ type, text }) => text ?? `(${type} left out)`).join("\n");
        if (isError) throw new Error(answer || "The tool failed.");
        return answer || "(no output)";
      },
    };
  }
  return nextCursor ? { ...tools, ...(await toolsOf(server, client, nextCursor)) } : tools;
}
