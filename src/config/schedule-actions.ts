// What a schedule does. Values stay as they were written, so a definition can be read back in.
import * as z from "zod";
import { messageOf } from "../errors/errors.ts";
import { AGENTS } from "../protocol/agents.ts";
import { checked, durationText } from "./schedule-trigger.ts";
import { numeric, oneOf, size } from "./units.ts";
import { section } from "./yaml-file.ts";

export const ACTIONS = ["issue", "command", "prompt", "http", "report"] as const;

/** GitHub's limit on the name of a label. */
const MAX_LABEL = 50;

const text = (max: number) => z.string().trim().min(1).max(max);
const budget = numeric(z.number().min(0.01)).optional().describe("Can only lower the repository's");

/** Lets `key: value` be written as the value alone. */
function orJust<Schema extends z.ZodType>(key: string, schema: Schema) {
  return z.preprocess((it) => (typeof it === "string" ? { [key]: it } : it), schema);
}

function orOne<Schema extends z.ZodType>(schema: Schema) {
  return z.preprocess((it) => (Array.isArray(it) ? it : [it]), z.array(schema).min(1));
}

export const webAddress = checked((it) => {
  const url = URL.canParse(it) ? new URL(it) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) return "expected an http:// or https:// URL";
  return url.username || url.password ? "put the login in a header, not in the URL" : undefined;
});

const issueTemplate = section({
  title: text(200),
  body: z.string().max(50_000).optional(),
  labels: z.array(text(MAX_LABEL)).max(20).optional().describe("Beside the one that starts a run"),
  role: text(MAX_LABEL - "agent:".length).optional(),
  model: text(MAX_LABEL - "model:".length).optional(),
  budget_usd: budget,
});
export type IssueTemplate = z.infer<typeof issueTemplate>;

const prompt = section({
  text: text(100_000),
  via: oneOf(["sandbox", "client"])
    .optional()
    .describe("client: ask the MCP client that makes this schedule, by sampling"),
  agent: oneOf(AGENTS).optional(),
  model: text(200).optional(),
  budget_usd: budget,
  mcp_servers: z.array(text(100)).optional().describe("Of the configured ones; all by default"),
});
export type Prompt = z.infer<typeof prompt>;

const pattern = checked((it) => {
  try {
    return void new RegExp(it).source;
  } catch (error) {
    return messageOf(error);
  }
});

const check = section({
  url: webAddress,
  method: z.preprocess((it) => String(it).toUpperCase(), z.enum(["GET", "HEAD"])).optional(),
  headers: z
    .record(
      z.string().regex(/^[\w-]+$/),
      z.coerce.string().regex(/^[\x20-\x7e]*$/, "expected one line of ASCII"),
    )
    .optional(),
  expect: section({
    status: orOne(numeric(z.int().min(100).max(599)))
      .optional()
      .describe("Any 2xx by default"),
    latency: durationText("1ms", "1h").optional().describe("The most that it may take"),
    body_contains: z.coerce.string().min(1).optional(),
    body_matches: pattern.optional().describe("A regular expression"),
  }).optional(),
  max_size: checked((it) =>
    (size.safeParse(it).data ?? Infinity) <= 64 * 2 ** 20
      ? undefined
      : `expected a size such as 512k, up to 64m, not "${it}"`,
  ).optional(),
  max_redirects: numeric(z.int().min(0).max(20)).optional(),
  failures: numeric(z.int().min(1)).optional().describe("How many in a row make an outage"),
  issue: z
    .preprocess(
      (it) => (it === true ? {} : it === false ? undefined : it),
      section({
        ...issueTemplate.partial().shape,
        quote_body: z.boolean().optional().describe("false keeps the answer's body out of it"),
      }).optional(),
    )
    .optional()
    .describe("Opens one for each outage"),
}).refine(
  ({ method, expect }) => method !== "HEAD" || !(expect?.body_contains ?? expect?.body_matches),
  { path: ["method"], error: "the answer to HEAD has no body to check" },
);
export type Check = z.infer<typeof check>;

const report = section({
  to: oneOf(["slack", "issue"]),
  issue: numeric(z.int().positive()).optional().describe("Comments there; else opens a new one"),
  period: durationText("1m", "366d").optional().describe("How far it looks back"),
});
export type Report = z.infer<typeof report>;

export const actionShape = {
  issue: orJust("title", issueTemplate).optional().describe("Opens an issue that starts a run"),
  command: text(100_000).optional().describe("A shell command, run in a sandbox"),
  prompt: orJust("text", prompt).optional().describe("Asks an agent, and keeps its answer"),
  http: orJust("url", check).optional().describe("Checks an endpoint"),
  report: orJust("to", report).optional().describe("Posts the fleet report"),
};
