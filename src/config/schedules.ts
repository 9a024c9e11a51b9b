import * as z from "zod";
import { mcpServers } from "./mcp-servers.ts";
import { repoName } from "./repo-name.ts";
import { ACTIONS, actionShape, webAddress } from "./schedule-actions.ts";
import { durationText, TRIGGERS, timezone, triggerShape } from "./schedule-trigger.ts";
import { numeric } from "./units.ts";
import { section } from "./yaml-file.ts";

export const scheduleName = z
  .string()
  .trim()
  .toLowerCase()
  .regex(/^[a-z0-9][\w.-]{0,63}$/, 'expected up to 64 letters, digits, ".", "_" and "-"');

export const definitionShape = {
  name: scheduleName,
  description: z.string().trim().max(1000).optional(),
  repo: repoName.optional(),
  ...triggerShape,
  ...actionShape,
  timeout: durationText("100ms", "24h").optional().describe("How long a firing may take"),
  paused: z.boolean().optional(),
};

/** A schedule, as the config file and the API both take it. */
export const definition = section(definitionShape).superRefine((it, context) => {
  for (const [what, keys] of [["trigger", TRIGGERS] as const, ["action", ACTIONS] as const]) {
    const given = keys.filter((key) => it[key] !== undefined);
    if (given.length === 1) continue;
    const found = given.length > 0 ? `, not ${given.join(" and ")}` : "";
    context.addIssue(`a schedule needs one ${what} (${keys.join(", ")})${found}`);
  }
  if (!it.repo && (it.issue || it.http?.issue || it.report?.to === "issue")) {
    context.addIssue({ code: "custom", path: ["repo"], message: "say where the issue goes" });
  }
});
export type Definition = z.infer<typeof definition>;

const schedules = z.array(definition).superRefine((all, context) => {
  const seen = new Set<string>();
  for (const [at, { name, prompt }] of all.entries()) {
    const problem = (key: string, message: string): void =>
      context.addIssue({ code: "custom", path: [at, key], message });

    if (seen.has(name)) problem("name", `"${name}" is the name of an earlier schedule`);
    if (prompt?.via === "client") problem("prompt", "only an MCP client can set via: client");
    seen.add(name);
  }
});

export const schedulesConfig = {
  schedules: schedules.default([]),
  scheduling: section({
    timezone: timezone.default("UTC"),
    allowed_urls: z.array(webAddress).default([]),
    keep_firings: numeric(z.int().min(1)).default(100),
    mcp_servers: mcpServers,
  }).prefault({}),
};
