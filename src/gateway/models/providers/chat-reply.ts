import { randomBytes } from "node:crypto";
import * as z from "zod";
import { parseJson } from "../../../text/text.ts";
import { Failure } from "../failure.ts";
import { BYTES_PER_TOKEN } from "../request.ts";
import { extraContents } from "./chat-dialect.ts";

const count = z.int().min(0).nullish();
const text = z.string().nullish();

const callPiece = z.object({
  index: z.int().nullish(),
  id: text,
  function: z.object({ name: text, arguments: z.unknown().optional() }).nullish(),
  extra_content: z.looseObject({}).nullish(),
});

const piece = z.object({
  content: z.union([text, z.array(z.object({ text }))]),
  refusal: text,
  reasoning: text.catch(undefined),
  reasoning_content: text,
  tool_calls: z.array(callPiece).nullish(),
});

const chunk = z.object({
  error: z.unknown().optional(),
  choices: z
    .array(z.object({ delta: piece.nullish(), message: piece.nullish(), finish_reason: text }))
    .nullish(),
  usage: z
    .object({
      prompt_tokens: count,
      completion_tokens: count,
      total_tokens: count,
      prompt_tokens_details: z
        .object({ cached_tokens: count, cache_write_tokens: count })
        .nullish(),
    })
    .nullish(),
});

interface Call {
  index: number | null | undefined;
  id: string | null | undefined;
  name: string;
  json: string;
  extra?: object;
}

export interface ToolUse {
  type: "tool_use";
  id: string;
  name: string;
  input: object;
}

export function newId(prefix: string): string {
  return `${prefix}_${randomBytes(12).toString("hex")}`;
}

/** An answer of Chat Completions, put together from its chunks, in the terms of Messages. */
export class ChatReply {
  readonly #calls: Call[] = [];
  #finish: string | undefined;
  #usage: z.infer<typeof chunk>["usage"];
  #bytes = 0;

  get finished(): boolean {
    return this.#finish !== undefined;
  }

  /** Takes a chunk, or a whole answer, and gives the text that it adds. */
  take(json: string): string {
    const { data } = chunk.safeParse(parseJson(json));
    if (!data) throw new Failure(502, "The provider's answer is not one of Chat Completions.");
    const [choice] = data.choices ?? [];
    if (data.error || choice?.finish_reason === "error") throw Failure.inStream(json);

    this.#usage = data.usage ?? this.#usage;
    this.#finish = choice?.finish_reason || this.#finish;
    const said = choice?.delta ?? choice?.message;
    if (!said) return "";

    for (const call of said.tool_calls ?? []) this.#addToCall(call);
    const { content, refusal, reasoning, reasoning_content } = said;
    const words = Array.isArray(content) ? content.map((it) => it.text ?? "").join("") : content;
    const added = (words ?? "") + (refusal ?? "");
    this.#bytes += Buffer.byteLength(added + (reasoning ?? reasoning_content ?? ""));
    return added;
  }

  /** Ids are our own, because some servers give none, or the same one in every answer. */
  toolUses(): ToolUse[] {
    return this.#calls.map(({ name, json, extra }) => {
      const id = newId("toolu");
      if (extra) extraContents.set(id, extra);

      // No tool takes this input, so the agent does not run it, and tells the model.
      const parsed = parseJson(json.trim() || "{}");
      const isObject = typeof parsed === "object" && parsed !== null && !Array.isArray(parsed);
      return { type: "tool_use", id, name, input: isObject ? parsed : { invalid_json: json } };
    });
  }

  stopReason(): string {
    if (this.#finish === "length" || this.#finish === "model_length") return "max_tokens";
    if (this.#finish === "content_filter") return "refusal";
    // Some servers say "stop" after a tool call.
    return this.#calls.length > 0 ? "tool_use" : "end_turn";
  }

  usage(inputEstimate: number): object {
    const { prompt_tokens, completion_tokens, total_tokens } = this.#usage ?? {};
    const input = prompt_tokens || inputEstimate;
    const reads = this.#usage?.prompt_tokens_details?.cached_tokens ?? 0;
    const writes = this.#usage?.prompt_tokens_details?.cache_write_tokens ?? 0;

    // Gemini counts its thinking only in the total.
    const output = Math.max(completion_tokens ?? 0, (total_tokens ?? 0) - input);
    return {
      input_tokens: Math.max(0, input - reads - writes),
      output_tokens: output || Math.ceil(this.#bytes / BYTES_PER_TOKEN),
      cache_read_input_tokens: reads,
      cache_creation_input_tokens: writes,
    };
  }

  /** Servers tell parallel calls apart by index, by id, or only by starting with a name. */
  #addToCall({ index, id, function: called, extra_content }: z.infer<typeof callPiece>): void {
    const { name, arguments: given = "" } = called ?? {};
    let call = this.#calls.findLast(
      (it) => (index == null || it.index === index) && (!id || !it.id || it.id === id),
    );
    if (!call || (name && call.name && parseJson(call.json) !== undefined)) {
      call = { index, id, name: "", json: "" };
      this.#calls.push(call);
    }

    const json = typeof given === "string" ? given : JSON.stringify(given ?? undefined) || "";
    call.name ||= name ?? "";
    call.json += json;
    call.extra = extra_content ?? call.extra;
    this.#bytes += Buffer.byteLength(json);
  }
}
