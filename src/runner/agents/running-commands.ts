import { clip } from "../../text/text.ts";
import type { Turn } from "./agent.ts";

/** Reports are this far apart, unless `timeouts.idle` is so short that they must be closer. */
const LONGEST_GAP_MS = 60_000;

/** Reports each command for as long as it runs, so that a quiet one is not taken for idleness. */
export class RunningCommands {
  readonly #turn: Pick<Turn, "emit" | "env">;
  readonly #timers = new Map<string, NodeJS.Timeout>();

  constructor(turn: Pick<Turn, "emit" | "env">) {
    this.#turn = turn;
  }

  start(id: string, command: string): void {
    const { emit, env } = this.#turn;
    const startedAt = Date.now();
    const gapMs = Math.min(LONGEST_GAP_MS, Number(env.ISSUEDOCK_IDLE_MS) / 3 || Infinity);
    const report = (): void => {
      const seconds = Math.round((Date.now() - startedAt) / 1000);
      const message = `Still running after ${seconds} s: ${clip(command, 200)}`;
      emit({ type: "log", payload: { level: "info", message } });
    };

    this.end(id);
    this.#timers.set(id, setInterval(report, gapMs));
  }

  end(id: string): void {
    clearInterval(this.#timers.get(id));
    this.#timers.delete(id);
  }

  endAll(): void {
    for (const id of this.#timers.keys()) this.end(id);
  }
}
