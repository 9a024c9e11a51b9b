import type { Provider } from "../../../config/providers.ts";
import type { ModelRequest } from "../request.ts";
import { withoutCarriedReasoning } from "./carried-reasoning.ts";
import type { Answer } from "./post.ts";

const COUNT_TIMEOUT_MS = 30_000;

type Ask<Result> = (
  provider: Provider,
  request: ModelRequest,
  signal: AbortSignal,
) => Promise<Result>;

interface Kind {
  send: Ask<Answer>;
  count: Ask<number | undefined>;
}

/** Each is loaded only when it is used, and its libraries with it. */
const KINDS: Record<Provider["kind"], () => Promise<Kind>> = {
  anthropic: () => import("./anthropic.ts"),
  bedrock: () => import("./bedrock.ts"),
  vertex: () => import("./vertex.ts"),
  openai: () => import("./openai.ts"),
};

/** An answer with status 200 is in the API of the request, whatever the provider speaks. */
export const sendTo: Ask<Answer> = async (provider, request, signal) =>
  (await KINDS[provider.kind]()).send(provider, suitedTo(provider, request), signal);

/** The provider's own count of a request's input, which is free. Not every provider gives one. */
export const countAt: Ask<number | undefined> = async (provider, request, signal) => {
  const { count } = await KINDS[provider.kind]();
  const limited = AbortSignal.any([signal, AbortSignal.timeout(COUNT_TIMEOUT_MS)]);
  // Callers can do without a count, and the call itself will report what is wrong.
  return count(provider, suitedTo(provider, request), limited).catch(() => undefined);
};

function suitedTo({ kind }: Provider, request: ModelRequest): ModelRequest {
  return kind === "openai" ? request : withoutCarriedReasoning(request);
}
