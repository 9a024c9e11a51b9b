import { setTimeout as sleep } from "node:timers/promises";
import { calcPrice } from "@pydantic/genai-prices";
import { LRUCache } from "lru-cache";
import type { Logger } from "pino";
import * as z from "zod";
import type { SlotPool } from "../concurrency/slot-pool.ts";
import { type Config, settingsFor } from "../config/schema.ts";
import { windowAt } from "../gateway/models/catalog.ts";
import type { GitHub } from "../github/github.ts";
import type { Sandboxes } from "../jobs/sandboxes.ts";
import { sandboxName } from "../runs/names.ts";
import type { Runtime, SandboxStatus } from "../sandbox/runtime.ts";
import { isLive, type Run, statusOf } from "../store/run.ts";
import type { Store } from "../store/store.ts";
import { Host, hostUse } from "./host.ts";
import { HEALTHS, rate, type Vitals, vitals, worst } from "./rating.ts";

const RECENT_MS = 5 * 60_000;
/** An engine takes a second or two to measure a container, so a reading is used for a while. */
const USAGE_MS = 10_000;
/** A report is most wanted when the engine hangs, so it does not wait for it. */
const ENGINE_MS = 4000;

const TOKEN_KINDS = ["input_tokens", "cache_read_tokens", "cache_write_tokens", "output_tokens"];

const runHealth = z.object({
  id: z.string(),
  repo: z.string(),
  issue: z.number(),
  health: z.enum(HEALTHS),
  reasons: z.array(z.string()),
  ...vitals.shape,
});

export const fleetHealth = z.object({
  status: z.enum(HEALTHS),
  /** What is wrong with the orchestrator as a whole. */
  reasons: z.array(z.string()),
  capacity: z.object({
    running: z.number(),
    max: z.number(),
    queued: z.number(),
    holds: z.array(z.string()),
  }),
  host: hostUse,
  runs: z.array(runHealth),
});
export type FleetHealth = z.infer<typeof fleetHealth>;

type Usage = Awaited<ReturnType<NonNullable<Runtime["usage"]>>>;

export interface FleetParts {
  config(): Config;
  store: Store;
  slots: SlotPool;
  github: GitHub;
  sandboxes: Sandboxes;
  log: Logger;
}

/** Measures the host, and each run that has not ended. */
export class Fleet {
  readonly #parts: FleetParts;
  readonly #host = new Host();
  readonly #usage = new LRUCache<string, Promise<Usage>>({ max: 1000, ttl: USAGE_MS });

  constructor(parts: FleetParts) {
    this.#parts = parts;
  }

  async health(): Promise<FleetHealth> {
    const { config, store, slots, github } = this.#parts;
    const live = store.runs.unsettled().filter(isLive);
    const runs = await Promise.all(live.map((run) => this.#rate(run)));

    const holds = slots.holds();
    const reasons = [
      ...holds,
      ...slots.repoHolds("setup", "push"),
      ...github.troubles().map(({ detail }) => detail),
    ];
    return {
      status: worst([...runs.map(({ health }) => health), reasons[0] ? "unhealthy" : "healthy"]),
      reasons,
      capacity: {
        running: store.runs.count("running") + slots.borrowed,
        max: config().max_running,
        queued: store.runs.count("queued"),
        holds: [...holds, ...slots.repoHolds()],
      },
      host: this.#host.use(config().data_dir),
      runs,
    };
  }

  async #rate(run: Run): Promise<z.infer<typeof runHealth>> {
    const { config, sandboxes } = this.#parts;
    const { id, repo, issue } = run;
    // While a gate or a proof is under way, its sandbox is the one that is at work.
    const name = sandboxes.measuringFor(id) ?? sandboxName(run);
    const container = statusOf(run) === "running" ? await this.#container(name) : null;
    const link = container && sandboxes.link(container.name);

    const measured: Vitals = {
      container,
      tunnel: link
        ? {
            connected: link.connected,
            heartbeat_age_ms: Date.now() - link.lastHeardAt,
            latency_ms: link.latencyMs ?? null,
          }
        : null,
      work: {
        phase: run.state.phase,
        idle_ms: link && run.state.phase === "working" ? Date.now() - link.lastActiveAt : null,
        ...this.#fromEvents(run),
      },
    };
    return { id, repo, issue, ...rate(measured, settingsFor(config(), repo)), ...measured };
  }

  async #container(name: string): Promise<Vitals["container"]> {
    const { sandboxes } = this.#parts;
    const status = await orElse<SandboxStatus>(sandboxes.status(name), { state: "unknown" });
    // Without a link, it is yet to be made or woken.
    if (["absent", "stopped"].includes(status.state) && !sandboxes.link(name)) return null;

    const usage = status.state === "running" ? await this.#usageOf(name) : undefined;
    return {
      name,
      state: status.state,
      cpu_percent: usage?.cpuPercent ?? null,
      memory_bytes: usage?.memoryBytes ?? null,
      memory_limit_bytes: usage?.memoryLimitBytes ?? null,
      out_of_memory: status.state === "stopped" && status.outOfMemory,
    };
  }

  #usageOf(name: string): Promise<Usage> {
    const { sandboxes, log } = this.#parts;
    const measure = async (): Promise<Usage> =>
      sandboxes.runtime.usage?.(name).catch((error) => {
        log.debug({ err: error }, `could not measure ${name}`);
        return undefined;
      });

    if (!this.#usage.has(name)) this.#usage.set(name, measure());
    return orElse(this.#usage.get(name), undefined);
  }

  #fromEvents(run: Run): Omit<Vitals["work"], "phase" | "idle_ms"> {
    const { events } = this.#parts.store;
    const atWork = run.state.phase === "working";
    const errors = atWork ? events.latest(run.id, "error", 100) : [];
    const [call] = atWork ? events.latest(run.id, "model.usage") : [];

    const tokens = call && TOKEN_KINDS.reduce((sum, kind) => sum + Number(call.payload[kind]), 0);
    const model = String(call?.payload.model);
    const provider = this.#parts
      .config()
      .providers.find(({ name }) => name === call?.payload.provider);
    const window =
      call &&
      ((provider && windowAt(provider, model)) ?? calcPrice({}, model)?.model.context_window);
    return {
      recent_errors: errors.filter(({ ts }) => Date.now() - Date.parse(ts) < RECENT_MS).length,
      context_tokens: tokens ?? null,
      context_percent: tokens && window ? Math.round((100 * tokens) / window) : null,
    };
  }
}

function orElse<T>(answer: Promise<T> | undefined, late: T): Promise<T> {
  return Promise.race([answer ?? late, sleep(ENGINE_MS, late, { ref: false })]);
}
