import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type Anthropic from "@anthropic-ai/sdk";
import { parseJson } from "../../../text/text.ts";
import { paths } from "../../paths.ts";
import { fullPrompt, reportStatus, type Turn } from "../agent.ts";
import { handOver, textOf } from "./handover.ts";
import { askModel, handoverTokens, isContextFull, isImageRefused } from "./model.ts";
import { callTool, definitionsOf, OWN_TOOLS, type Tools } from "./tools.ts";

const SYSTEM = `You are a careful software engineer, working alone in a checkout of a repository.
Use the tools to read before you change, keep changes small, and run the project's checks.
When the work is done, or cannot be done, answer with no tool call: that ends your turn.`;

const CUT_OFF = "Your answer reached the output limit and was cut off. Go on, in smaller pieces.";

const SAID_NOTHING = "Your answer was empty. Go on with the work, or give your closing message.";
const MAX_EMPTY_ANSWERS = 2;

type TurnWithTools = Turn & { tools: Tools };

const transcriptFile = join(paths.state, "builtin-transcript.json");

/** Our own agent: a loop of model calls and tool calls over a history that only grows. */
export async function run(turn: Turn): Promise<string> {
  const messages = opening(turn);
  try {
    if (!turn.job.mcpServers) return await converse({ ...turn, tools: OWN_TOOLS }, messages);

    const { withMcpTools } = await import("./mcp-tools.ts");
    return await withMcpTools(turn, (more) =>
      converse({ ...turn, tools: { ...OWN_TOOLS, ...more } }, messages),
    );
  } finally {
    // Also after an interruption, which a turn that goes on from here follows.
    writeFileSync(transcriptFile, JSON.stringify(messages));
  }
}

async function converse(turn: TurnWithTools, messages: Anthropic.MessageParam[]): Promise<string> {
  for (let emptyAnswers = 0; ; ) {
    const answer = await ask(turn, messages);
    const full = !answer || answer.stop_reason === "model_context_window_exceeded";
    if (full && messages.length === 1)
      throw new Error("The briefing does not fit the model's context.");

    if (!full) {
      // Before it is kept: a call in it would have no result, and no later turn could go on.
      if (answer.stop_reason === "refusal")
        throw new Error(`The model declined the task. ${textOf(answer)}`.trim());

      const content = toSendBack(answer);
      if (content.length === 0 && ++emptyAnswers > MAX_EMPTY_ANSWERS)
        throw new Error("The model keeps giving empty answers.");
      if (content.length > 0) {
        emptyAnswers = 0;
        messages.push({ role: "assistant", content });
      }
      const reply = await replyTo(answer, turn);
      if (reply === "finished") return textOf(answer);
      if (reply !== "resend") messages.push(reply);
    }

    if (full || contextTokens(answer.usage) > handoverTokens(turn)) {
      reportStatus(turn.emit, "THINKING", "The context is full: writing notes to go on from");
      messages.splice(0, messages.length, say(await handOver(turn, messages)));
    }
  }
}

function opening({ job }: Turn): Anthropic.MessageParam[] {
  const earlier = existsSync(transcriptFile) && parseJson(readFileSync(transcriptFile, "utf8"));
  if (job.followUp && Array.isArray(earlier)) return [...earlier, say(job.followUp)];
  return [say(fullPrompt(job))];
}

/** Gives undefined when the history no longer fits. */
async function ask(
  turn: TurnWithTools,
  messages: Anthropic.MessageParam[],
): Promise<Anthropic.Message | undefined> {
  try {
    return await askModel(turn, {
      system: [{ type: "text", text: SYSTEM, cache_control: { type: "ephemeral" } }],
      tools: definitionsOf(turn.tools),
      messages,
    });
  } catch (error) {
    if (isContextFull(error)) return undefined;
    if (isImageRefused(error) && withdrawImages(messages, error.message))
      return ask(turn, messages);
    throw error;
  }
}

async function replyTo(
  answer: Anthropic.Message,
  turn: TurnWithTools,
): Promise<Anthropic.MessageParam | "resend" | "finished"> {
  const text = textOf(answer);
  if (text) reportStatus(turn.emit, "THINKING", text);

  if (answer.stop_reason === "pause_turn") return "resend";

  const cutOff = answer.stop_reason === "max_tokens";
  const results: Anthropic.ToolResultBlockParam[] = [];
  for (const call of answer.content.filter((block) => block.type === "tool_use")) {
    // Half of an input can still parse, and would write half of a file.
    if (cutOff && call === answer.content.at(-1)) {
      const content = `This call was not run. ${CUT_OFF}`;
      results.push({ type: "tool_result", tool_use_id: call.id, is_error: true, content });
    } else {
      results.push(await callTool(call, turn, turn.tools));
    }
  }

  if (results.length > 0) return { role: "user", content: results };
  if (cutOff) return say(CUT_OFF);
  return text ? "finished" : say(SAID_NOTHING);
}

/** The API refuses blank text, and a message that ends in thinking, though models give both. */
function toSendBack({ content }: Anthropic.Message): Anthropic.ContentBlock[] {
  const blocks = content.filter((block) => block.type !== "text" || block.text.trim());
  return blocks.slice(0, blocks.findLastIndex(({ type }) => !type.endsWith("thinking")) + 1);
}

/** Puts the reason in place of the images that were just read. Gives whether there were any. */
function withdrawImages(messages: Anthropic.MessageParam[], reason: string): boolean {
  const { content = [] } = messages.at(-1) ?? {};
  const results = (typeof content === "string" ? [] : content)
    .filter((block) => block.type === "tool_result")
    .filter((result) => Array.isArray(result.content));
  for (const result of results) {
    Object.assign(result, { is_error: true, content: `The image cannot be shown: ${reason}` });
  }
  return results.length > 0;
}

function say(text: string): Anthropic.MessageParam {
  return { role: "user", content: [{ type: "text", text }] };
}

function contextTokens(usage: Anthropic.Usage): number {
  const cached = (usage.cache_read_input_tokens ?? 0) + (usage.cache_creation_input_tokens ?? 0);
  return usage.input_tokens + cached + usage.output_tokens;
}
