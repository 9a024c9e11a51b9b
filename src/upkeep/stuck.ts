import { settingsFor } from "../config/schema.ts";
import { gateName, sandboxName } from "../runs/names.ts";
import type { Parts } from "../runs/parts.ts";
import { type Run, stateOf, stepOf } from "../store/run.ts";

/** How long the reconciler has to end a run by itself, once that is due. */
const GRACE_MS = 4 * 60_000;

const STUCK = { state: "failed", reason: "The run was stuck, so its slot was freed." } as const;

/** Ends runs that keep a slot after they should have ended, as when the engine hangs on a call. */
export class StuckSlots {
  readonly #parts: Pick<Parts, "config" | "store" | "sandboxes" | "log">;
  /** When each was first seen to be overdue. Time in which nobody was serving does not count. */
  #seenAt = new Map<string, number>();

  constructor(parts: Pick<Parts, "config" | "store" | "sandboxes" | "log">) {
    this.#parts = parts;
  }

  free(now: number): void {
    const overdue = this.#parts.store.runs.unsettled().filter((run) => this.#isOverdue(run, now));
    const keyOf = ({ id, attempt }: Run): string => `${id}:${attempt}`;
    this.#seenAt = new Map(overdue.map(keyOf).map((key) => [key, this.#seenAt.get(key) ?? now]));

    for (const run of overdue) {
      if (now - (this.#seenAt.get(keyOf(run)) ?? now) >= GRACE_MS) this.#end(run);
    }
  }

  #isOverdue(run: Run, now: number): boolean {
    if (stateOf(run) !== "running") return false;
    if (run.phase === "stopping" || run.stopRequest) return true;

    const { timeouts } = settingsFor(this.#parts.config(), run.repo);
    return now - Math.max(run.startedAt ?? 0, run.phaseAt) > timeouts.run;
  }

  #end(run: Run): void {
    const { store, sandboxes, log } = this.#parts;
    const { id, repo, issue, attempt } = run;
    const ending = run.ending ?? run.stopRequest ?? STUCK;
    const body = `${STUCK.reason} Check that the container engine answers. To go on from the work that was handed in, comment \`/agent retry\`.`;

    log.warn({ run: id }, `${repo}#${issue} was stuck in "${run.phase}"; freed its slot`);
    for (const name of [sandboxName(run), gateName(run)]) sandboxes.disconnect(name);
    store.db.transaction(() => {
      if (ending.state === "failed") {
        store.notices.add({ key: `${id}:end:${attempt}`, repo, issue, body });
      }
      store.runs.update(id, { phase: "ended", ending, ...withoutUncheckedWork(run) });
    });
  }
}

/** Nothing has held the work against its role's limits, so a retry must not go on from it. */
function withoutUncheckedWork(run: Run): Partial<Run> {
  const step = stepOf(run);
  const isLimited = step?.kind === "agent" && (step.changes ?? step.maxLines) !== undefined;
  return isLimited && run.stepCommit ? { head: run.stepCommit, rewind: true } : {};
}
