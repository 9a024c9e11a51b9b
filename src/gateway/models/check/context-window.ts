// Finds a server that cuts long prompts without an error, as Ollama does.
import * as z from "zod";
import type { Provider } from "../../../config/providers.ts";
import { nameAt, windowAt } from "../catalog.ts";
import type { Ask } from "./converse.ts";

/** Claude Code's first request is about 20,000 tokens, before it has read any file. */
const SMALLEST_USEFUL = 32_000;

/** Agents take a model that they do not know to have a window of this size, or a little more. */
const ASSUMED = 200_000;

/** Each is a token at least. Together they pass the default windows of 2,048 and 4,096 tokens. */
const PROBE_WORDS = 6000;

const loadedModels = z.object({
  models: z.array(z.object({ name: z.string(), context_length: z.int().positive() })),
});

const ENLARGE =
  "Give it 65536 or more (for Ollama, start it with OLLAMA_CONTEXT_LENGTH=65536), and set the same number as `context_window` of this provider.";

/** What is wrong with the model's context window, and the fix. The model must be loaded. */
export async function windowProblem(
  provider: Provider,
  model: string,
  ask: Ask,
): Promise<string | undefined> {
  const set = windowAt(provider, model);
  const reported = await ollamaWindow(provider, nameAt(provider, model) ?? model);
  const known = reported ?? set;
  if (known && known < SMALLEST_USEFUL) {
    return `Its context window is ${known} tokens, which is too small for an agent. ${ENLARGE}`;
  }
  if (reported) {
    if (reported >= (set ?? ASSUMED)) return undefined;
    return `Its context window is ${reported} tokens, and Ollama cuts a longer prompt without an error. Set \`context_window: ${reported}\` for this provider.`;
  }

  const content = `${"one two three ".repeat(PROBE_WORDS / 3)}\nSay OK.`;
  const { usage } = await ask({ max_tokens: 16, messages: [{ role: "user", content }] });
  const cached = (usage.cache_read_input_tokens ?? 0) + (usage.cache_creation_input_tokens ?? 0);
  const read = usage.input_tokens + cached;
  if (read === 0 || read >= PROBE_WORDS) return undefined;
  return `It read only ${read} tokens of a prompt of ${PROBE_WORDS} words, so its context window is too small for an agent. ${ENLARGE}`;
}

/** Ollama lists its loaded models beside its OpenAI API. Any other server has no such list. */
async function ollamaWindow({ url }: Provider, model: string): Promise<number | undefined> {
  const list = await fetch(`${url.replace(/\/v1$/, "")}/api/ps`, {
    redirect: "error",
    signal: AbortSignal.timeout(5000),
  })
    .then((answer) => answer.json())
    .catch(() => undefined);
  const { models = [] } = loadedModels.safeParse(list).data ?? {};
  return models.find(({ name }) => name === model || name === `${model}:latest`)?.context_length;
}
