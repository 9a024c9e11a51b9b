// Model calls that the host makes for itself. They count against the daily budget.
import { json } from "node:stream/consumers";
import * as z from "zod";
import type { Provider } from "../../config/providers.ts";
import type { Config } from "../../config/schema.ts";
import { messageOf, PermanentError } from "../../errors/errors.ts";
import { NO_RUN } from "../../store/events.ts";
import type { Store } from "../../store/store.ts";
import { attempt } from "./attempt.ts";
import { Budget } from "./budget.ts";
import { Calls } from "./calls.ts";
import type { Payer } from "./caps.ts";
import { type Api, apiOf, modelNamed, nameAt, providersFor, routeAt } from "./catalog.ts";
import { Failure } from "./failure.ts";
import { type ModelRequest, readRequest } from "./request.ts";

interface HostParts {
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
  { config, store }: HostParts,
  provider: Provider,
  { api, model }: { api: Api; model: string },
  signal: AbortSignal,
): Promise<void> {
  const prompt = [{ role: "user", content: "Say OK." }];
  const body =
    api === "messages"
      ? { model, max_tokens: PROBE_TOKENS, messages: prompt }
      : { model, max_output_tokens: PROBE_TOKENS, input: prompt, store: false };

  await attempt(new Budget(config, store), routeAt(config(), provider, model), {
    payer: hostPayer(config, "probe"),
    request: requestOf(api, body),
    signal,
    deliver: async () => {},
  });
}

/** Whether a provider answers, for a model that the config would ask of it. It never throws. */
export async function checkProvider(
  parts: HostParts,
  provider: Provider,
  signal = AbortSignal.timeout(30_000),
): Promise<{ ok: boolean; message: string }> {
  const config = parts.config();
  const own = modelNamed({ ...config, providers: [provider] }, "messages", "fast");
  const listed = Object.keys(provider.models ?? {}).filter((it) => !it.includes("*"));
  const other = [own, ...listed].find((model) => nameAt(provider, model));
  const target = usualModels(config, provider)[0] ?? (other && { api: "messages", model: other });
  if (!target) return { ok: false, message: "It serves no model that the config names." };

  try {
    await probe(parts, provider, target, signal);
    return { ok: true, message: `It answers for ${target.model}.` };
  } catch (error) {
    const kind = error instanceof Failure ? ` (${error.kind}, HTTP ${error.status})` : "";
    const advice = error instanceof PermanentError ? ` ${error.advice}` : "";
    return { ok: false, message: `${messageOf(error)}${kind}${advice}` };
  }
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

function requestOf(api: Api, body: object): ModelRequest {
  return readRequest(api, Buffer.from(JSON.stringify(body)));
}
