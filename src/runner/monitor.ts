import { createServer, type IncomingMessage } from "node:http";
import { WebSocketServer } from "ws";
import { type AgentEvent, parseEventLine } from "../protocol/events.ts";
import { listenOnLoopback } from "../protocol/listen.ts";
import { detectEncoding, parseJson } from "../text/text.ts";

const MAX_MESSAGE_BYTES = 1024 * 1024;

type Store = (event: AgentEvent) => Promise<boolean>;
type Receipt = { ok: true } | { ok: false; error: string };

/** Serves `$WS_MONITOR_URL`. Each message or POST is answered once its events are stored. */
export function serveMonitor(store: Store): Promise<string> {
  const server = createServer(async (request, response) => {
    const answer = (status: number, receipt: Receipt): void => {
      response.writeHead(status, { "content-type": "application/json" });
      response.end(JSON.stringify(receipt));
    };

    if (request.method !== "POST" || !/^\/api\/(event|status)\/?(\?|$)/.test(request.url ?? "")) {
      return answer(404, {
        ok: false,
        error: "Use POST /api/event, POST /api/status or a WebSocket.",
      });
    }
    const body = await readBody(request);
    if (body === undefined) return answer(413, { ok: false, error: "The body is over 1 MB." });

    const receipt = await accept(body, store);
    answer(receipt.ok ? 200 : 400, receipt);
  });

  new WebSocketServer({ server, maxPayload: MAX_MESSAGE_BYTES }).on("connection", (socket) => {
    socket.on("error", () => socket.terminate());
    socket.on("message", async (data) => {
      socket.send(JSON.stringify(await accept(String(data), store)));
    });
  });

  return listenOnLoopback(server);
}

/** A message is one JSON value, perhaps spread over lines, or else JSON Lines. */
async function accept(text: string, store: Store): Promise<Receipt> {
  const lines =
    parseJson(text) === undefined ? text.split(/[\r\n]/).filter((it) => it.trim()) : [text];
  const parsed = (lines.length > 0 ? lines : [""]).map(parseEventLine);
  const stored = await Promise.all(parsed.map(({ event }) => store(event)));

  const problem = parsed.find((line) => line.problem)?.problem;
  if (problem) return { ok: false, error: `An event was skipped: ${problem}.` };
  return stored.every(Boolean) ? { ok: true } : { ok: false, error: "Too many events: slow down." };
}

function readBody(request: IncomingMessage): Promise<string | undefined> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size > MAX_MESSAGE_BYTES) resolve(undefined);
      else chunks.push(chunk);
    });
    request.on("end", () => {
      const bytes = Buffer.concat(chunks);
      resolve(new TextDecoder(detectEncoding(bytes)).decode(bytes));
    });
  });
}
