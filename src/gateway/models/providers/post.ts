import { once } from "node:events";
import type { IncomingHttpHeaders, IncomingMessage, OutgoingHttpHeaders } from "node:http";
import type { Provider } from "../../../config/providers.ts";
import { formatDuration } from "../../../config/units.ts";
import { environmentProxy, requestThrough } from "../../egress/upstream.ts";

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  body: AsyncIterable<Buffer>;
}

export interface Outgoing {
  url: string;
  headers: OutgoingHttpHeaders;
  body: Buffer | string;
}

/** The provider has the request, and has said nothing for too long. */
export class Silence extends Error {}

export const STREAM_HEADERS = { "content-type": "text/event-stream" };

export function isStream({ headers }: Answer): boolean {
  return headers["content-type"]?.includes("text/event-stream") ?? false;
}

/** One event of a Messages stream. */
export function streamEvent(event: { type: string; [field: string]: unknown }): Buffer {
  return Buffer.from(`event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`);
}

/** Picks headers by pattern, so that those of a newer client pass too. */
export function passedOn(headers: IncomingHttpHeaders, names: RegExp): IncomingHttpHeaders {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => names.test(name)));
}

/** Posts JSON, through this machine's proxy if it has one. No redirect is followed. */
export async function post(
  { timeouts, headers: own }: Provider,
  { url, headers, body }: Outgoing,
  signal: AbortSignal,
): Promise<Answer> {
  const address = new URL(url);
  const request = await requestThrough(environmentProxy(address), address, timeouts.connect, {
    method: "POST",
    signal,
    headers: { ...headers, "content-type": "application/json", ...own },
  });

  let answer: IncomingMessage | undefined;
  const unreached = setTimeout(
    () => request.destroy(new Error(`no connection within ${formatDuration(timeouts.connect)}`)),
    timeouts.connect,
  );
  request.on("socket", (socket) => {
    // If an answer has arrived but is unread at an abort, Node hands its socket back to the pool
    // before it raises the abort's error there. With no listener, that would end the process.
    if (!socket.listeners("error").includes(ignore)) socket.on("error", ignore);
    if (socket.connecting) socket.once("connect", () => clearTimeout(unreached));
    else clearTimeout(unreached);
  });
  request.setTimeout(timeouts.silence, () => {
    // The shared agent has a shorter limit of its own, which runs until there is a connection.
    if (request.socket?.connecting) return;
    const silence = new Silence(`it was silent for ${formatDuration(timeouts.silence)}`);
    (answer ?? request).destroy(silence);
  });
  // After the answer has begun, its own stream reports the same error.
  request.on("error", () => clearTimeout(unreached)).end(body);

  const [begun] = (await once(request, "response")) as [IncomingMessage];
  answer = begun;
  return { status: begun.statusCode ?? 502, headers: begun.headers, body: begun };
}

function ignore(): void {}
