import * as z from "zod";
import { webAddress } from "./schedule-actions.ts";
import { section } from "./yaml-file.ts";

const strings = z.record(z.string(), z.coerce.string());
const names = z.array(z.string().trim().min(1));

/** As in the `mcpServers` of an `.mcp.json`, with two keys of ours. */
const mcpServer = section({
  type: z.enum(["stdio", "http", "sse"]).optional(),
  command: z.string().min(1).optional(),
  args: z.array(z.coerce.string()).optional(),
  env: strings.optional(),
  url: webAddress.optional(),
  headers: strings.optional(),
  /** Absent, all that it has. */
  tools: names.optional(),
  /** Absent, every role. */
  roles: names.optional(),
})
  .refine(({ command, url }) => !command !== !url, "a server needs either a command or a url")
  .refine(({ command, tools }) => !(command && tools), {
    path: ["tools"],
    error: "a server with a command runs in the sandbox, where nothing can limit its tools",
  })
  .transform((server) => ({ type: server.url ? "http" : "stdio", ...server }));
export type McpServer = z.infer<typeof mcpServer>;

export const mcpServers = z.record(z.string(), mcpServer).default({});
