import { createRequire } from "node:module";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import { onTestFinished } from "vitest";
import { folderWith } from "./folder.ts";
import { localServer } from "./local-server.ts";

const MEMORY = createRequire(import.meta.url).resolve(
  "@modelcontextprotocol/server-memory/dist/index.js",
);

/** The settings of the real memory server from npm, which knows of one thing. */
export function memoryServer(thing: string) {
  const entity = { type: "entity", name: thing, entityType: "fact", observations: [] };
  const file = join(folderWith({ "memory.jsonl": JSON.stringify(entity) }), "memory.jsonl");
  return { command: process.execPath, args: [MEMORY], env: { MEMORY_FILE_PATH: file } };
}

/** The same behind HTTP, with sessions, for those who have its key. */
export async function remoteMemoryServer(thing: string) {
  const key = "Bearer the-remote-servers-key";
  const sessions = new Map();
  const methods = [];

  async function open() {
    const server = new StdioClientTransport({ ...memoryServer(thing), stderr: "ignore" });
    const http = new StreamableHTTPServerTransport({
      sessionIdGenerator: () => crypto.randomUUID(),
      onsessioninitialized: (id) => void sessions.set(id, http),
    });
    server.onmessage = (message) => http.send(message);
    http.onmessage = (message) => server.send(message);
    onTestFinished(() => server.close());
    await server.start();
    return http;
  }

  const { url } = await localServer(async (request, response) => {
    const { authorization, "mcp-session-id": id } = request.headers;
    if (authorization !== key) return response.writeHead(401).end(`Not the key: ${authorization}`);
    if (request.method !== "POST") return response.writeHead(405).end();
    if (id && !sessions.has(id)) return response.writeHead(404).end();

    const body = await json(request);
    methods.push([body.method, body.params?.name].filter(Boolean).join(" "));
    await (sessions.get(id) ?? (await open())).handleRequest(request, response, body);
  });
  return { settings: { url, headers: { authorization: key } }, sessions, methods };
}
