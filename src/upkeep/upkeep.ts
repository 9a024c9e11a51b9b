import { every } from "../concurrency/every.ts";
import { KeyedRetryQueue } from "../concurrency/keyed-retry-queue.ts";
import { formatSize } from "../config/units.ts";
import { messageOf } from "../errors/errors.ts";
import { pruneKept } from "../gateway/checkpoint-store.ts";
import type { Mirrors } from "../git/mirrors.ts";
import { NO_RUN } from "../store/events.ts";
import { pruneStore } from "../store/retention.ts";
import { settleAlerts, type Trouble } from "./alerts.ts";
import type { EngineDisk } from "./engine-disk.ts";
import { Fleet, type FleetParts } from "./fleet.ts";
import { diskAt } from "./host.ts";
import { pruneMirrors } from "./mirrors.ts";

const DISK_MS = 1000;
const HEALTH_MS = 15_000;
const SWEEP_MS = 5 * 60_000;

type Parts = FleetParts & { mirrors: Mirrors; signal: AbortSignal };

/** The chores that keep an orchestrator well when nobody is looking. */
export class Upkeep {
  readonly #parts: Parts;
  readonly #chores: KeyedRetryQueue;
  readonly #engineDisk: EngineDisk;
  readonly fleet: Fleet;
  #diskFull: string | undefined;

  constructor(parts: Parts, engineDisk: EngineDisk) {
    this.#engineDisk = engineDisk;
    this.#parts = parts;
    this.fleet = new Fleet(parts);
    const chores: Record<string, () => unknown> = {
      "disk check": () => this.#checkDisk(),
      "health check": () => this.#alert(),
      "sweep of the store": () => pruneStore(parts.store, parts.config().retention, Date.now()),
      "sweep of checkpoints": () => pruneKept(parts),
      "sweep of mirrors": () => this.#pruneMirrors(),
      "sweep of images": () => this.#pruneImages(),
    };
    this.#chores = new KeyedRetryQueue(
      async (chore) => void (await chores[chore]?.()),
      (error, chore) => parts.log.warn(`the ${chore} failed: ${messageOf(error)}`),
      parts.signal,
    );
  }

  start(): void {
    const { signal } = this.#parts;
    every(DISK_MS, signal, () => void this.#chores.wake("disk check"));
    every(HEALTH_MS, signal, () => void this.#chores.wake("health check"));
    // Each has its own lane, so that an engine that hangs holds up none of the others.
    every(SWEEP_MS, signal, () => {
      for (const what of ["the store", "checkpoints", "mirrors", "images"]) {
        void this.#chores.wake(`sweep of ${what}`);
      }
    });
  }

  async #pruneMirrors(): Promise<void> {
    const { config, log } = this.#parts;
    const removed = await pruneMirrors(this.#parts, config().retention, Date.now());
    for (const repo of removed) log.info(`Removed the unused mirror of ${repo}.`);
  }

  async #pruneImages(): Promise<void> {
    const { config, sandboxes, log } = this.#parts;
    await sandboxes.runtime.snapshots?.prune(config().retention.images);
    const removed = await sandboxes.runtime.pruneImages?.(config().retention.images);
    for (const tag of removed ?? []) log.info(`Removed the unused image ${tag}.`);
  }

  /** Writes nothing to the disk itself, so it works when no byte is left. */
  #checkDisk(): void {
    const { config, slots, log } = this.#parts;
    const { data_dir, min_free_disk } = config();
    const { free } = diskAt(data_dir);
    // A margin, so that it does not come and go with each temporary file.
    const isFull = free < min_free_disk * (this.#diskFull ? 1.1 : 1);
    if (isFull === Boolean(this.#diskFull)) return;

    this.#diskFull = isFull
      ? `The disk of ${data_dir} is full: ${formatSize(free)} is free, and min_free_disk is ` +
        `${formatSize(min_free_disk)}. No new run starts until you free some space.`
      : undefined;
    if (this.#diskFull) {
      slots.hold("disk", this.#diskFull);
      log.error(this.#diskFull);
    } else {
      slots.release("disk");
      log.info("The disk has room again. Runs go on.");
    }
    void this.#chores.wake("health check");
  }

  async #alert(): Promise<void> {
    const { config, store, github, slots } = this.#parts;
    const { runs } = await this.fleet.health();

    const troubles = runs.flatMap(({ id, repo, issue, health, reasons }): Trouble[] => {
      const origin = ["unhealthy", "critical"].includes(health) && store.runs.get(id);
      const title = `${repo}#${issue} is ${health}`;
      return origin ? [{ matter: id, origin, title, detail: reasons.join(" ") }] : [];
    });
    const detail = this.#diskFull;
    const disk = detail ? [{ matter: "disk", title: "The disk is full", detail }] : [];
    const setup = slots.repoHolds("setup", "push").join(" ");
    const held = setup ? [{ matter: "setup", title: "Runs are held", detail: setup }] : [];
    for (const trouble of [...disk, ...held, ...this.#engineDisk.troubles(), ...github.troubles()])
      troubles.push({ ...trouble, origin: NO_RUN });

    settleAlerts(store, troubles, config().alert_cooldown);
  }
}
