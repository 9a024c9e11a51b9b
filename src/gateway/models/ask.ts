// Model calls that the host makes for itself. They count against the daily budget.
import { json } from "node:stream/consumers";
import * as z from "zod";
import type { Provider } from "../../config/providers.ts";
import type { Config } from "../../config/schema.ts";
import { NO_RUN } from "../../store/events.ts";
import type { Store } from "../../store/store.ts";
import { attempt, type Call } from "./attempt.ts";
import { Budget } from "./budget.ts";
import { Calls } from "./calls.ts";
import type { Payer } from "./caps.ts";
import { type Api, apiOf, modelNamed, providersFor, routeAt } from "./catalog.ts";
import { InputSizes } from "./input-size.ts";
import { type ModelRequest, readRequest } from "./request.ts";

export interface HostParts {
  config(): Config;
  store: Store;
}

export interface Question {
  /** What the spend is listed under. */
  role: string;
  prompt: string;
  system?: string;
  /** A tier or a model. Without it, `defaults.model`. */
  model?: string;
  maxTokens?: number;
}

/** The least that the Responses API takes. */
const PROBE_TOKENS = 16;

const message = z.object({ content: z.array(z.object({ text: z.string().optional() })) });

/** One call, with failover, and the text of its answer. */
export async function askModel(
  { config, store }: HostParts,
  { role, prompt, system, model = config().defaults.model, maxTokens = 4096 }: Question,
  signal = AbortSignal.timeout(300_000),
): Promise<string> {
  let text = "";
  await new Calls(config, store).make({
    payer: hostPayer(config, role),
    request: requestOf("messages", {
      model: modelNamed(config(), "messages", model),
      max_tokens: maxTokens,
      system,
      messages: [{ role: "user", content: prompt }],
    }),
    signal,
    async deliver({ body }) {
      const { content } = message.parse(await json(body));
      text = content.map((block) => block.text ?? "").join("");
    },
  });
  return text;
}

/** Makes a call of a few tokens, because a list of models says nothing of the account's credit. */
export async function probe(
  parts: HostParts,
  provider: Provider,
  { api, model }: { api: Api; model: string },
  signal: AbortSignal,
): Promise<void> {
  const prompt = [{ role: "user", content: "Say OK." }];
  const body =
    api === "messages"
      ? { model, max_tokens: PROBE_TOKENS, messages: prompt }
      : { model, max_output_tokens: PROBE_TOKENS, input: prompt, store: false };
  await callOnce(parts, provider, {
    request: requestOf(api, body),
    signal,
    deliver: async () => {},
  });
}

/** One metered call to one provider, with no second try. */
export function callOnce(
  { config, store }: HostParts,
  provider: Provider,
  call: Omit<Call, "payer">,
): Promise<void> {
  const accounts = { budget: new Budget(config, store), sizes: new InputSizes() };
  const route = routeAt(config(), provider, call.request.body.model);
  return attempt(accounts, route, { ...call, payer: hostPayer(config, "probe") });
}

/** The models that runs ask of a provider, unless a role or a label names another. */
export function usualModels(config: Config, provider: Provider): { api: Api; model: string }[] {
  return [...config.repos, config.defaults].flatMap((settings) => {
    const api = apiOf(settings);
    const model = modelNamed(config, api, settings.model);
    const served = providersFor(config, api, model).some(({ name }) => name === provider.name);
    return served ? { api, model } : [];
  });
}

function hostPayer(config: () => Config, role: string): Payer {
  return { ...NO_RUN, role, settings: () => config().defaults };
}

export function requestOf(api: Api, body: object): ModelRequest {
  return readRequest(api, Buffer.from(JSON.stringify(body)));
}
