import * as z from "zod";
import { duration, httpUrl, numeric, oneOf } from "./units.ts";
import { section } from "./yaml-file.ts";

const text = z.string().trim().min(1);
const timeout = duration.refine((ms) => ms > 0, "must be more than 0");

/** A service that is known by its address: what it serves, and the variable for its key. */
interface Vendor {
  name: string;
  kind: "anthropic" | "openai";
  url: string;
  variable: string;
  models: string[];
  tiers: Record<"fast" | "standard" | "deep", string>;
}

const ANTHROPIC: Vendor = {
  name: "anthropic",
  kind: "anthropic",
  url: "https://api.anthropic.com",
  variable: "ANTHROPIC_API_KEY",
  models: ["claude-*"],
  tiers: { fast: "claude-haiku-5-5", standard: "claude-sonnet-5-5", deep: "claude-opus-5-5" },
};

const OPENAI: Vendor = {
  name: "openai",
  kind: "openai",
  url: "https://api.openai.com/v1",
  variable: "OPENAI_API_KEY",
  models: ["gpt-*", "o1*", "o3*", "o4*", "codex-*", "ft:*"],
  tiers: { fast: "gpt-6-luna", standard: "gpt-6.1-sol", deep: "gpt-6-astra" },
};

/** For another server of OpenAI's APIs. Later models take no tools through Chat Completions. */
const COMPATIBLE_TIERS = { fast: "gpt-5.4-mini", standard: "gpt-5.4", deep: "gpt-5.5" };

const VENDORS: Vendor[] = [
  ANTHROPIC,
  OPENAI,
  {
    name: "google",
    kind: "openai",
    url: "https://generativelanguage.googleapis.com/v1beta/openai",
    variable: "GEMINI_API_KEY",
    models: ["gemini-*", "gemma-*"],
    tiers: {
      fast: "gemini-3.5-flash-lite",
      standard: "gemini-3.8-flash",
      deep: "gemini-3.1-pro-preview",
    },
  },
  {
    name: "mistral",
    kind: "openai",
    url: "https://api.mistral.ai/v1",
    variable: "MISTRAL_API_KEY",
    models: ["*stral-*", "*xtral-*"],
    tiers: {
      fast: "mistral-small-latest",
      standard: "mistral-medium-latest",
      deep: "mistral-large-latest",
    },
  },
  {
    name: "openrouter",
    kind: "openai",
    url: "https://openrouter.ai/api/v1",
    variable: "OPENROUTER_API_KEY",
    models: ["*/*"],
    tiers: {
      fast: "anthropic/claude-haiku-5.5",
      standard: "anthropic/claude-sonnet-5.5",
      deep: "anthropic/claude-opus-5.5",
    },
  },
];

/** Patterns of the models that it serves, each with the provider's own name for it, or `*`. */
const models = z.union(
  [
    z.array(text).transform((names) => Object.fromEntries(names.map((name) => [name, "*"]))),
    z.record(z.string(), text),
  ],
  "expected a list of models, or a map from a model to this provider's name for it",
);

const tokens = numeric(z.int().min(2048, "expected a number of tokens, such as 65536"));

/** One for all of its models, or one for each pattern. */
const contextWindow = z.union(
  [tokens.transform((size) => ({ "*": size })), z.record(z.string(), tokens)],
  "expected a number of tokens such as 65536, or a map from a model to one",
);

const written = section({
  name: text.optional(),
  kind: oneOf(["anthropic", "bedrock", "vertex", "openai"]).default("anthropic"),
  url: httpUrl.optional(),
  api: oneOf(["responses", "chat"]).optional(),
  api_key: z.string().trim().optional(),
  headers: z
    .record(z.string().regex(/^[\w-]+$/, "expected the name of a header"), z.coerce.string().trim())
    .optional(),
  models: models.optional(),
  max_output_tokens: numeric(z.int().positive()).optional(),
  context_window: contextWindow.optional(),
  timeouts: section({
    connect: timeout.prefault("10s"),
    silence: timeout.prefault("5m"),
  }).prefault({}),
  region: text.regex(/^[a-z0-9-]+$/, "expected a region such as us-east-1").optional(),
  profile: text.optional(),
  access_key_id: text.optional(),
  secret_access_key: text.optional(),
  session_token: text.optional(),
  project: z.coerce.string().trim().optional(),
  credentials: text.optional(),
});
type Written = z.infer<typeof written>;

function neededKeys({ kind, access_key_id }: Written): (keyof Written)[] {
  if (kind === "vertex") return ["project", "region"];
  if (kind !== "bedrock") return [];
  return access_key_id ? ["region", "secret_access_key"] : ["region"];
}

function defaultUrl({ kind, region }: Written): string {
  if (kind === "bedrock") return `https://bedrock-runtime.${region}.amazonaws.com`;
  if (kind !== "vertex") return (kind === "openai" ? OPENAI : ANTHROPIC).url;
  if (region === "global") return "https://aiplatform.googleapis.com";
  return region?.includes("-")
    ? `https://${region}-aiplatform.googleapis.com`
    : `https://aiplatform.${region}.rep.googleapis.com`;
}

const provider = written
  .superRefine((it, context) => {
    for (const key of neededKeys(it).filter((key) => !it[key])) {
      context.addIssue({ code: "custom", path: [key], message: `"kind: ${it.kind}" needs it` });
    }
  })
  .transform((it) => ({ ...it, name: it.name ?? it.kind, url: it.url ?? defaultUrl(it) }));
export type Provider = z.infer<typeof provider>;

/** Without the key, there is one provider for each vendor whose key `variable` finds. */
export function providersConfig(variable: (name: string) => string | undefined) {
  const found = VENDORS.flatMap(({ name, kind, url, variable: keyName }) => {
    const api_key = variable(keyName);
    return api_key ? { name, kind, url, api_key } : [];
  });

  return z
    .array(provider)
    .superRefine((all, context) => {
      const at = all.findIndex(
        ({ name }, index) => all.findIndex((it) => it.name === name) < index,
      );
      if (at < 0) return;
      const message = `two providers are called "${all[at]?.name}". Give each its own name`;
      context.addIssue({ code: "custom", path: [at, "name"], message });
    })
    .prefault(found);
}

/** The provider's `models`, or else what a service at its address is known to serve. */
export function modelsOf({ models, kind, url }: Provider): Record<string, string> {
  const hosted = kind === "bedrock" || kind === "vertex" ? ["*claude*", "arn:*"] : ["*"];
  const patterns = VENDORS.find((it) => it.url === url)?.models ?? hosted;
  return models ?? Object.fromEntries(patterns.map((pattern) => [pattern, "*"]));
}

export function isVendor({ url }: Provider): boolean {
  return VENDORS.some((it) => it.url === url);
}

/** What the built-in tiers mean when this provider comes first. */
export function defaultTiers(first: Provider | undefined): Record<string, string> {
  const known = VENDORS.find(({ url }) => url === first?.url);
  return known?.tiers ?? (first?.kind === "openai" ? COMPATIBLE_TIERS : ANTHROPIC.tiers);
}

export const NO_SUBSCRIPTIONS =
  "The token of a Claude subscription (Pro or Max) cannot be used: Anthropic's terms do not let another product store it or pass it on. Use an API key from the Claude Console.";

/** Such as `claude setup-token` prints. */
export function isSubscriptionToken(key: string | undefined): boolean {
  return /\bsk-ant-o[ar]t\d/.test(key ?? "");
}
