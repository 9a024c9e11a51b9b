import { ACTIONS } from "../config/schedule-actions.ts";
import type { Definition } from "../config/schedules.ts";
import { NO_RUN, type Origin } from "../store/events.ts";

/** Asks an MCP client's model, for as long as that client stays connected. */
export interface Sampler {
  sample(request: {
    prompt: string;
    maxTokens: number;
    timeoutMs: number;
    signal?: AbortSignal;
  }): Promise<{ text: string; model: string }>;
}

export const HIDDEN = "***";

export function actionOf(definition: Definition): (typeof ACTIONS)[number] {
  const action = ACTIONS.find((key) => definition[key] !== undefined);
  if (!action) throw new Error(`The schedule ${definition.name} has no action.`);
  return action;
}

export function originOf({ repo = "" }: Definition): Origin {
  return { ...NO_RUN, repo };
}

/** A check's headers are where its secrets go. */
export function withHeaders<T extends Definition>(
  definition: T,
  replace: (value: string, name: string) => string,
): T {
  const { http } = definition;
  if (!http?.headers) return definition;

  const headers = Object.entries(http.headers).map(([name, value]) => [name, replace(value, name)]);
  return { ...definition, http: { ...http, headers: Object.fromEntries(headers) } };
}
