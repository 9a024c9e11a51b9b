// Which model a caller's agent works with.
import type { Config } from "../../config/schema.ts";
import type { Store } from "../../store/store.ts";
import type { Payer } from "./caps.ts";
import {
  type Api,
  apiOf,
  isAllowed,
  modelNamed,
  providersFor,
  routesFor,
  windowAt,
} from "./catalog.ts";
import { NO_USAGE } from "./prices.ts";
import { refusalFallbacksOf } from "./refusal-fallbacks.ts";

/** What agents ask for as the longest answer of a model that they do not know. */
const USUAL_OUTPUT_TOKENS = 32_000;

const SAMPLE = { ...NO_USAGE, input_tokens: 100_000, output_tokens: 10_000 };

/** Throws if the model, or the one that it would drop to, could not be used. */
export function modelFor(config: Config, payer: Payer): string {
  const settings = payer.settings();
  const api = apiOf(settings);
  const model = modelNamed(config, api, settings.model);

  routesFor(config, api, model);
  if (settings.downgrade) routesFor(config, api, modelNamed(config, api, settings.downgrade.to));
  return model;
}

/** The model that answers in place of `asked`: a cheaper one, once the run is near its cap. */
export function affordable(
  config: Config,
  { spend, events }: Store,
  payer: Payer,
  { api, asked }: { api: Api; asked: string },
): string {
  const { downgrade, budget_usd } = payer.settings();
  if (!downgrade || spend.usd({ run: payer.id }) * 100 < budget_usd * downgrade.at) return asked;

  const to = modelNamed(config, api, downgrade.to);
  const cost = (model: string): number => routesFor(config, api, model)[0].price(SAMPLE);
  if (cost(to) >= cost(asked)) return asked;

  if (events.latest(payer.id, "model.downgraded").length === 0) {
    events.append(payer, { type: "model.downgraded", payload: { from: asked, to } });
  }
  return to;
}

/** Keeps an agent to the models, the features and the limits that the gateway will serve it. */
export function modelEnvironment(config: Config, payer: Payer): Record<string, string> {
  const settings = payer.settings();
  const api = apiOf(settings);
  const named = (name: string): string => modelNamed(config, api, name);
  const providersOf = (name: string) => providersFor(config, api, named(name));
  const isUsable = (name: string): boolean =>
    isAllowed(config, settings, api, named(name)) && providersOf(name).length > 0;

  const model = named(settings.model);
  const own = settings.downgrade ? [model, named(settings.downgrade.to)] : [model];
  const reached = [...own, "fast", "standard", "deep"].flatMap(providersOf);
  const allAnthropic = reached.every(({ kind }) => kind === "anthropic");

  // A built-in tier may name a model that a compatible server does not have.
  const ofTier = (tier: string): string => {
    const isServed = tier in config.tiers || (allAnthropic && model.startsWith("claude-"));
    return isServed && isUsable(tier) ? named(tier) : model;
  };

  // Claude's search tool is lost in translation, and Bedrock does not have it.
  const canSearch =
    api === "responses" ||
    providersOf(model).every(({ kind }) => kind === "anthropic" || kind === "vertex");
  const windows = own.flatMap((it) => providersOf(it).flatMap((at) => windowAt(at, it) ?? []));

  return {
    ANTHROPIC_MODEL: model,
    ANTHROPIC_DEFAULT_HAIKU_MODEL: ofTier("fast"),
    ANTHROPIC_DEFAULT_SONNET_MODEL: ofTier("standard"),
    ANTHROPIC_DEFAULT_OPUS_MODEL: ofTier("deep"),
    ANTHROPIC_DEFAULT_FABLE_MODEL: model.includes("fable") ? model : ofTier("deep"),
    ISSUEDOCK_IDLE_MS: String(settings.timeouts.idle),
    ...(settings.provider_tools.includes("web_search") &&
      canSearch && { ISSUEDOCK_WEB_SEARCH: "1" }),
    // The run then fails with the refusal itself, and not with a model that no one named.
    ...(!refusalFallbacksOf(model).every(isUsable) && {
      CLAUDE_CODE_DISABLE_REFUSAL_FALLBACK: "1",
    }),
    ...(!allAnthropic && {
      CLAUDE_CODE_DISABLE_EXPERIMENTAL_BETAS: "1",
      ENABLE_TOOL_SEARCH: "false",
    }),
    ...(windows.length > 0 && windowVariables(Math.min(...windows))),
  };
}

function windowVariables(window: number): Record<string, string> {
  // Claude Code keeps room for its longest answer, which would leave little of a small window.
  const output = Math.min(USUAL_OUTPUT_TOKENS, Math.ceil(window / 8));
  return {
    ISSUEDOCK_CONTEXT_WINDOW: String(window),
    CLAUDE_CODE_MAX_CONTEXT_TOKENS: String(window),
    CLAUDE_CODE_MAX_OUTPUT_TOKENS: String(output),
  };
}
