// What OpenAI's models take, as far as their names tell.
import type { MessagesRequest } from "./messages-request.ts";

/** 5.4 for gpt-5.4-mini, and 0 for a model of another family. Azure spells GPT-3.5 "gpt-35". */
export function gptVersion(model: string): number {
  return Number(/^gpt-(?!35)(\d+(\.\d+)?)/.exec(model)?.[1] ?? 0);
}

/** These refuse `temperature`, `top_p`, `stop` and `max_tokens`. */
export function isReasoningModel(model: string): boolean {
  return gptVersion(model) >= 5 || /^(o\d|codex-)/.test(model);
}

/** The nearest effort that the model takes. Some models do not reason unless they are given one. */
export function effortFor({ model, thinking, output_config }: MessagesRequest): string | undefined {
  // Each of these takes only some efforts, and has a default that suits it.
  if (/-(pro|chat|deep-research)\b/.test(model)) return undefined;

  const asked = output_config?.effort ?? (thinking?.type === "disabled" ? "low" : "medium");
  if (asked === "low" || asked === "medium" || asked === "high") return asked;
  return gptVersion(model) >= 5.2 ? "xhigh" : "high";
}
