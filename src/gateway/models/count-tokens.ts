import type { Config } from "../../config/schema.ts";
import { routesFor } from "./catalog.ts";
import { estimateInput } from "./input-size.ts";
import { countAt } from "./providers/send.ts";
import { adapted, type ModelRequest } from "./request.ts";

/** Counting is free and only advice, so our estimate stands in where a provider gives none. */
export async function countTokens(
  config: Config,
  request: ModelRequest,
  signal: AbortSignal,
): Promise<{ input_tokens: number }> {
  const [{ provider, model }] = routesFor(config, "messages", request.body.model);
  const counted = await countAt(provider, adapted(request, model), signal);
  return { input_tokens: counted ?? estimateInput(request) };
}
