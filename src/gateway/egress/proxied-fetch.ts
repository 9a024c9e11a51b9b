// Node's own `fetch` knows of no proxy before version 24, and from then on only behind a flag.
import type { Dispatcher } from "undici";
import { environmentProxy } from "./upstream.ts";

/** Node's own, whatever the global one becomes. */
export const directFetch = globalThis.fetch;

const dispatchers = new Map<string, Dispatcher>();

/** Follows HTTP_PROXY, HTTPS_PROXY and NO_PROXY. The command line makes it the global `fetch`. */
export const proxiedFetch: typeof fetch = async (input, init) => {
  const proxy = input instanceof Request ? undefined : environmentProxy(new URL(input));
  if (!proxy) return directFetch(input, init);

  // A dispatcher fits only the `fetch` of its own version of undici.
  const { default: undici } = await import("undici");
  // Many proxies allow CONNECT only to port 443, so plain HTTP is not tunnelled.
  const dispatcher =
    dispatchers.get(proxy.href) ?? new undici.ProxyAgent({ uri: proxy.href, proxyTunnel: false });
  dispatchers.set(proxy.href, dispatcher);

  const options = { ...init, dispatcher } as Parameters<typeof undici.fetch>[1];
  return undici.fetch(String(input), options) as unknown as Promise<Response>;
};
