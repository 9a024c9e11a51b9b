import type { Provider } from "../../config/providers.ts";

/** Up to the 4.5 generation, the clouds know a model only with its date. */
const DATES: Record<string, string> = {
  "claude-haiku-4-5": "20251001",
  "claude-sonnet-4-5": "20250929",
  "claude-opus-4-5": "20251101",
};

/** The name under which a kind of provider serves a model that is asked for by Anthropic's name. */
export function cloudNameOf(kind: Provider["kind"], model: string): string {
  const [, name, date = DATES[model]] = /^(claude-[\w-]+?)(?:-(\d{8}))?$/.exec(model) ?? [];
  if (kind === "vertex" && name && date) return `${name}@${date}`;
  if (kind !== "bedrock" || !model.startsWith("claude-")) return model;

  if (name && date) return `global.anthropic.${name}-${date}-v1:0`;
  return `global.anthropic.${model}${model === "claude-opus-4-6" ? "-v1" : ""}`;
}
