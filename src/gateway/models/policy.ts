// What a request may not ask of a provider: a way out of the sandbox, or a cost we cannot see.
import { clip } from "../../text/text.ts";
import { Refusal } from "../http.ts";
import type { RequestBody } from "./request.ts";

type Fields = Record<string, unknown>;

/** Tools that the agent runs itself. A kind that is new to us counts as the provider's. */
const CLIENT_TOOL =
  /^(custom|function|namespace|local_shell|apply_patch|tool_search.*|(bash|text_editor|computer|memory)_\d{8})$/;

/** These hold the agent's own data, in which any word may stand. */
const OPAQUE = new Set(["input_schema", "parameters", "schema", "input_examples", "metadata"]);

/** Each brings in input that is stored with the provider, or answers after the call has ended. */
const UNMETERED = [
  "previous_response_id",
  "conversation",
  "thread",
  "prompt",
  "background",
  "fallbacks",
];

export function checkPolicy(body: RequestBody, allowed: string[]): void {
  const unmetered =
    UNMETERED.find((key) => body[key]) ??
    // In this mode the model makes passes of its own over the input, and each is billed.
    (Object(body.reasoning).mode === "pro" ? "reasoning.mode" : undefined) ??
    (body.speed === "fast" ? "speed" : undefined) ??
    (/^(priority|fast|ultrafast)/.test(String(body.service_tier)) ? "service_tier" : undefined);
  if (unmetered) {
    throw new Refusal(403, `"${unmetered}" is not allowed, because its cost cannot be capped.`);
  }

  const used = new Set(body.container ? ["code_execution"] : []);
  if (Array.isArray(body.mcp_servers) && body.mcp_servers.length > 0) used.add("mcp");
  for (const [key, value] of Object.entries(body)) {
    // These name edits and modes with dates, as tools are named.
    if (key !== "context_management" && key !== "thinking") collect(key, value, used);
  }

  const denied = [...used].find((name) => !allowed.some((prefix) => name.startsWith(prefix)));
  if (!denied) return;
  throw new Refusal(
    403,
    `"${clip(denied, 100)}" runs at the provider, and is not in this repository's provider_tools.`,
  );
}

/** Looks at any depth, because tools can also be added in the middle of a conversation. */
function collect(key: string, value: unknown, used: Set<string>): void {
  if (OPAQUE.has(key) || typeof value !== "object" || value === null) return;
  if (Array.isArray(value)) {
    for (const item of value) collect(key, item, used);
    return;
  }

  const fields = value as Fields;
  const feature = featureOf(key, fields);
  if (feature) used.add(feature);
  for (const [name, item] of Object.entries(fields)) {
    if (name !== "input" || fields.type !== "tool_use") collect(name, item, used);
  }
}

function featureOf(key: string, fields: Fields): string | undefined {
  const type = String(fields.type ?? "custom");
  const isTool = key === "tools" || /_\d{8}$/.test(type);
  if (isTool && !CLIENT_TOOL.test(type)) return type.replace(/_\d{8}$/, "");

  const link = fields.image_url ?? fields.file_url;
  if (link && !String(link).startsWith("data:")) return "url_source";
  if (key === "source" && type === "url") return "url_source";
  return fields.file_id || type === "item_reference" ? "files" : undefined;
}
