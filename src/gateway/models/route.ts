import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Logger } from "pino";
import type { SlotPool } from "../../concurrency/slot-pool.ts";
import type { Config } from "../../config/schema.ts";
import { PermanentError } from "../../errors/errors.ts";
import type { Store } from "../../store/store.ts";
import { clip } from "../../text/text.ts";
import type { Masker } from "../../vault/mask.ts";
import type { Caller } from "../caller.ts";
import { bodyOf, Refusal } from "../http.ts";
import { Calls } from "./calls.ts";
import { CapReached } from "./caps.ts";
import { type Api, isAllowed, modelNamed } from "./catalog.ts";
import { affordable } from "./choice.ts";
import { countTokens } from "./count-tokens.ts";
import { Failure } from "./failure.ts";
import { Holds } from "./holds.ts";
import { checkPolicy } from "./policy.ts";
import { answerHeaders, refuse, relayFailure } from "./replies.ts";
import { adapted, type ModelRequest, readRequest } from "./request.ts";

const MAX_REQUEST_BYTES = 64 * 1024 * 1024;

/** No call takes this long, so its reservation was left by a command that was killed. */
const ABANDONED_MS = 3 * 3_600_000;

const COUNT_PATH = "/v1/messages/count_tokens";
const APIS = new Map<string, Api>([
  ["/v1/messages", "messages"],
  [COUNT_PATH, "messages"],
  ["/v1/responses", "responses"],
]);

interface ModelParts {
  config(): Config;
  store: Store;
  masker: Masker;
  slots: SlotPool;
  log: Logger;
}

/** The model APIs as a sandbox sees them: unbuffered, keyed, metered and capped. */
export class ModelRoute {
  readonly #parts: ModelParts;
  readonly #calls: Calls;
  readonly #holds: Holds;

  constructor(parts: ModelParts) {
    this.#parts = parts;
    this.#calls = new Calls(parts.config, parts.store);
    this.#holds = new Holds(parts);
  }

  /** Counts the calls that were in flight when the last orchestrator died. */
  recover(): void {
    this.#calls.budget.settleAbandoned(Infinity);
  }

  review(): void {
    this.#calls.budget.settleAbandoned(Date.now() - ABANDONED_MS);
    this.#holds.review();
  }

  async serve(
    caller: Caller,
    incoming: IncomingMessage,
    response: ServerResponse,
    active: () => void,
  ): Promise<void> {
    const { config, masker } = this.#parts;
    const gone = new AbortController();
    const { signal } = gone;
    response.on("close", () => response.writableFinished || gone.abort());

    try {
      const { pathname, search } = new URL(incoming.url ?? "", "http://gateway");
      const request = await this.#admit(caller, incoming, pathname, search);
      if (pathname === COUNT_PATH) {
        const count = await countTokens(config(), request, signal);
        response.writeHead(200, { "content-type": "application/json" });
        return void response.end(JSON.stringify(count));
      }
      if (request.api === "messages" && !request.body.max_tokens) {
        throw new Refusal(400, "The request needs max_tokens.");
      }

      active();
      await this.#calls.make({
        payer: caller,
        request,
        signal,
        async deliver({ headers, body }) {
          response.writeHead(200, answerHeaders(headers));
          for await (const chunk of body) {
            active();
            if (!response.write(chunk)) await once(response, "drain", { signal });
          }
        },
      });
      response.end();
    } catch (error) {
      if (signal.aborted) return;
      if (error instanceof Failure) return relayFailure(response, error, masker.text);
      if (error instanceof Refusal) return refuse(response, error.status, error.message);
      if (!(error instanceof PermanentError)) throw error;

      // Before the run gives up its slot, or the next in the queue would fail in the same way.
      if (error instanceof CapReached) this.#holds.capReached(error);
      this.#holds.review();

      const reason = masker.text(error.message);
      caller.stop({ state: "failed", reason, advice: error.advice });
      refuse(response, 402, reason);
    }
  }

  async #admit(
    caller: Caller,
    incoming: IncomingMessage,
    path: string,
    query: string,
  ): Promise<ModelRequest> {
    const { config, store } = this.#parts;
    const api = APIS.get(path);
    if (caller.kind !== "agent") throw new Refusal(403, "The gate cannot call a model.");
    if (incoming.method !== "POST" || !api) {
      throw new Refusal(404, "Only POST /v1/messages and POST /v1/responses are served.");
    }

    const chunks: Buffer[] = [];
    for await (const chunk of bodyOf(incoming, MAX_REQUEST_BYTES, "The request"))
      chunks.push(chunk);
    const request = readRequest(api, Buffer.concat(chunks), incoming.headers, query);
    const settings = caller.settings();
    const asked = modelNamed(config(), api, request.body.model);
    if (!isAllowed(config(), settings, api, asked)) {
      const name = clip(asked, 100);
      throw new Refusal(403, `The model "${name}" is not in this repository's allowed_models.`);
    }

    checkPolicy(request.body, settings.provider_tools);
    return adapted(request, affordable(config(), store, caller, { api, asked }));
  }
}
