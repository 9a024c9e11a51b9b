import { statfsSync } from "node:fs";
import { cpus, freemem, totalmem } from "node:os";
import * as z from "zod";

const MIN_SAMPLE_MS = 1000;

export const hostUse = z.object({
  /** Of all cores together. */
  cpu_percent: z.number(),
  memory_used_bytes: z.number(),
  memory_total_bytes: z.number(),
  /** Of the disk that holds the data folder. */
  disk_used_bytes: z.number(),
  disk_total_bytes: z.number(),
});

/** What is kept back for root counts as used, because the orchestrator cannot have it. */
export function diskAt(path: string): { free: number; total: number } {
  const { bavail, blocks, bsize } = statfsSync(path);
  return { free: bavail * bsize, total: blocks * bsize };
}

/** The orchestrator's own machine. CPU use is the mean since the look before. */
export class Host {
  #before = { at: 0, idle: 0, all: 0 };
  #cpuPercent = 0;

  use(dataDir: string): z.infer<typeof hostUse> {
    if (Date.now() - this.#before.at >= MIN_SAMPLE_MS) this.#sampleCpu();
    const { free, total } = diskAt(dataDir);
    return {
      cpu_percent: this.#cpuPercent,
      memory_used_bytes: totalmem() - freemem(),
      memory_total_bytes: totalmem(),
      disk_used_bytes: total - free,
      disk_total_bytes: total,
    };
  }

  #sampleCpu(): void {
    const now = { at: Date.now(), idle: 0, all: 0 };
    for (const { times } of cpus()) {
      now.idle += times.idle;
      now.all += Object.values(times).reduce((sum, ms) => sum + ms);
    }
    const passed = now.all - this.#before.all;
    if (passed > 0) {
      this.#cpuPercent = Math.round(100 * (1 - (now.idle - this.#before.idle) / passed));
    }
    this.#before = now;
  }
}
