import { constants, performServerHandshake } from "node:http2";
import type { Duplex } from "node:stream";
import { asSocket } from "../protocol/byte-stream.ts";
import { TUNNEL_WINDOW_BYTES } from "../protocol/control.ts";

const MAX_STREAMS = 256;

/** Speaks HTTP/2 with a sandbox's relay, and hands over each CONNECT stream, until it breaks. */
export function serveTunnel(
  connection: Duplex,
  accept: (authority: string, stream: Duplex) => void,
  signal: AbortSignal,
): Promise<void> {
  const session = performServerHandshake(connection, {
    settings: { initialWindowSize: TUNNEL_WINDOW_BYTES, maxConcurrentStreams: MAX_STREAMS },
    maxSessionMemory: 64,
  });
  const end = (): void => {
    session.destroy();
    connection.destroy();
  };

  session.once("remoteSettings", () => session.setLocalWindowSize(TUNNEL_WINDOW_BYTES * 4));
  session.on("stream", (stream, headers) => {
    stream.on("error", () => stream.destroy());
    // The tunnel may have been cut between the request and this event.
    if (stream.destroyed || stream.closed) return;
    if (headers[":method"] !== "CONNECT") return stream.close(constants.NGHTTP2_REFUSED_STREAM);

    stream.respond({ ":status": 200 });
    accept(headers[":authority"] ?? "", asSocket(stream));
  });
  session.on("error", end);
  connection.on("error", end).on("close", end);
  signal.addEventListener("abort", end);
  if (signal.aborted) end();

  return new Promise((resolve) => {
    session.once("close", () => {
      signal.removeEventListener("abort", end);
      end();
      resolve();
    });
  });
}
