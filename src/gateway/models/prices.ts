import { calcPrice, type PriceOptions } from "@pydantic/genai-prices";
import type { Prices } from "../../config/gateway.ts";
import type { Provider } from "../../config/providers.ts";
import { PermanentError } from "../../errors/errors.ts";
import type { Tokens } from "../../store/spend.ts";
import { clip } from "../../text/text.ts";

export interface Usage extends Tokens {
  /** The part of `cache_write_tokens` that is kept for an hour, at a higher price. */
  cache_write_1h_tokens: number;
  web_searches: number;
  /** Anthropic kept the call within the United States, at a higher price. */
  us_only: boolean;
}

export const NO_USAGE: Usage = {
  input_tokens: 0,
  output_tokens: 0,
  cache_read_tokens: 0,
  cache_write_tokens: 0,
  cache_write_1h_tokens: 0,
  web_searches: 0,
  us_only: false,
};

/** What one pass of a model costs, in USD. */
export type Price = (usage: Usage) => number;

const WEB_SEARCH_USD = 0.01;
/** Claude costs this much more where it is kept to one region. */
const REGIONAL_FACTOR = 1.1;
const CLOUDS: Partial<Record<Provider["kind"], string>> = { bedrock: "aws", vertex: "google" };

/** By the config's prices, or else the bundled table. An unknown model is never free. */
export function priceOf(provider: Provider, model: string, asked: string, prices: Prices): Price {
  const cloud = CLOUDS[provider.kind];
  // A cloud's name for Claude is the same model. Elsewhere, another name may be another model.
  const names = cloud ? [model, asked] : [model];

  const own = names.map((name) => Object.hasOwn(prices, name) && prices[name]).find(Boolean);
  if (own) return (usage) => ownCost(own, usage);

  const seller = cloud ? { providerId: cloud } : { providerApiUrl: provider.url };
  // The table has Bedrock's regional prices, but only the global ones of the others.
  const isRegional = provider.kind === "vertex" && provider.region !== "global";
  const factor = ({ us_only }: Usage): number => (isRegional || us_only ? REGIONAL_FACTOR : 1);

  for (const name of names) {
    for (const options of [seller, {}]) {
      // The table also lists models for which it has no price.
      const listed = tableCost(name, options, { ...NO_USAGE, output_tokens: 1000 }) > 0;
      if (listed) return (usage) => tableCost(name, options, usage) * factor(usage);
    }
  }
  throw new PermanentError(
    `The model "${clip(model, 100)}" has no known price.`,
    "Set one in the config, in USD per million tokens: `prices: { MODEL: { input: 3, output: 15 } }`.",
  );
}

function ownCost({ input, output, cache_read, cache_write }: Prices[string], usage: Usage): number {
  const shortWrites = usage.cache_write_tokens - usage.cache_write_1h_tokens;
  const microUsd =
    usage.input_tokens * input +
    usage.output_tokens * output +
    usage.cache_read_tokens * (cache_read ?? input * 0.1) +
    shortWrites * (cache_write ?? input * 1.25) +
    usage.cache_write_1h_tokens * Math.max(cache_write ?? 0, input * 2);
  return microUsd / 1e6 + usage.web_searches * WEB_SEARCH_USD;
}

function tableCost(model: string, options: PriceOptions, { us_only: _, ...usage }: Usage): number {
  // The table counts cached tokens as part of the input; we do not.
  const input_tokens = usage.input_tokens + usage.cache_read_tokens + usage.cache_write_tokens;
  return calcPrice({ ...usage, input_tokens }, model, options)?.total_price ?? 0;
}
