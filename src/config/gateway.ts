// The keys that say what a sandbox may reach and spend.
import * as z from "zod";
import { providersConfig } from "./providers.ts";
import { numeric, written } from "./units.ts";
import { section } from "./yaml-file.ts";

const usd = numeric(z.number().min(0));
const name = z.string().trim().min(1);
const names = z.array(name);

// Below 1 is refused, because 0.8 more likely means 80% than what it says.
const percent = written("a percentage from 1% to 100%", (text) => {
  const value = Number(text.replace(/ *%$/, ""));
  return value >= 1 && value <= 100 ? value : undefined;
});

/** These stand for the registries of this machine's npm, and of a sandbox's own ecosystems. */
export const EGRESS_KEYWORDS = ["npm", "registries"];

export const egressRule = z
  .string()
  .trim()
  .toLowerCase()
  .regex(
    /^((\*\.)?[\w-]+(\.[\w-]+)*|\[[0-9a-f:.]+\])(:\d{1,5})?$/,
    "expected host, host:port, *.domain, npm or registries",
  );

/** Set under `defaults`, or for one repository. */
export const gatewaySettings = {
  /** A tier or a model. */
  model: name.default("standard"),
  allowed_models: names.optional(),
  downgrade: section({ to: name, at: percent.prefault(80) }).optional(),
  provider_tools: names.default([]),
  budget_usd: usd.default(10),
  repo_daily_budget_usd: usd.optional(),
  secrets: names.default([]),
  secret_files: names.default([]),
  egress: z.array(egressRule).default(EGRESS_KEYWORDS),
};

/** USD per million tokens. */
const price = section({
  input: usd,
  output: usd,
  cache_read: usd.optional(),
  cache_write: usd.optional(),
});
export type Prices = Record<string, z.infer<typeof price>>;

/** Set at the top of the file. */
export function gatewayConfig(variable: (name: string) => string | undefined) {
  return {
    providers: providersConfig(variable),
    tiers: z.record(z.string(), name).default({}),
    prices: z.record(z.string(), price).default({}),
    daily_budget_usd: usd.default(100),
    budget_warnings: z.array(percent).default([80]),
  };
}
