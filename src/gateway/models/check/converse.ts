import { text } from "node:stream/consumers";
import type Anthropic from "@anthropic-ai/sdk";
import { MessageStream } from "@anthropic-ai/sdk/lib/MessageStream";
import { createParser } from "eventsource-parser";
import type { Provider } from "../../../config/providers.ts";
import { callOnce, type HostParts, requestOf } from "../ask.ts";

/** A model on a processor, or one that first has to be loaded, is this slow. */
const TIMEOUT_MS = 120_000;

export type Ask = (
  body: Omit<Anthropic.MessageCreateParams, "model">,
) => Promise<Anthropic.Message>;

/** Asks one model at one provider, in a stream as the agents do. */
export function askerOf(parts: HostParts, provider: Provider, model: string): Ask {
  return async (body) => {
    let events = "";
    await callOnce(parts, provider, {
      request: requestOf("messages", { model, ...body, stream: true }),
      signal: AbortSignal.timeout(TIMEOUT_MS),
      async deliver(answer) {
        events = await text(answer.body);
      },
    });

    // The SDK puts a message together from one event on each line.
    const lines: string[] = [];
    createParser({ onEvent: ({ data }) => lines.push(data.replaceAll("\n", " ")) }).feed(events);
    const stream = new Blob([lines.join("\n")]).stream();
    return MessageStream.fromReadableStream(stream).finalMessage();
  };
}
