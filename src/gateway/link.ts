import { setMaxListeners } from "node:events";
import { createServer, type Server } from "node:http";
import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { type WebSocket, WebSocketServer } from "ws";
import { formatSize } from "../config/units.ts";
import { CONTROL, fromRunner, GATEWAY, type ToRunner } from "../protocol/control.ts";
import { EventAllowance, MAX_BATCH, MAX_TOTAL_BYTES } from "../protocol/event-limits.ts";
import type { JobResult, Order } from "../protocol/jobs.ts";
import type { EventLog, Mask } from "../store/events.ts";
import { parseJson } from "../text/text.ts";
import type { Caller } from "./caller.ts";
import { serveTunnel } from "./tunnel.ts";

const MAX_MESSAGE_BYTES = 32 * 1024 * 1024;
const HEARTBEAT_MS = 30_000;
const PING_MS = 5000;
/** A tunnel can die without closing, as behind a NAT. After this many pings it is dialled anew. */
const MAX_UNANSWERED_PINGS = 8;

const FLOODED = {
  state: "failed",
  reason: `The sandbox sent more than ${formatSize(MAX_TOTAL_BYTES)} of events and output.`,
  advice: "Make the agent, or the command that it runs, print less.",
} as const;

export interface LinkParts {
  caller: Caller;
  dial(): Promise<Duplex>;
  /** Answers the sandbox's own HTTP connections. */
  door: Server;
  events: EventLog;
  mask: Mask;
  log: Logger;
  /** The tunnel came or went, or a result arrived. */
  onChange(): void;
}

type Directive = Extract<ToRunner, { kind: "order" | "interrupt" }>;

/** The orchestrator's hold on one runner. It dials again whenever the tunnel breaks. */
export class Link {
  readonly #parts: LinkParts;
  readonly #closing = new AbortController();
  readonly #control = createServer();
  readonly #allowance = new EventAllowance();
  #tunnel: Duplex | undefined;
  #socket: WebSocket | undefined;
  #job: { id: string; directive: Directive; result?: JobResult } | undefined;
  #setup: AbortController | undefined;

  /** Any message counts, heartbeats included. */
  lastHeardAt = Date.now();
  /** Only signs of work count. */
  lastActiveAt = Date.now();
  /** The last round trip to the runner. */
  latencyMs: number | undefined;

