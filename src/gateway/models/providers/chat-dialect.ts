// Where the servers of Chat Completions differ.
import { createHash } from "node:crypto";
import type { Provider } from "../../../config/providers.ts";
import { isReasoningModel } from "./openai-models.ts";

export interface Dialect {
  /** OpenAI's newer models refuse `max_tokens`. Mistral refuses the other, and Ollama ignores it. */
  limitKey: "max_tokens" | "max_completion_tokens";
  takesSampling: boolean;
  takesStreamOptions: boolean;
  /** Claude caches only up to a mark. Servers of other models may refuse one. */
  takesCacheMarks: boolean;
  /** OpenRouter turns `reasoning.effort` into what each model takes. */
  takesReasoningEffort: boolean;
  /** Mistral refuses a user's message straight after a tool's. */
  alternates: boolean;
  /** DeepSeek refuses an assistant's message without `reasoning_content`, but takes an empty one. */
  needsReasoningContent: boolean;
  /** Gemini refuses a tool call without a thought signature. */
  needsCallSignatures: boolean;
  callId(id: string): string;
}

export function dialectOf({ name, url }: Pick<Provider, "name" | "url">, model: string): Dialect {
  const isAt = (domain: string): boolean => `.${new URL(url).hostname}`.endsWith(`.${domain}`);
  const reasons = isReasoningModel(model);
  const isMistral = isAt("mistral.ai") || /[sx]tral/i.test(model);

  return {
    limitKey:
      reasons || isAt("openai.com") || isAt("azure.com") ? "max_completion_tokens" : "max_tokens",
    takesSampling: !reasons,
    takesStreamOptions: !isAt("mistral.ai"),
    takesCacheMarks: /claude/i.test(model),
    takesReasoningEffort: isAt("openrouter.ai") || name === "openrouter",
    alternates: isMistral,
    needsReasoningContent:
      isAt("deepseek.com") || /^deepseek-(chat|reasoner|flash|v\d)/.test(model),
    needsCallSignatures: /^(google\/|models\/)?gemini/.test(model),
    // Mistral takes exactly nine letters or digits, and OpenAI at most forty characters.
    callId: (id) =>
      isMistral || id.length > 40 ? createHash("sha256").update(id).digest("hex").slice(0, 9) : id,
  };
}
