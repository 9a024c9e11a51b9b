// Which model a name means, who may ask for it, and which providers serve it.

import { defaultTiers, modelsOf, type Provider } from "../../config/providers.ts";
import type { Config } from "../../config/schema.ts";
import type { Settings } from "../../config/settings.ts";
import { PermanentError } from "../../errors/errors.ts";
import { DESCRIPTORS } from "../../protocol/agents.ts";
import { clip } from "../../text/text.ts";
import { cloudNameOf } from "./cloud-names.ts";
import { type Price, priceOf } from "./prices.ts";
import { refusalFallbacksOf } from "./refusal-fallbacks.ts";

/** Anthropic's Messages API, or OpenAI's Responses API. */
export type Api = "messages" | "responses";

/** One way to a model. */
export interface Route {
  provider: Provider;
  /** The provider's own name for it. */
  model: string;
  price: Price;
  /** Its context window in tokens, where the config gives one. */
  window: number | undefined;
}

export function apiOf({ agent }: Settings): Api {
  return DESCRIPTORS[agent].api;
}

function providersOf({ providers }: Config, api: Api): Provider[] {
  return providers.filter(({ kind }) => api === "messages" || kind === "openai");
}

function tiersOf(config: Config, api: Api): Record<string, string> {
  return { ...defaultTiers(providersOf(config, api)[0]), ...config.tiers };
}

/** The model of a tier. Any other name is a model's already. */
export function modelNamed(config: Config, api: Api, name: string): string {
  const tier = Object.entries(tiersOf(config, api)).find(
    ([tier]) => tier.toLowerCase() === name.toLowerCase(),
  );
  return tier?.[1] ?? name;
}

/** Model names hold slashes, brackets and colons, so `*` is the only special character. */
function matches(pattern: string, model: string): boolean {
  const parts = pattern.split("*").map((part) => part.replace(/\W/g, "\\$&"));
  return new RegExp(`^${parts.join(".*")}$`).test(model);
}

/**
 * Without `allowed_models`, a sandbox may ask for any model that the config names, and for those
 * that Claude Code turns to when one of them refuses.
 */
export function isAllowed(config: Config, settings: Settings, api: Api, model: string): boolean {
  const named = [...Object.values(tiersOf(config, api)), ...Object.keys(config.prices)];
  const allowed = [settings.model, settings.downgrade?.to ?? [], settings.allowed_models ?? named]
    .flat()
    .map((name) => modelNamed(config, api, name));
  if (allowed.some((pattern) => matches(pattern, model))) return true;

  if (settings.allowed_models || !DESCRIPTORS[settings.agent].fallsBack) return false;
  const isFallback = allowed.flatMap(refusalFallbacksOf).includes(model);
  return isFallback && providersFor(config, api, model).length > 0;
}

/** The provider's own name for a model, if it serves it. */
export function nameAt(provider: Provider, model: string): string | undefined {
  const own = Object.entries(modelsOf(provider)).find(([pattern]) => matches(pattern, model))?.[1];
  return own === "*" ? cloudNameOf(provider.kind, model) : own;
}

export function windowAt(provider: Provider, model: string): number | undefined {
  const names = [model, nameAt(provider, model) ?? model];
  const windows = Object.entries(provider.context_window ?? {});
  return windows.find(([pattern]) => names.some((name) => matches(pattern, name)))?.[1];
}

/** The providers that serve a model, in the order in which they are tried. */
export function providersFor(config: Config, api: Api, model: string): Provider[] {
  return providersOf(config, api).filter((provider) => nameAt(provider, model));
}

export function routeAt(config: Config, provider: Provider, asked: string): Route {
  const model = nameAt(provider, asked) ?? asked;
  const price = priceOf(provider, model, asked, config.prices);
  return { provider, model, price, window: windowAt(provider, asked) };
}

/** At least one route. Throws if there is none, or if one has no price. */
export function routesFor(config: Config, api: Api, model: string): [Route, ...Route[]] {
  const [first, ...rest] = providersFor(config, api, model).map((provider) =>
    routeAt(config, provider, model),
  );
  if (first) return [first, ...rest];

  if (providersOf(config, api).length > 0) {
    throw new PermanentError(
      `No provider serves the model "${clip(model, 100)}".`,
      "Correct `model`, or add the model to the `models` of an entry in `providers`.",
    );
  }
  if (api === "responses") {
    throw new PermanentError(
      "Codex needs a provider with the Responses API, and none is set up.",
      "Set `OPENAI_API_KEY`, or add a provider of `kind: openai`.",
    );
  }
  throw new PermanentError(
    "No model provider is set up.",
    "Set `ANTHROPIC_API_KEY` or another provider's key, or `providers` in the config.",
  );
}