  constructor(parts: LinkParts) {
    this.#parts = parts;
    const sockets = new WebSocketServer({
      server: this.#control,
      maxPayload: MAX_MESSAGE_BYTES,
      // One message per turn of the event loop, so that a flood leaves turns for the others.
      allowSynchronousEvents: false,
    });
    sockets.on("connection", (socket) => this.#welcome(socket));
    void this.#keepDialling();
  }

  get caller(): Caller {
    return this.#parts.caller;
  }

  get connected(): boolean {
    return this.#socket !== undefined;
  }

  /** There while a job that only sets up is running, and aborted when it ends. */
  get setup(): AbortSignal | undefined {
    return this.#setup?.signal;
  }

  /** How the job with this id stands, as far as this link knows. */
  job(id: string): "unsent" | "running" | "interrupted" | JobResult {
    if (this.#job?.id !== id) return "unsent";
    return this.#job.result ?? (this.#job.directive.kind === "order" ? "running" : "interrupted");
  }

  status(jobId: string): {
    lastHeardAt: number;
    lastActiveAt: number;
    job: ReturnType<Link["job"]>;
  } {
    return { lastHeardAt: this.lastHeardAt, lastActiveAt: this.lastActiveAt, job: this.job(jobId) };
  }

  submit(order: Order): void {
    const { id, job } = order;
    if (id !== this.#job?.id) this.#endSetup();
    if ("onlySetsUp" in job && job.onlySetsUp && !this.#setup) {
      this.#setup = new AbortController();
      setMaxListeners(0, this.#setup.signal);
    }
    this.#direct(id, { kind: "order", order });
  }

  interrupt(id: string): void {
    this.#endSetup();
    this.#direct(id, { kind: "interrupt", id });
  }

  /** Cuts the tunnel. From now on the sandbox can reach nothing, and spend nothing. */
  close(): void {
    this.#closing.abort();
  }

  #endSetup(): void {
    this.#setup?.abort();
    this.#setup = undefined;
  }

  #direct(id: string, directive: Directive): void {
    this.#job = { id, directive };
    this.lastActiveAt = Date.now();
    this.send(directive);
  }

  /** Lost if the tunnel is down. Only an order or an interrupt is sent again. */
  send(message: ToRunner): void {
    this.#socket?.send(JSON.stringify(message));
  }

  async #keepDialling(): Promise<void> {
    const { dial, door, log } = this.#parts;
    const { signal } = this.#closing;
    const servers = new Map([
      [CONTROL, this.#control],
      [GATEWAY, door],
    ]);
    const accept = (authority: string, stream: Duplex): void => {
      if (!servers.get(authority)?.emit("connection", stream)) stream.destroy();
    };

    for (let failures = 0; !signal.aborted; failures++) {
      const dialledAt = Date.now();
      try {
        this.#tunnel = await dial();
        await serveTunnel(this.#tunnel, accept, signal);
      } catch (error) {
        log.debug({ err: error }, "could not dial the sandbox");
      }
      if (this.lastHeardAt > dialledAt) failures = 0;
      await sleep(Math.min(25 * 2 ** failures, 1000), null, { ref: false });
    }
  }

  #welcome(socket: WebSocket): void {
    const { caller, log, onChange } = this.#parts;
    this.#socket?.terminate();
    this.#socket = socket;
    this.#keepPinging(socket);

    socket.on("error", (error) => log.warn({ err: error }, "the runner's WebSocket broke"));
    socket.on("close", () => {
      if (this.#socket === socket) this.#socket = undefined;
      onChange();
    });
    socket.on("message", async (data) => {
      try {
        await this.#receive(socket, String(data));
      } catch (error) {
        socket.removeAllListeners("message").pause();
        // Nothing was acknowledged, so the runner sends it again once it has reconnected.
        log.error({ err: error }, "could not take a message from the runner");
        setTimeout(() => socket.terminate(), 1000).unref();
      }
    });

    this.send({
      kind: "welcome",
      heartbeatMs: Math.min(HEARTBEAT_MS, caller.settings().timeouts.heartbeat / 3),
    });
    if (this.#job && !this.#job.result) this.send(this.#job.directive);
    onChange();
  }

  #keepPinging(socket: WebSocket): void {
    let sentAt = 0;
    let unanswered = 0;
    const ping = (): void => {
      if (unanswered === 0) {
        sentAt = performance.now();
        socket.ping();
      }
      if (++unanswered > MAX_UNANSWERED_PINGS) this.#tunnel?.destroy();
    };

    const timer = setInterval(ping, PING_MS).unref();
    socket.on("close", () => clearInterval(timer));
    socket.on("pong", () => {
      this.latencyMs = Math.round(performance.now() - sentAt);
      unanswered = 0;
    });
    ping();
  }

  async #receive(socket: WebSocket, text: string): Promise<void> {
    const { caller, events, mask, onChange } = this.#parts;
    const message = fromRunner.parse(parseJson(text));
    this.lastHeardAt = Date.now();

    if (message.kind === "events") {
      const count = message.events.length;
      if (count > MAX_BATCH) throw new Error(`A batch holds more than ${MAX_BATCH} events.`);
      // Before they are stored, so that a full disk does not make the agent look idle.
      if (message.events.some(({ type }) => type !== "heartbeat")) this.lastActiveAt = Date.now();

      this.#meter(socket, count, text.length);
      // A warm sandbox has no run yet, and no one would read its heartbeats.
      if (caller.id)
        await events.appendBatch(caller, message.boot, message.firstSeq, message.events);
      if (socket === this.#socket) this.send({ kind: "ack", seq: message.firstSeq + count - 1 });
    } else if (message.id === this.#job?.id) {
      this.#endSetup();
      this.#job.result = mask(message.result);
      onChange();
    }
  }

  /** Stops reading, which holds back even a sender that does not wait to be acknowledged. */
  #meter(socket: WebSocket, events: number, bytes: number): void {
    const waitMs = this.#allowance.spend(events, bytes, Date.now());
    if (this.#allowance.exhausted) this.#parts.caller.stop(FLOODED);
    if (waitMs === 0) return;

    socket.pause();
    setTimeout(() => socket.resume(), waitMs).unref();
  }
}
