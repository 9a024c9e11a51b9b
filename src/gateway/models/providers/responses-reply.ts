import * as z from "zod";
import { parseJson } from "../../../text/text.ts";
import { Failure } from "../failure.ts";
import { type Counts, type Finish, newId, type Piece, type Reply, toolUse } from "./reply.ts";

const count = z.int().min(0).nullish();
const text = z.string().nullish();

const item = z.object({
  type: z.string(),
  name: text,
  arguments: text.catch(undefined),
  encrypted_content: text,
  content: z.array(z.object({ text, refusal: text })).nullish(),
});

const response = z.object({
  status: z.string(),
  error: z.unknown().optional(),
  incomplete_details: z.object({ reason: text }).nullish(),
  output: z.array(item).nullish(),
  usage: z
    .object({
      input_tokens: count,
      output_tokens: count,
      input_tokens_details: z.object({ cached_tokens: count, cache_write_tokens: count }).nullish(),
    })
    .nullish(),
});

const event = z.object({
  type: z.string(),
  delta: text.catch(undefined),
  item: item.optional(),
  response: response.optional().catch(undefined),
});

const LAST_EVENT = /^response\.(completed|incomplete|failed)$/;

/** An answer of the Responses API. */
export class ResponsesReply implements Reply {
  #last: z.infer<typeof response> | undefined;
  #items = 0;
  /** The message that is open has come in pieces, so its whole text is not passed on again. */
  #streamedText = false;
  /** A second message is set apart from the first. */
  #separator = "";
  #called = false;
  #refused = false;
  begun = false;
  counts: Counts = {};
  shownBytes = 0;

  get finished(): boolean {
    return this.#last !== undefined;
  }

  take(json: string): Piece[] {
    const value = parseJson(json);
    const { data } = event.safeParse(value);
    if (!data) return this.#end(response.safeParse(value).data);

    const { type, delta } = data;
    if (type === "error") throw Failure.inStream(json);
    if (LAST_EVENT.test(type)) return this.#end(data.response);

    this.begun ||= type.startsWith("response.output_");
    this.shownBytes += Buffer.byteLength(delta ?? "");
    if (type === "response.output_item.done" && data.item) return this.#done(data.item);
    if (type !== "response.output_text.delta" || !delta) return [];
    this.#streamedText = true;
    return this.#say(delta);
  }

  rest(): Piece[] {
    return [];
  }

  finish(): Finish {
    const word = this.#last?.incomplete_details?.reason ?? this.#last?.status ?? "nothing";
    if (word === "max_output_tokens") return { stopReason: "max_tokens" };
    if (word === "content_filter" || this.#refused) return { stopReason: "refusal" };
    if (word === "completed") return { stopReason: this.#called ? "tool_use" : "end_turn" };
    return { unknown: word };
  }

  #done({
    type,
    name,
    arguments: json,
    encrypted_content,
    content,
  }: z.infer<typeof item>): Piece[] {
    this.#items++;
    if (type === "function_call") {
      this.#called = true;
      return [toolUse(newId("toolu"), name ?? "", json ?? "")];
    }
    if (type === "reasoning" && encrypted_content) {
      this.#separator = "";
      return [{ type: "reasoning", reasoning: { encrypted: encrypted_content } }];
    }
    if (type !== "message") return [];

    const parts = content ?? [];
    this.#refused ||= parts.some(({ refusal }) => refusal);
    const unsaid = parts.map((it) => it.refusal ?? (this.#streamedText ? "" : it.text)).join("");
    const pieces = unsaid ? this.#say(unsaid) : [];
    [this.#streamedText, this.#separator] = [false, "\n\n"];
    return pieces;
  }

  #say(words: string): Piece[] {
    const text = this.#separator + words;
    this.#separator = "";
    return [{ type: "text", text }];
  }

  /** Also takes an answer that was not streamed, none of whose items has been seen. */
  #end(last: z.infer<typeof response> | undefined): Piece[] {
    if (!last) throw new Failure(502, "The provider's answer is not one of the Responses API.");
    if (last.error) throw Failure.inStream(JSON.stringify({ error: last.error }));

    this.#last = last;
    this.counts = {
      input: last.usage?.input_tokens,
      output: last.usage?.output_tokens,
      cacheReads: last.usage?.input_tokens_details?.cached_tokens,
      cacheWrites: last.usage?.input_tokens_details?.cache_write_tokens,
    };
    return (last.output ?? []).slice(this.#items).flatMap((it) => this.#done(it));
  }
}
