import { readDockerConfig } from "./docker-config.ts";
import { findEndpoint } from "./endpoint.ts";

const KINDS = ["http", "https", "ftp", "all", "no"] as const;

/** Inside a build, such an address is the build's own. */
const LOOPBACK = /^(\w+:\/\/)?([^/]*@)?(localhost|127\.[\d.]+|\[::1\])(:|\/|$)/i;

/**
 * The proxy for the steps of an image build: that of Docker's config, as `docker build` has it, or
 * else this process's. An engine keeps these arguments out of the image and of its history.
 */
export function proxyArguments(env = process.env): Record<string, string> {
  const { proxies } = readDockerConfig(env);
  const configured = proxies?.[findEndpoint(env).address] ?? proxies?.default;

  const pairs = KINDS.flatMap((kind) => {
    const [lower, upper] = [`${kind}_proxy`, `${kind.toUpperCase()}_PROXY`];
    const own = env[lower] || env[upper];
    const isUsable = kind === "no" || !LOOPBACK.test(own ?? "");
    const value = configured ? configured[`${kind}Proxy`] : isUsable && own;
    return value ? [lower, upper].map((name) => [name, value]) : [];
  });
  return Object.fromEntries(pairs);
}
