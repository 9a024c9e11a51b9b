import type { Logger } from "pino";
import type * as z from "zod";
import type { SlotPool } from "../concurrency/slot-pool.ts";
import type { Config } from "../config/schema.ts";
import type { Gateway } from "../gateway/gateway.ts";
import type { Mirrors } from "../git/mirrors.ts";
import type { GitHub } from "../github/github.ts";
import type { Sandboxes } from "../jobs/sandboxes.ts";
import type { Intake } from "../runs/intake/intake.ts";
import type { Sampler } from "../schedules/schedule.ts";
import type { Scheduler } from "../schedules/scheduler.ts";
import type { Store } from "../store/store.ts";
import type { Upkeep } from "../upkeep/upkeep.ts";
import type { Masker } from "../vault/mask.ts";
import type { Vault } from "../vault/vault.ts";

/** The parts that exist only while an orchestrator is serving. */
export interface Serving {
  config(): Config;
  store: Store;
  github: GitHub;
  mirrors: Mirrors;
  gateway: Gateway;
  sandboxes: Sandboxes;
  slots: SlotPool;
  masker: Masker;
  log: Logger;
  /** Aborted when the orchestrator stops. */
  signal: AbortSignal;
  intake: Intake;
  scheduler: Scheduler;
  upkeep: Upkeep;
  /** Has the reconciler look at a run now. */
  wake(runId: string): void;
}

export interface Context {
  config(): Config;
  store: Store;
  vault: Vault;
  masker: Masker;
  /** Absent when a command works on the data folder by itself. */
  serving?: Serving;
  /** Present when the caller is an MCP client that lets us ask its model. It can be kept. */
  sampler?: Sampler;
}

/** One thing that can be asked of issuedock. REST, MCP and the CLI are adapters over it. */
export interface Operation<Input extends z.ZodObject = z.ZodObject, Output = unknown> {
  name: string;
  description: string;
  /** GET promises to change nothing and spend nothing: the read-only token may call it. */
  method: "GET" | "POST" | "PATCH" | "DELETE";
  /** `:name` takes that field of the input. The rest is the query of a GET, or else the body. */
  path: string;
  input: Input;
  output: z.ZodType<Output>;
  /** The result in a few words, for a person or a model. */
  summary(output: Output): string;
  run(input: z.output<Input>, context: Context): Output | Promise<Output>;
}

export function operation<Input extends z.ZodObject, Output>(
  it: Operation<Input, Output>,
): Operation<Input, Output> {
  return it;
}

export class NotFound extends Error {}

export function whileServing({ serving }: Context): Serving {
  if (!serving)
    throw new Error('This needs a running orchestrator. Start one with "issuedock serve".');
  return serving;
}
