import { createParser } from "eventsource-parser";
import * as z from "zod";
import type { Tokens } from "../../store/spend.ts";
import { parseJson } from "../../text/text.ts";
import { Failure } from "./failure.ts";
import { NO_USAGE, type Usage } from "./prices.ts";
import { BYTES_PER_TOKEN } from "./request.ts";

/** A model may think without showing it, so an answer that was cut is also counted by its time. */
const TOKENS_PER_SECOND = 100;

const count = z.int().min(0).nullish().catch(undefined);
const pass = z.object({
  input_tokens: count,
  output_tokens: count,
  cache_read_input_tokens: count,
  cache_creation_input_tokens: count,
  cache_creation: z.object({ ephemeral_1h_input_tokens: count }).nullish(),
  inference_geo: z.string().nullish().catch(undefined),
  server_tool_use: z.object({ web_search_requests: count }).nullish(),
  /** The Responses API counts these as part of the input. */
  input_tokens_details: z.object({ cached_tokens: count, cache_write_tokens: count }).nullish(),
});
const counts = pass.extend({ iterations: z.array(pass).nullish() }).nullish();

const event = z.object({
  type: z.string().optional(),
  usage: counts,
  message: z.object({ usage: counts }).optional().catch(undefined),
  response: z.object({ usage: counts, error: z.unknown().optional() }).optional(),
  item: z.object({ type: z.string() }).optional(),
  delta: z.unknown().optional(),
});

/** These come before the model is at work, and an error such as a rate limit may still follow. */
const PRELUDE = /^(ping|keepalive|response\.(created|queued|in_progress))$/;
const LAST_EVENT = /^(message_stop|response\.(completed|incomplete))$/;

/** Reads the token counts out of an answer as it passes, in either API. */
export class Meter {
  readonly #decoder = new TextDecoder();
  readonly #parser = createParser({ onEvent: ({ data }) => this.#take(data) });
  readonly #startedAt = Date.now();
  readonly #most: Pick<Tokens, "input_tokens" | "output_tokens">;
  readonly #inputEstimate: () => number;
  #usage = NO_USAGE;
  #iterations: Usage[] = [];
  #shownBytes = 0;
  #outputKnown = false;

  began = false;
  finished = false;
  /** An error that came as an event of the stream. */
  failure: Failure | undefined;

  constructor(most: Pick<Tokens, "input_tokens" | "output_tokens">, inputEstimate: () => number) {
    this.#most = most;
    this.#inputEstimate = inputEstimate;
  }

  push(chunk: Buffer): void {
    this.#parser.feed(this.#decoder.decode(chunk, { stream: true }));
  }

  /** For an answer that is not streamed. */
  whole(body: Buffer): void {
    this.#shownBytes = body.length;
    this.#take(body.toString());
    this.finished = true;
  }

  /** For counts that came with an answer that is not passed on. */
  count(usage: object): void {
    this.#take(JSON.stringify({ usage }));
  }

  /** The provider's count of the whole input, if it gave one and did not compact the input. */
  get inputTokens(): number | undefined {
    const isWhole = this.#outputKnown && this.#iterations.length <= 1;
    return (isWhole && inputOf(this.#usage)) || undefined;
  }

  /** Whether some of `passes` is our estimate, and not the provider's count. */
  get estimated(): boolean {
    return !this.#outputKnown;
  }

  /** The usage of each pass that the model made. With compaction, there is more than one. */
  passes(): Usage[] {
    const { web_searches, us_only } = this.#usage;
    // The totals at the top leave the compaction out.
    if (this.#iterations.length > 0) {
      return [...this.#iterations.map((it) => ({ ...it, us_only })), { ...NO_USAGE, web_searches }];
    }

    if (this.#outputKnown) return [this.#usage];

    const usage = { ...this.#usage };
    // The sandbox can cut a call short, and must not make it cheaper by that.
    if (inputOf(usage) === 0) {
      usage.input_tokens = this.finished ? this.#inputEstimate() : this.#most.input_tokens;
    }
    const seconds = this.finished ? 0 : Math.floor((Date.now() - this.#startedAt) / 1000);
    const guess = Math.max(this.#shownBytes / BYTES_PER_TOKEN, seconds * TOKENS_PER_SECOND);
    const output_tokens = Math.min(
      usage.output_tokens + Math.ceil(guess),
      this.#most.output_tokens,
    );
    return [{ ...usage, output_tokens }];
  }

  #take(json: string): void {
    const { data } = event.safeParse(parseJson(json));
    if (!data || PRELUDE.test(data.type ?? "")) return;
    const { type = "", delta, item, response } = data;

    if (type === "error") this.failure = Failure.inStream(json);
    else if (type === "response.failed") {
      this.failure = Failure.inStream(JSON.stringify({ error: response?.error }));
    } else this.began = true;
    if (LAST_EVENT.test(type)) this.finished = true;

    if (type === "content_block_delta" || typeof delta === "string") {
      const { type: _, ...texts } = typeof delta === "string" ? { delta } : Object(delta);
      this.#shownBytes += Buffer.byteLength(Object.values(texts).join(""));
    }
    if (type === "response.output_item.done" && item?.type === "web_search_call") {
      this.#usage = { ...this.#usage, web_searches: this.#usage.web_searches + 1 };
    }

    const given = data.usage ?? data.message?.usage ?? response?.usage;
    if (!given) return;
    this.#usage = laidOver(this.#usage, given);
    // A server that does not count reports zeros.
    const counted = inputOf(this.#usage) + this.#usage.output_tokens > 0;
    this.#outputKnown = type !== "message_start" && counted;
    if (type !== "message_start" && given.iterations?.length) {
      this.#iterations = given.iterations.map((it) => laidOver(NO_USAGE, it));
    }
  }
}

function inputOf(usage: Usage): number {
  return usage.input_tokens + usage.cache_read_tokens + usage.cache_write_tokens;
}

/** Counts are cumulative: a later one replaces the one before. */
function laidOver(before: Usage, given: z.infer<typeof pass>): Usage {
  const { cached_tokens, cache_write_tokens } = given.input_tokens_details ?? {};
  const within = (cached_tokens ?? 0) + (cache_write_tokens ?? 0);
  const writes =
    given.cache_creation_input_tokens ?? cache_write_tokens ?? before.cache_write_tokens;
  const longWrites = given.cache_creation?.ephemeral_1h_input_tokens;

  return {
    input_tokens: Math.max(0, (given.input_tokens ?? before.input_tokens) - within),
    output_tokens: given.output_tokens ?? before.output_tokens,
    cache_read_tokens: given.cache_read_input_tokens ?? cached_tokens ?? before.cache_read_tokens,
    cache_write_tokens: writes,
    cache_write_1h_tokens: Math.min(writes, longWrites ?? before.cache_write_1h_tokens),
    web_searches: given.server_tool_use?.web_search_requests ?? before.web_searches,
    us_only: given.inference_geo === "us" || before.us_only,
  };
}
