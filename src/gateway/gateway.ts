import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import type { Logger } from "pino";
import { every } from "../concurrency/every.ts";
import type { SlotPool } from "../concurrency/slot-pool.ts";
import type { Config } from "../config/schema.ts";
import { messageOf, UsageError } from "../errors/errors.ts";
import type { Mirrors } from "../git/mirrors.ts";
import { DESCRIPTORS } from "../protocol/agents.ts";
import { errorEvent } from "../protocol/events.ts";
import type { AgentJob, Grants } from "../protocol/jobs.ts";
import type { Store } from "../store/store.ts";
import type { Masker } from "../vault/mask.ts";
import type { Vault } from "../vault/vault.ts";
import type { Caller } from "./caller.ts";
import { Admission } from "./egress/admission.ts";
import { EgressProxy } from "./egress/proxy.ts";
import { serveGit } from "./git.ts";
import { grant, grantsFor, maskEarlierGrants } from "./grants.ts";
import { answerText, Refusal } from "./http.ts";
import { Link } from "./link.ts";
import { McpRoute } from "./mcp/route.ts";
import { MCP_PATH, serversForJob } from "./mcp/servers.ts";
import { modelFor } from "./models/choice.ts";
import { ModelRoute } from "./models/route.ts";

const REVIEW_MS = 1000;

export interface GatewayParts {
  config(): Config;
  store: Store;
  mirrors: Mirrors;
  vault: Vault;
  masker: Masker;
  slots: SlotPool;
  log: Logger;
}

/** A sandbox's one door: models, git, and the hosts that it is allowed. */
export class Gateway {
  readonly #parts: GatewayParts;
  readonly #models: ModelRoute;
  readonly #mcp: McpRoute;
  readonly #admission: Admission;
  /** The links that are up, each with the version of the vault's files that its sandbox has. */
  readonly #connected = new Map<Link, { caller: Caller; files: string | undefined }>();

  constructor(parts: GatewayParts) {
    this.#parts = parts;
    this.#models = new ModelRoute(parts);
    this.#mcp = new McpRoute(parts);
    this.#admission = new Admission(parts.store);
  }

  /** Only for the orchestrator that holds the data folder's lock, before it starts any run. */
  start(signal: AbortSignal): void {
    this.#models.recover();
    every(REVIEW_MS, signal, () => {
      try {
        this.#models.review();
        this.#sendNewFiles();
      } catch (error) {
        this.#parts.log.error({ err: error }, "the gateway could not look at the store");
      }
    });
  }

  /** The model that the caller's agent is to ask for. Throws if it could not be used. */
  modelFor(caller: Caller): string {
    return modelFor(this.#parts.config(), caller);
  }

  /** The part of a job that says who is to work, and with what. Throws if that could not be used. */
  agentFor(caller: Caller): Pick<AgentJob, "agent" | "command" | "model" | "mcpServers"> {
    const { agent, command, model } = caller.settings();
    return {
      ...{ agent, command, model: DESCRIPTORS[agent].runsCommand ? model : this.modelFor(caller) },
      mcpServers: serversForJob(caller, this.#parts.config()),
    };
  }

  /** The secrets and settings that go to the caller with a job. */
  grants(caller: Caller): Promise<Grants> {
    return grantsFor(caller, this.#parts);
  }

  /** Teaches the masker all that a run was ever granted. Throws if the vault does not open. */
  maskGrantsOf(run: string): void {
    maskEarlierGrants(run, this.#parts);
  }

  open(caller: Caller, dial: () => Promise<Duplex>, onChange: () => void): Link {
    const { store, vault, masker } = this.#parts;
    try {
      this.maskGrantsOf(caller.id);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      caller.stop({ state: "failed", reason: error.message });
    }

    // A sandbox that we adopt may have missed a push.
    const [lastUse] = vault.uses.list({ run: caller.id, limit: 1 });
    const missed = lastUse && vault.list().some(({ updated_at }) => updated_at > lastUse.at);
    const known = { caller, files: missed ? undefined : vault.filesVersion() };

    const link: Link = new Link({
      caller,
      dial,
      door: this.door(
        caller,
        () => {
          link.lastActiveAt = Date.now();
        },
        () => link.setup,
      ),
      events: store.events,
      mask: masker.data,
      log: this.#logOf(caller),
      onChange: () => {
        if (link.connected) this.#connected.set(link, known);
        else this.#connected.delete(link);
        onChange();
      },
    });
    return link;
  }

  /** Answers the caller's HTTP connections. `active` is told of each sign that it is at work. */
  door(caller: Caller, active: () => void, setup?: () => AbortSignal | undefined): Server {
    const egress = new EgressProxy((url) => this.#admission.admit(caller, url, setup?.()));
    const door = createServer((request, response) => {
      const served = request.url?.startsWith("http://")
        ? egress.forward(request, response)
        : this.#serve(caller, request, response, active);
      served.catch((error) => {
        const refused = error instanceof Refusal;
        if (!refused) this.#logOf(caller).warn({ err: error }, "could not serve a request");

        if (response.headersSent) response.destroy();
        else if (refused) answerText(response, error.status, error.message);
        else answerText(response, 502, "The gateway could not serve this request.");
      });
    });
    // A connection is one stream of the tunnel, and costs too little to time out.
    door.keepAliveTimeout = 0;
    door.on("connect", (request, stream, head) => {
      void egress.connect(request, stream, head);
    });
    return door;
  }

  async #serve(
    caller: Caller,
    request: IncomingMessage,
    response: ServerResponse,
    active: () => void,
  ): Promise<void> {
    const url = request.url ?? "";

    if (url.startsWith("/v1/")) return this.#models.serve(caller, request, response, active);
    if (url.startsWith("/git/")) return serveGit(this.#parts, caller, request, response);
    if (url.startsWith(MCP_PATH)) return this.#mcp.serve(caller, request, response).finally(active);
    throw new Refusal(404, "The gateway has no such route.");
  }

  /** `secrets push` only writes to the vault, so this also works from another process. */
  #sendNewFiles(): void {
    const version = this.#parts.vault.filesVersion();
    for (const [link, known] of this.#connected) {
      const { caller } = known;
      if (known.files === version) continue;

      known.files = version;
      try {
        link.send({ kind: "files", files: grant("file", caller, this.#parts) });
      } catch (error) {
        this.#parts.store.events.append(caller, errorEvent(messageOf(error), "secret_file"));
      }
    }
  }

  #logOf({ id, traceId }: Caller): Logger {
    return this.#parts.log.child({ run: id, trace_id: traceId });
  }
}
