import * as z from "zod";
import { httpUrl, written } from "./units.ts";
import type { Variables } from "./variables.ts";
import { section } from "./yaml-file.ts";

const address = written("an address such as 127.0.0.1:8765", (text) => {
  const [, host, port] = /^(?:\[?([\w.:-]*?)\]?:)?(\d{1,5})$/.exec(text) ?? [];
  return Number(port) <= 65_535 ? { host: host || "127.0.0.1", port: Number(port) } : undefined;
});

const token = z.string().trim().min(1).optional();

const hostName = written("a host name such as issuedock.internal, with no port", (text) =>
  /^[\w.-]+$/.test(text) ? text.toLowerCase() : undefined,
);

export const serverConfig = (variable: Variables) =>
  section({
    listen: address.prefault(variable("ISSUEDOCK_LISTEN") ?? "127.0.0.1:8765"),
    token,
    read_only_token: token,
    /** Where people reach the server, when that is through a proxy. */
    public_url: httpUrl
      .refine((url) => new URL(url).pathname === "/", "expected a URL with no path")
      .transform((url) => new URL(url).origin)
      .optional(),
    allowed_hosts: z.array(hostName).default([]),
  })
    .refine((it) => !it.token || it.token !== it.read_only_token, {
      path: ["read_only_token"],
      error: "it must differ from server.token",
    })
    .prefault({});
