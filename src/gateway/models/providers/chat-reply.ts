import * as z from "zod";
import { parseJson } from "../../../text/text.ts";
import { Failure } from "../failure.ts";
import { type Reasoning, type ReasoningDetail, reasoningDetail } from "./carried-reasoning.ts";
import { type Counts, type Finish, newId, type Piece, type Reply, toolUse } from "./reply.ts";

const count = z.int().min(0).nullish();
const text = z.string().nullish();

const callPiece = z.object({
  index: z.int().nullish(),
  id: text,
  function: z.object({ name: text, arguments: z.unknown().optional() }).nullish(),
  extra_content: z.object({ google: z.object({ thought_signature: text }).nullish() }).nullish(),
});

const said = z.object({
  content: z.union([text, z.array(z.object({ text }))]),
  refusal: text,
  reasoning: text.catch(undefined),
  reasoning_content: text,
  reasoning_details: z.array(reasoningDetail).nullish().catch(undefined),
  tool_calls: z.array(callPiece).nullish(),
});

const choice = z.object({
  delta: said.nullish(),
  message: said.nullish(),
  finish_reason: text,
  native_finish_reason: text,
  error: z.unknown().optional(),
});

const usage = z.object({
  prompt_tokens: count,
  completion_tokens: count,
  total_tokens: count,
  prompt_tokens_details: z.object({ cached_tokens: count, cache_write_tokens: count }).nullish(),
});

const chunk = z.object({
  error: z.unknown().optional(),
  choices: z.array(choice).nullish(),
  usage: usage.nullish(),
});

interface Call {
  index: number | null | undefined;
  theirId: string | null | undefined;
  id: string;
  name: string;
  json: string;
  signature?: string;
}

/** An answer of Chat Completions. Tool calls wait for its end, because their pieces may interleave. */
export class ChatReply implements Reply {
  readonly #calls: Call[] = [];
  #thought = "";
  #details: ReasoningDetail[] = [];
  #finish: string | undefined;
  #hasText = false;
  #refused = false;
  counts: Counts = {};
  shownBytes = 0;

  get begun(): boolean {
    return this.shownBytes > 0;
  }

  get finished(): boolean {
    return this.#finish !== undefined;
  }

  take(json: string): Piece[] {
    const { data } = chunk.safeParse(parseJson(json));
    if (!data) throw new Failure(502, "The provider's answer is not one of Chat Completions.");
    const [{ delta, message, finish_reason, native_finish_reason, error } = {}] =
      data.choices ?? [];
    if (data.error || error) throw Failure.inStream(JSON.stringify({ error: data.error || error }));

    if (data.usage) this.counts = countsOf(data.usage);
    // OpenRouter has called Gemini's broken tool calls a plain "stop".
    const isBroken = /malformed|unexpected_tool/i.test(native_finish_reason ?? "");
    this.#finish = (isBroken && native_finish_reason) || finish_reason || this.#finish;

    const added = this.#add(delta ?? message ?? {});
    if (!added) return [];
    const before = this.#hasText ? [] : this.#takeReasoning();
    this.#hasText = true;
    return [...before, { type: "text", text: added }];
  }

