// Stops a command that takes too long, or that has plainly hung.
import { readFileSync } from "node:fs";
import type { CommandResult, JobCommand } from "../protocol/jobs.ts";

const LOOKS_PER_STALL = 10;
/** Linux counts a process's time in hundredths of a second. */
const MS_PER_TICK = 10;
/** A process that only waits still wakes for its timers. */
const IDLE_SHARE = 0.02;

export class Watchdog {
  readonly #stopping = new AbortController();
  readonly #startedAt = Date.now();
  readonly #timers: NodeJS.Timeout[] = [];
  #calm = { since: Date.now(), pids: "", cpuMs: 0 };
  stopped: CommandResult["stopped"];
  lastOutputMs = 0;

  constructor({ limitMs, stallMs }: JobCommand, processes: () => number[]) {
    if (limitMs) this.#timers.push(setTimeout(() => this.#stop("limit"), limitMs));
    if (stallMs) {
      const look = (): void => this.#look(processes(), stallMs);
      this.#timers.push(setInterval(look, stallMs / LOOKS_PER_STALL));
    }
  }

  get signal(): AbortSignal {
    return this.#stopping.signal;
  }

  sawOutput(): void {
    this.lastOutputMs = Date.now() - this.#startedAt;
    this.#calm.since = Date.now();
  }

  close(): void {
    for (const timer of this.#timers) clearTimeout(timer);
  }

  #look(pids: number[], stallMs: number): void {
    const usages = pids.map(usageOf);
    const cpuMs = usages.reduce((sum, usage) => sum + usage.cpuMs, 0);
    const now = { since: Date.now(), pids: pids.join(), cpuMs };

    // Where no process can be seen, nothing says that they are idle.
    const isSame = pids.length > 0 && now.pids === this.#calm.pids;
    // On a busy machine, a process may be at work and still get next to no time.
    const isAtWork =
      usages.some(({ wantsCpu }) => wantsCpu) || cpuMs - this.#calm.cpuMs > stallMs * IDLE_SHARE;
    if (!isSame || isAtWork) this.#calm = now;
    else if (now.since - this.#calm.since >= stallMs) this.#stop("stall");
  }

  #stop(cause: CommandResult["stopped"]): void {
    this.stopped ??= cause;
    this.#stopping.abort();
  }
}

/** The time includes that of the children that the process has waited for. */
function usageOf(pid: number): { cpuMs: number; wantsCpu: boolean } {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "latin1");
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    const ticks = fields.slice(11, 15).reduce((sum, field) => sum + Number(field), 0);
    return { cpuMs: ticks * MS_PER_TICK, wantsCpu: fields[0] === "R" };
  } catch {
    return { cpuMs: 0, wantsCpu: false }; // It has exited.
  }
}
