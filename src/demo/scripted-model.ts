import { randomBytes } from "node:crypto";
import {
  createServer,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type Server,
  type ServerResponse,
} from "node:http";
import { json } from "node:stream/consumers";
import { listenOnLoopback } from "../protocol/listen.ts";

export interface ModelRequest {
  model: string;
  max_tokens: number;
  stream?: boolean;
  tools?: { name: string }[];
  messages: { role: string; content: unknown }[];
}

export interface Reply {
  text?: string;
  /** A shell command, by whichever tool the agent has for that. */
  shell?: string;
  tool?: { name: string; input: object };
  stop?: string;
  /** Why a safety classifier refused, such as "cyber". It goes with `stop: "refusal"`. */
  refusalCategory?: string;
  usage?: Record<string, number>;
  /** Answers with this HTTP error instead. */
  error?: { status: number; type: string; message: string; headers?: Record<string, string> };
  /** The stream stays open after its content until this settles. A rejection cuts it. */
  hold?: Promise<unknown>;
}

export type Script = (request: ModelRequest) => Reply | Promise<Reply>;

/** Gives the first reply to a new conversation, the second after that, and so on. */
export function inOrder(...replies: Reply[]): Script {
  return ({ messages }) =>
    replies[messages.filter(({ role }) => role === "assistant").length] ?? { text: "Done." };
}

type Block =
  { type: "text"; text: string } | { type: "tool_use"; id: string; name: string; input: object };

/** A server of the Messages API that follows a script. There is no model behind it. */
export class ScriptedModel {
  readonly #server: Server;
  readonly key = `scripted_${randomBytes(16).toString("hex")}`;
  readonly requests: { headers: IncomingHttpHeaders; body: ModelRequest }[] = [];
  readonly url: string;
  script: Script;
  /** How it counts the input of a request. */
  countInput: (request: ModelRequest) => number = tokensIn;

  static async start(script: Script): Promise<ScriptedModel> {
    const server = createServer();
    return new ScriptedModel(server, await listenOnLoopback(server), script);
  }

  private constructor(server: Server, url: string, script: Script) {
    this.#server = server;
    this.url = url;
    this.script = script;
    server.on("request", (request, response) =>
      this.#serve(request, response).catch(() => response.destroy()),
    );
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const send = (status: number, value: object, headers?: object): void =>
      void response
        .writeHead(status, { "content-type": "application/json", ...headers })
        .end(JSON.stringify(value));
    const fail = ({ status, headers, ...error }: NonNullable<Reply["error"]>): void =>
      send(status, { type: "error", error }, headers);

    if (request.headers["x-api-key"] !== this.key) {
      return fail({ status: 401, type: "authentication_error", message: "invalid x-api-key" });
    }
    const body = (await json(request)) as ModelRequest;
    const isCount = request.url?.includes("count_tokens") ?? false;
    const fault = faultIn(body, isCount);
    if (fault) return fail({ status: 400, type: "invalid_request_error", message: fault });
    const input_tokens = this.countInput(body);
    if (isCount) return send(200, { input_tokens });

    this.requests.push({ headers: request.headers, body });
    const reply = await this.script(body);
    if (reply.error) return fail(reply.error);

    const content = blocksOf(reply, body);
    const usage = { input_tokens, output_tokens: tokensIn(content), ...reply.usage };
    const stop_reason =
      reply.stop ?? (content.at(-1)?.type === "tool_use" ? "tool_use" : "end_turn");
    const { refusalCategory: category } = reply;
    const stop_details = category ? { type: "refusal", category } : null;
    const message = {
      id: newId("msg"),
      type: "message",
      role: "assistant",
      model: body.model,
      stop_sequence: null,
    };
    if (!body.stream) return send(200, { ...message, content, stop_reason, stop_details, usage });

    const emit = (type: string, fields: object = {}): void =>
      void response.write(`event: ${type}\ndata: ${JSON.stringify({ type, ...fields })}\n\n`);

    response.writeHead(200, { "content-type": "text/event-stream" });
    emit("message_start", {
      message: {
        ...message,
        content: [],
        stop_reason: null,
        usage: { ...usage, output_tokens: 1 },
      },
    });
    for (const [index, block] of content.entries()) {
      const [empty, delta] =
        block.type === "text"
          ? [{ text: "" }, { type: "text_delta", text: block.text }]
          : [
              { input: {} },
              { type: "input_json_delta", partial_json: JSON.stringify(block.input) },
            ];
      emit("content_block_start", { index, content_block: { ...block, ...empty } });
      emit("content_block_delta", { index, delta });
      emit("content_block_stop", { index });
    }
    await reply.hold;
    emit("message_delta", {
      delta: { stop_reason, stop_details, stop_sequence: null },
      usage: { output_tokens: usage.output_tokens },
    });
    emit("message_stop");
    response.end();
  }
}

/** Some of what the real API refuses. */
function faultIn(body: ModelRequest, isCount: boolean): string | undefined {
  const extra = ["max_tokens", "stream", "metadata"].find((key) => isCount && key in body);
  if (extra) return `${extra}: Extra inputs are not permitted`;

  // This model never thinks, so no signature is its own.
  const blocks = (body.messages ?? []).flatMap(({ content }) => content as { type?: string });
  const isForeign = blocks.some((block) => block?.type === "thinking");
  return isForeign ? "Invalid `signature` in `thinking` block" : undefined;
}

function blocksOf({ text, shell, tool }: Reply, { tools = [] }: ModelRequest): Block[] {
  const shellTool = tools.find(({ name }) => /^bash$/i.test(name))?.name ?? "shell";
  const call = shell ? { name: shellTool, input: { command: shell } } : tool;
  return [
    ...(text ? [{ type: "text" as const, text }] : []),
    ...(call ? [{ type: "tool_use" as const, id: newId("toolu"), ...call }] : []),
  ];
}

function tokensIn(value: unknown): number {
  return Math.ceil(JSON.stringify(value).length / 4);
}

function newId(prefix: string): string {
  return `${prefix}_${randomBytes(12).toString("hex")}`;
}
