import { randomBytes } from "node:crypto";
import type { Logger } from "pino";
import { messageOf } from "../../errors/errors.ts";
import type { Caller } from "../../gateway/caller.ts";
import type { Gateway } from "../../gateway/gateway.ts";
import { JobRunner } from "../../jobs/job-runner.ts";
import type { Sandboxes } from "../../jobs/sandboxes.ts";
import type { CommandsJob } from "../../protocol/jobs.ts";
import type { Recipe } from "../../provisioning/recipe.ts";
import { WARM_OWNER } from "../../sandbox/runtime.ts";
import { ofSetup } from "../machine/endings.ts";
import { standbyFor } from "./standby.ts";

export interface SpareParts {
  gateway: Gateway;
  sandboxes: Sandboxes;
  log: Logger;
  signal: AbortSignal;
}

/** A sandbox that is cloned and set up from the base branch, with no secret in it, for one run. */
export class Spare {
  readonly #parts: SpareParts;
  readonly #name = `issuedock-warm-${randomBytes(4).toString("hex")}`;
  #holder: { caller: Caller; onChange(): void };
  #runner: JobRunner | undefined;
  readonly identity: string;

  /** `caller` stands for the pool: it can call no model, and hand in nothing. */
  static async make(recipe: Recipe, caller: Caller, parts: SpareParts): Promise<Spare> {
    const spare = new Spare(recipe.identity, caller, parts);
    try {
      await spare.#prepare(recipe);
      return spare;
    } catch (error) {
      await spare.discard();
      throw error;
    }
  }

  private constructor(identity: string, caller: Caller, parts: SpareParts) {
    this.#parts = parts;
    this.identity = identity;

    const settings = () => ({ ...caller.settings(), secrets: [], secret_files: [] });
    const stop = (): void => this.#runner?.link.close();
    this.#holder = { caller: { ...caller, settings, stop }, onChange() {} };
  }

  get alive(): boolean {
    return this.#runner?.link.connected ?? false;
  }

  /** Gives it to a run, if it can. The open tunnel goes with it, and from now on speaks for `caller`. */
  async handOver(name: string, caller: Caller, onChange: () => void): Promise<boolean> {
    try {
      await this.#parts.sandboxes.rename(this.#name, name);
    } catch (error) {
      this.#parts.log.warn({ run: caller.id }, `cannot use the warm sandbox: ${messageOf(error)}`);
      await this.discard();
      return false;
    }

    this.#holder = { caller, onChange };
    return true;
  }

  discard(): Promise<void> {
    return this.#parts.sandboxes.remove(this.#name);
  }

  async #prepare({ spec, warmJob }: Recipe): Promise<void> {
    const { gateway, sandboxes, signal } = this.#parts;
    const { caller } = this.#holder;

    await sandboxes.start({ ...spec, name: this.#name, owner: WARM_OWNER });
    const holder = delegatingTo(() => this.#holder.caller);
    const runner = new JobRunner(sandboxes, this.#name, holder, () => this.#holder.onChange());
    this.#runner = runner;

    const limit = AbortSignal.any([signal, AbortSignal.timeout(caller.settings().timeouts.run)]);
    const run = async (job: CommandsJob, kind: Caller["kind"]): Promise<void> => {
      const ending = ofSetup(
        await runner.do(job, await gateway.grants({ ...caller, kind }), limit),
      );
      limit.throwIfAborted();
      if (ending) throw new Error(ending.reason);
    };
    await run(warmJob, "gate");

    // An agent that is started ahead must have the settings that its turn will have.
    const standby = standbyFor(caller, gateway);
    if (standby) await run({ kind: "commands", tools: [], commands: [], standby }, "agent");
  }
}

/** A link keeps its caller for life, and this one is whoever holds the sandbox at the time. */
function delegatingTo(current: () => Caller): Caller {
  return {
    get id() {
      return current().id;
    },
    get issue() {
      return current().issue;
    },
    get traceId() {
      return current().traceId;
    },
    get role() {
      return current().role;
    },
    get kind() {
      return current().kind;
    },
    repo: current().repo,
    settings: () => current().settings(),
    registries: () => current().registries?.(),
    stop: (ending) => current().stop(ending),
  };
}
