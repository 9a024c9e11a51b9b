import { isIP } from "node:net";
import type { FastifyInstance } from "fastify";
import type { Config } from "../../config/schema.ts";
import { clip } from "../../text/text.ts";

/** Keeps other sites' pages out, whether they call us across origins or rebind a name to us. */
export function requireKnownOrigin(app: FastifyInstance, config: () => Config): void {
  app.addHook("onRequest", async ({ headers: { host = "", origin } }, reply) => {
    const { server } = config();

    if (!isKnownHost(host, server)) {
      return reply.code(403).send({
        error:
          `This server does not answer to the host "${clip(host, 100)}". ` +
          "Set server.public_url, or add the name to server.allowed_hosts.",
      });
    }
    if (origin !== undefined && origin !== server.public_url && !isSameHost(origin, host)) {
      return reply.code(403).send({
        error:
          `Pages of "${clip(origin, 100)}" may not call this server. ` +
          "If that is its own address behind a proxy, set server.public_url.",
      });
    }
  });
}

function isKnownHost(host: string, server: Config["server"]): boolean {
  const name = URL.parse(`http://${host}`)?.hostname.replace(/^\[|\]$/g, "");
  if (!name) return false;

  // Rebinding needs a name, so any address will do.
  if (isIP(name) || name === "localhost") return true;
  const publicName = server.public_url && new URL(server.public_url).hostname;
  return [server.listen.host.toLowerCase(), publicName, ...server.allowed_hosts].includes(name);
}

function isSameHost(origin: string, host: string): boolean {
  return URL.parse(origin)?.host === host.toLowerCase();
}
