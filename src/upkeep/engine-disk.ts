import { statSync } from "node:fs";
import { every } from "../concurrency/every.ts";
import { KeyedRetryQueue } from "../concurrency/keyed-retry-queue.ts";
import { formatSize } from "../config/units.ts";
import { messageOf } from "../errors/errors.ts";
import type { Trouble } from "./alerts.ts";
import type { FleetParts } from "./fleet.ts";
import { diskAt } from "./host.ts";

const LOOK_MS = 1000;

/** To measure a sandbox, the engine visits each of its files. So that is done seldom… */
const MEASURE_MS = 30_000;
/** …or as soon as this much of the disk has gone, where the disk can be seen. */
const MEASURE_BYTES = 512 * 2 ** 20;

type Parts = Pick<FleetParts, "config" | "slots" | "sandboxes" | "log"> & { signal: AbortSignal };

/** Holds sandboxes to `limits.disk`, and starts no run while the engine's disk is nearly full. */
export class EngineDisk {
  readonly #parts: Parts;
  #measured = { at: 0, free: Infinity };
  #full: string | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  start(): void {
    const { log, signal } = this.#parts;
    const looks = new KeyedRetryQueue(
      () => this.look(),
      (error) => log.debug(`the check of the engine's disk failed: ${messageOf(error)}`),
      signal,
    );
    every(LOOK_MS, signal, () => void looks.wake("look"));
  }

  troubles(): Omit<Trouble, "origin">[] {
    const detail = this.#full;
    return detail ? [{ matter: "engine-disk", title: "The engine's disk is full", detail }] : [];
  }

  async look(): Promise<void> {
    const { sandboxes, log } = this.#parts;
    const folder = (await sandboxes.runtime.checkEngine?.())?.localFolder;
    const free = folder ? diskAt(folder).free : Infinity;
    if (folder) this.#holdWhileFull(folder, free);

    const { at, free: before } = this.#measured;
    this.#measured.free = Math.max(before, free);
    if (Date.now() - at < MEASURE_MS && !(before - free > MEASURE_BYTES)) return;

    for (const { name, reason } of (await sandboxes.runtime.enforceDiskLimits?.()) ?? [])
      log.warn(`Stopped ${name}. ${reason}`);
    this.#measured = { at: Date.now(), free };
  }

  #holdWhileFull(folder: string, free: number): void {
    const { config, slots, log } = this.#parts;
    const { data_dir, min_free_disk } = config();
    // The data folder's disk has a watch of its own.
    if (statSync(folder).dev === statSync(data_dir).dev) return;

    // A margin, so that it does not come and go with each temporary file.
    const isFull = free < min_free_disk * (this.#full ? 1.1 : 1);
    if (isFull === Boolean(this.#full)) return;

    this.#full = isFull
      ? `The engine's disk is full: ${formatSize(free)} is free in ${folder}, and min_free_disk is ` +
        `${formatSize(min_free_disk)}. No new run starts until you free some space.`
      : undefined;
    if (this.#full) slots.hold("engine-disk", this.#full);
    else slots.release("engine-disk");
    log[isFull ? "error" : "info"](this.#full ?? "The engine's disk has room again. Runs go on.");
  }
}
