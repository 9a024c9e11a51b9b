import type Anthropic from "@anthropic-ai/sdk";
import { clip, tail } from "../../../text/text.ts";
import { fullPrompt, type Turn } from "../agent.ts";
import { askModel, handoverTokens } from "./model.ts";

const MAX_LOG = 80_000;

const REQUEST = `Below is the log of a coding agent whose context is full. Write the notes that it
needs to go on: what it learnt, what it changed, what failed and why, and what is left to do.`;

export function textOf({ content }: Anthropic.Message): string {
  return content
    .flatMap((block) => (block.type === "text" ? block.text : []))
    .join("\n")
    .trim();
}

/**
 * The opening prompt of a new conversation that goes on from a full one. Pruning the old one would
 * not do: a change to earlier messages invalidates its thinking blocks and its cache.
 */
export async function handOver(turn: Turn, messages: Anthropic.MessageParam[]): Promise<string> {
  const log = messages.flatMap(({ role, content }) =>
    (typeof content === "string" ? [content] : content.map(describe)).map((it) => `${role}: ${it}`),
  );
  const content = `${REQUEST}\n\n${tail(log.join("\n"), Math.min(MAX_LOG, handoverTokens(turn) * 2))}`;
  const notes = textOf(await askModel(turn, { messages: [{ role: "user", content }] }));

  return `${fullPrompt(turn.job)}\n\n# Your notes so far\n\nYour context filled up. Your changes are still in the checkout.\n\n${notes}`;
}

function describe(block: Anthropic.ContentBlockParam): string {
  // A prompt ends with the notes from the handover before.
  if (block.type === "text") return tail(block.text, 8000);
  if (block.type === "tool_use") return `${block.name} ${clip(JSON.stringify(block.input), 500)}`;
  if (block.type !== "tool_result") return `(${block.type})`;
  return typeof block.content === "string" ? tail(block.content, 800) : "(image)";
}