  rest(): Piece[] {
    // An answer that ends in reasoning would leave the agent without its closing words.
    if (this.#calls.length === 0) return [];

    const signed = this.#calls.flatMap(({ id, signature }) => (signature ? [[id, signature]] : []));
    const signatures = signed.length > 0 ? { callSignatures: Object.fromEntries(signed) } : {};
    const uses = this.#calls.map(({ id, name, json }) => toolUse(id, name, json));
    return [...this.#takeReasoning(signatures), ...uses];
  }

  finish(): Finish {
    const word = this.#finish ?? (this.begun || this.#calls.length > 0 ? "stop" : "nothing");
    const is = (pattern: RegExp): boolean => pattern.test(word.toLowerCase());
    const hasCalls = this.#calls.length > 0;

    if (is(/^(length|model_length|max_tokens)$/)) return { stopReason: "max_tokens" };
    if (is(/^model_context_window/)) return { stopReason: "model_context_window_exceeded" };
    if (this.#refused || is(/^(content_filter|refusal|safety|sensitive|prohibited_content)/)) {
      return { stopReason: "refusal" };
    }
    // Some servers say "stop" after a tool call.
    if (is(/^(stop(_sequence)?|end_turn|eos(_token)?)$/)) {
      return { stopReason: hasCalls ? "tool_use" : "end_turn" };
    }
    const called = hasCalls && is(/^(tool_calls?|tool_use|function_call)$/);
    return called ? { stopReason: "tool_use" } : { unknown: word };
  }

  /** Gives the text that it adds. */
  #add(piece: z.infer<typeof said>): string {
    const { content, refusal, reasoning, reasoning_content } = piece;
    for (const call of piece.tool_calls ?? []) this.#addToCall(call);
    for (const detail of piece.reasoning_details ?? []) this.#addToDetails(detail);
    this.#thought += reasoning_content ?? "";
    this.#refused ||= Boolean(refusal);

    const words = Array.isArray(content) ? content.map((it) => it.text ?? "").join("") : content;
    const added = (words ?? "") + (refusal ?? "");
    this.shownBytes += Buffer.byteLength(added + (reasoning ?? reasoning_content ?? ""));
    return added;
  }

  /** Servers tell parallel calls apart by index, by id, or only by starting with a name. */
  #addToCall({ index, id, function: called, extra_content }: z.infer<typeof callPiece>): void {
    const { name, arguments: given = "" } = called ?? {};
    let call = this.#calls.findLast(
      (it) => (index == null || it.index === index) && (!id || !it.theirId || it.theirId === id),
    );
    if (!call || (name && call.name && parseJson(call.json) !== undefined)) {
      call = { index, theirId: id, id: newId("toolu"), name: "", json: "" };
      this.#calls.push(call);
    }

    const json = typeof given === "string" ? given : JSON.stringify(given ?? undefined) || "";
    call.name ||= name ?? "";
    call.json += json;
    call.signature = extra_content?.google?.thought_signature ?? call.signature;
    this.shownBytes += Buffer.byteLength(json);
  }

  /** A thought is streamed in pieces, and its signature fits only the whole. */
  #addToDetails(detail: ReasoningDetail): void {
    const last = this.#details.at(-1);
    const goesOn = last?.type === detail.type && last.index === detail.index;
    if (!goesOn || last.data || last.signature) return void this.#details.push(detail);

    if (detail.text) last.text = (last.text ?? "") + detail.text;
    if (detail.summary) last.summary = (last.summary ?? "") + detail.summary;
    if (detail.signature) last.signature = detail.signature;
  }

  #takeReasoning(reasoning: Reasoning = {}): Piece[] {
    if (this.#thought) reasoning.content = this.#thought;
    if (this.#details.length > 0) {
      // A detail may name the tool call that it belongs to.
      reasoning.details = this.#details.map((detail) => {
        const call = this.#calls.find(({ theirId }) => theirId && theirId === detail.id);
        return call ? { ...detail, id: call.id } : detail;
      });
    }
    [this.#thought, this.#details] = ["", []];
    return Object.keys(reasoning).length > 0 ? [{ type: "reasoning", reasoning }] : [];
  }
}

function countsOf(given: z.infer<typeof usage>): Counts {
  const { prompt_tokens: input, completion_tokens, total_tokens, prompt_tokens_details } = given;
  return {
    input,
    // Gemini counts its thinking only in the total.
    output: Math.max(completion_tokens ?? 0, input ? (total_tokens ?? 0) - input : 0),
    cacheReads: prompt_tokens_details?.cached_tokens,
    cacheWrites: prompt_tokens_details?.cache_write_tokens,
  };
}
