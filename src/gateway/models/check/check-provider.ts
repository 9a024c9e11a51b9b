// What `doctor` asks of a provider: all that an agent will, in a few short calls.
import type Anthropic from "@anthropic-ai/sdk";
import { isVendor, type Provider } from "../../../config/providers.ts";
import type { Config } from "../../../config/schema.ts";
import { messageOf, PermanentError } from "../../../errors/errors.ts";
import { type HostParts, usualModels } from "../ask.ts";
import { type Api, modelNamed, nameAt } from "../catalog.ts";
import { Failure } from "../failure.ts";
import type { FailureKind } from "../failure-kind.ts";
import { translatesTo } from "../providers/openai.ts";
import { windowProblem } from "./context-window.ts";
import { type Ask, askerOf } from "./converse.ts";

export interface Finding {
  status: "ok" | "warning" | "problem";
  message: string;
}

/** Room for a model that thinks first. */
const MAX_TOKENS = 2048;

const TOOL: Anthropic.Tool = {
  name: "read_file",
  description: "Gives the text of a file.",
  input_schema: { type: "object", properties: { path: { type: "string" } }, required: ["path"] },
};

const ADVICE: Partial<Record<FailureKind, string>> = {
  auth: "Check its key.",
  billing: "Add credit, or raise the limit, with the provider.",
  not_found: "Check its url, and the name of the model.",
  rate_limit: "Try again in a minute.",
  overload: "Check its url, or try again later.",
  timeout: "Check its url, or try again later.",
};

/** The clouds' own models have large windows, and refuse a prompt that is too long. */
const HOSTED_MODEL = /claude|gemini|^(openai\/)?(gpt-\d|o\d)/;

/** Checks a model that the config would ask of the provider. It never throws. */
export async function checkProvider(parts: HostParts, given: Provider): Promise<Finding> {
  const target = targetAt(parts.config(), given);
  if (!target) return { status: "problem", message: "It serves no model that the config names." };

  const { api, model } = target;
  // Codex speaks the Responses API, whatever the other agents are translated to.
  const provider = api === "responses" ? { ...given, api } : given;
  const ask = askerOf(parts, provider, model);
  try {
    const calledTool = await useTool(ask);
    const mayCut = !isVendor(provider) && !HOSTED_MODEL.test(nameAt(provider, model) ?? model);
    const problem = mayCut && (await windowProblem(provider, model, ask));

    if (problem) return { status: "problem", message: `${model}: ${problem}` };
    if (calledTool)
      return { status: "ok", message: `${model} calls a tool, and takes its result.` };
    const message = `${model} answers, but did not call a tool when told to. Agents need a model that does.`;
    return { status: "warning", message };
  } catch (error) {
    return { status: "problem", message: `${model}: ${explain(error, provider, model)}` };
  }
}

function targetAt(config: Config, provider: Provider): { api: Api; model: string } | undefined {
  const own = modelNamed({ ...config, providers: [provider] }, "messages", "fast");
  const listed = Object.keys(provider.models ?? {}).filter((it) => !it.includes("*"));
  const other = [own, ...listed].find((model) => nameAt(provider, model));
  return (
    usualModels(config, provider)[0] ?? (other ? { api: "messages", model: other } : undefined)
  );
}

/** Many faults show only in the second call, which sends the model's own reasoning back. */
async function useTool(ask: Ask): Promise<boolean> {
  const fields = { max_tokens: MAX_TOKENS, tools: [TOOL] };
  const question = { role: "user", content: "Read notes.txt, and say its first word." } as const;
  const { content } = await ask({ ...fields, messages: [question] });

  const results = content
    .filter((block) => block.type === "tool_use")
    .map(({ id }) => ({ type: "tool_result" as const, tool_use_id: id, content: "Ready." }));
  if (results.length === 0) return false;

  await ask({
    ...fields,
    messages: [question, { role: "assistant", content }, { role: "user", content: results }],
  });
  return true;
}

function explain(error: unknown, provider: Provider, model: string): string {
  if (error instanceof PermanentError) return `${error.message} ${error.advice}`;
  if (!(error instanceof Failure)) return messageOf(error);

  const { message, kind, status } = error;
  const isChat = provider.kind === "openai" && translatesTo(provider, model) === "chat";
  const needsResponses = isChat && /\bresponses\b/i.test(message);
  const advice = needsResponses ? "Set `api: responses` for this provider." : ADVICE[kind];
  return `${message} (${kind}, HTTP ${status}) ${advice ?? ""}`.trim();
}
