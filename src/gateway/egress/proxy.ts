import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import { connect, type LookupFunction, type Socket } from "node:net";
import type { Duplex } from "node:stream";
import { pipeline } from "node:stream/promises";
import { messageOf } from "../../errors/errors.ts";
import { endToEndHeaders, Refusal } from "../http.ts";
import type { Way } from "./admission.ts";
import { bare, type Target, targetOf } from "./rules.ts";
import { requestThrough, tunnelThrough } from "./upstream.ts";

const CONNECT_MS = 30_000;

/** Says how a host may be reached, or throws a Refusal. */
type Admit = (url: URL) => Promise<Way>;

/** An HTTP and CONNECT proxy to the hosts that are admitted, and to no others. */
export class EgressProxy {
  readonly #admit: Admit;

  constructor(admit: Admit) {
    this.#admit = admit;
  }

  async forward(request: IncomingMessage, response: ServerResponse): Promise<void> {
    try {
      const url = parse(request.url ?? "");
      const way = await this.#admit(url);
      const address = new URL(`http://${checkedHost(way, url.hostname)}:${targetOf(url).port}`);
      const upstream = await requestThrough(
        way.proxy,
        new URL(address.origin + url.pathname + url.search),
        CONNECT_MS,
        {
          method: request.method,
          headers: { ...endToEndHeaders(request.headers), host: url.host },
        },
      );
      upstream.on("error", () => response.headersSent && response.destroy());
      response.on("close", () => upstream.destroy());
      cutWhenOver(way, response);
      request.pipe(upstream);

      const [answer] = (await once(upstream, "response")) as [IncomingMessage];
      response.writeHead(answer.statusCode ?? 502, endToEndHeaders(answer.headers));
      await pipeline(answer, response);
    } catch (error) {
      throw error instanceof Refusal ? error : new Refusal(502, messageOf(error));
    }
  }

  async connect(request: IncomingMessage, client: Duplex, head: Buffer): Promise<void> {
    client.on("error", () => client.destroy());
    try {
      // Nearly all tunnels carry TLS, so it is HTTPS_PROXY that applies.
      const url = parse(`https://${request.url}`);
      const way = await this.#admit(url);
      const server = await dial(way, targetOf(url));

      server.on("error", () => client.destroy());
      if (client.destroyed) return void server.destroy();
      client.on("close", () => server.destroy());
      cutWhenOver(way, client);

      client.write("HTTP/1.1 200 Connection Established\r\n\r\n");
      server.write(head);
      client.pipe(server).pipe(client);
    } catch (error) {
      const status = error instanceof Refusal ? "403 Forbidden" : "502 Bad Gateway";
      client.end(`HTTP/1.1 ${status}\r\nconnection: close\r\n\r\n${messageOf(error)}\n`);
    }
  }
}

function cutWhenOver({ until }: Way, connection: Duplex | ServerResponse): void {
  const cut = (): void => void connection.destroy();
  if (until?.aborted) cut();
  until?.addEventListener("abort", cut);
  connection.once("close", () => until?.removeEventListener("abort", cut));
}

function parse(text: string): URL {
  if (URL.canParse(text)) return new URL(text);
  throw new Refusal(400, "That is not the address of a host.");
}

/** For where only one address can be tried: IPv4 is the likelier to have a route. */
function checkedHost({ addresses }: Way, name: string): string {
  const best = addresses?.find(({ family }) => family === 4) ?? addresses?.[0];
  if (!best) return name;
  return best.family === 6 ? `[${best.address}]` : best.address;
}

/** Connects to the very address that was checked, so that DNS cannot change it in between. */
export async function dial(way: Way, { host, port }: Target): Promise<Socket> {
  const signal = AbortSignal.timeout(CONNECT_MS);
  const { proxy, addresses } = way;
  if (proxy) return tunnelThrough(proxy, { host: checkedHost(way, host), port }, signal);

  const lookup: LookupFunction | undefined =
    addresses && ((_name, _options, done) => done(null, addresses));
  const socket = connect({ host: bare(host), port, lookup, autoSelectFamily: true, noDelay: true });
  await once(socket, "connect", { signal }).catch((error) => {
    socket.destroy();
    throw error;
  });
  return socket;
}
