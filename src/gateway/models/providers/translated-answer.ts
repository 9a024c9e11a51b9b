// Another vendor's answer, as one of the Messages API.
import { text } from "node:stream/consumers";
import { createParser } from "eventsource-parser";
import { UnusableAnswer } from "../failure.ts";
import { signatureOf } from "./carried-reasoning.ts";
import { withPings } from "./pings.ts";
import { type Answer, isStream, STREAM_HEADERS, streamEvent } from "./post.ts";
import { newId, type Piece, type Reply, usageOf } from "./reply.ts";

const DONE = "[DONE]";

interface Asked {
  model: string;
  stream: boolean;
  /** The provider and the model, as they are named in carried reasoning. */
  author: string;
  inputEstimate(): number;
}

export function asMessages(answer: Answer, reply: Reply, asked: Asked): Answer {
  if (asked.stream) {
    const body = withPings(streamed(answer, reply, asked));
    return { status: 200, headers: STREAM_HEADERS, body };
  }
  const headers = { "content-type": "application/json" };
  return { status: 200, headers, body: whole(answer, reply, asked) };
}

/** What each chunk adds, which may be nothing. Some servers answer whole whatever we ask. */
async function* piecesOf(answer: Answer, reply: Reply): AsyncGenerator<Piece[]> {
  if (!isStream(answer)) return yield reply.take(await text(answer.body));

  const decoder = new TextDecoder();
  const chunks: string[] = [];
  const parser = createParser({ onEvent: ({ data }) => chunks.push(data.trim()) });

  for await (const bytes of answer.body) {
    parser.feed(decoder.decode(bytes, { stream: true }));
    for (const chunk of chunks.splice(0)) {
      if (chunk === DONE) return;
      if (chunk) yield reply.take(chunk);
    }
  }
  if (!reply.finished) throw new Error("its answer ended early");
}

/** An agent would take an unknown finish for the end of its work, so that is an error. */
function outcomeOf(reply: Reply, asked: Asked): { stop_reason: string; usage: object } {
  const finish = reply.finish();
  const usage = usageOf(reply, asked.inputEstimate);
  if ("unknown" in finish) throw new UnusableAnswer(finish.unknown, usage);
  return { stop_reason: finish.stopReason, usage };
}

/** The counts are known only at the end. */
function emptyMessage({ model }: Asked): object {
  return {
    id: newId("msg"),
    type: "message",
    role: "assistant",
    model,
    content: [],
    stop_reason: null,
    stop_sequence: null,
    usage: { input_tokens: 0, output_tokens: 0 },
  };
}

async function* whole(answer: Answer, reply: Reply, asked: Asked): AsyncGenerator<Buffer> {
  const pieces: Piece[] = [];
  for await (const added of piecesOf(answer, reply)) {
    for (const piece of added) {
      const last = pieces.at(-1);
      if (piece.type === "text" && last?.type === "text") last.text += piece.text;
      else pieces.push(piece);
    }
  }

  const content = [...pieces, ...reply.rest()].map((piece) =>
    piece.type === "reasoning"
      ? { type: "thinking", thinking: "", signature: signatureOf(piece.reasoning, asked.author) }
      : piece,
  );
  yield Buffer.from(
    JSON.stringify({ ...emptyMessage(asked), content, ...outcomeOf(reply, asked) }),
  );
}

async function* streamed(answer: Answer, reply: Reply, asked: Asked): AsyncGenerator<Buffer> {
  const events = new MessageEvents(asked);
  for await (const pieces of piecesOf(answer, reply)) {
    if (reply.begun || pieces.length > 0) yield events.of(pieces);
  }
  const outcome = outcomeOf(reply, asked);
  yield Buffer.concat([events.of(reply.rest()), events.last(outcome)]);
}

/** Writes the events of one message. */
class MessageEvents {
  readonly #asked: Asked;
  #started = false;
  #index = -1;
  #open: Piece["type"] | undefined;

  constructor(asked: Asked) {
    this.#asked = asked;
  }

  /** With no pieces, a ping shows that the model is at work. */
  of(pieces: Piece[]): Buffer {
    const start = this.#started
      ? []
      : [streamEvent({ type: "message_start", message: emptyMessage(this.#asked) })];
    this.#started = true;
    const events = [...start, ...pieces.flatMap((piece) => this.#add(piece))];
    return events.length > 0 ? Buffer.concat(events) : streamEvent({ type: "ping" });
  }

  last({ stop_reason, usage }: { stop_reason: string; usage: object }): Buffer {
    return Buffer.concat([
      ...this.#close(),
      streamEvent({ type: "message_delta", delta: { stop_reason, stop_sequence: null }, usage }),
      streamEvent({ type: "message_stop" }),
    ]);
  }

  #add(piece: Piece): Buffer[] {
    const [content_block, delta] = this.#shapesOf(piece);
    const events: Buffer[] = [];
    if (piece.type !== "text" || this.#open !== "text") {
      events.push(...this.#close());
      events.push(
        streamEvent({ type: "content_block_start", index: ++this.#index, content_block }),
      );
      this.#open = piece.type;
    }
    return [...events, streamEvent({ type: "content_block_delta", index: this.#index, delta })];
  }

  #close(): Buffer[] {
    return this.#open ? [streamEvent({ type: "content_block_stop", index: this.#index })] : [];
  }

  /** The empty block that opens a piece, and the delta that fills it. */
  #shapesOf(piece: Piece): [object, object] {
    if (piece.type === "text") {
      return [
        { type: "text", text: "" },
        { type: "text_delta", text: piece.text },
      ];
    }
    if (piece.type === "tool_use") {
      const partial_json = JSON.stringify(piece.input);
      return [
        { ...piece, input: {} },
        { type: "input_json_delta", partial_json },
      ];
    }
    const signature = signatureOf(piece.reasoning, this.#asked.author);
    return [
      { type: "thinking", thinking: "", signature: "" },
      { type: "signature_delta", signature },
    ];
  }
}
