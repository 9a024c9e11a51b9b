import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { settingsFor } from "../../config/schema.ts";
import { messageOf } from "../../errors/errors.ts";
import type { Caller } from "../../gateway/caller.ts";
import type { Link } from "../../gateway/link.ts";
import type { CommandsJob } from "../../protocol/jobs.ts";
import { WARM_OWNER } from "../../sandbox/runtime.ts";
import { NO_RUN } from "../../store/events.ts";
import type { BaseBranch } from "../base-branch.ts";
import { ofSetup } from "../endings.ts";
import type { Parts } from "../parts.ts";
import { type Recipe, standbyFor } from "./recipe.ts";

/** A sandbox that is cloned and set up from the base branch, with no secret in it, for one run. */
export class Spare {
  readonly #parts: Parts;
  readonly #caller: Caller;
  readonly #link: Link;
  #name = `issuedock-warm-${randomBytes(4).toString("hex")}`;
  #onChange = (): void => {};
  #jobs = 0;
  readonly recipe: Recipe;

  static async make(repo: string, base: BaseBranch, recipe: Recipe, parts: Parts): Promise<Spare> {
    const spare = new Spare(repo, recipe, parts);
    try {
      await spare.#prepare(base);
      return spare;
    } catch (error) {
      await spare.discard();
      throw error;
    }
  }

  private constructor(repo: string, recipe: Recipe, parts: Parts) {
    const { config, gateway, sandboxes } = parts;
    this.#parts = parts;
    this.recipe = recipe;
    this.#caller = {
      ...NO_RUN,
      repo,
      role: "setup",
      // Until it is claimed, it can call no model and hand in nothing.
      kind: "gate",
      settings: () => ({ ...settingsFor(config(), repo), secrets: [], secret_files: [] }),
      stop: () => this.#link.close(),
    };
    const dial = () => sandboxes.runtime.connect(this.#name);
    this.#link = gateway.open(this.#caller, dial, () => this.#onChange());
  }

  get alive(): boolean {
    return this.#link.connected;
  }

  /** Gives it to a run, if it can. The open tunnel goes with it, and from now on speaks for `caller`. */
  async handOver(name: string, caller: Caller, onChange: () => void): Promise<boolean> {
    const { sandboxes, log } = this.#parts;
    try {
      await sandboxes.runtime.claim?.(this.#name, name, caller.id);
    } catch (error) {
      log.warn({ run: caller.id }, `cannot use the warm sandbox: ${messageOf(error)}`);
      await this.discard();
      return false;
    }

    this.#name = name;
    this.#onChange = onChange;
    Object.defineProperties(this.#caller, Object.getOwnPropertyDescriptors(caller));
    sandboxes.adopt(name, this.#link);
    return true;
  }

  async discard(): Promise<void> {
    this.#link.close();
    await this.#parts.sandboxes.remove(this.#name);
  }

  async #prepare({ baseCommit, tools, setup }: BaseBranch): Promise<void> {
    const { sandboxes } = this.#parts;
    const { image, limits, setupKey, wanted } = this.recipe;
    await sandboxes.start({ name: this.#name, owner: WARM_OWNER, image, limits });

    // Without a key, the setup may need secrets, and so is left to the run.
    const commands = setup && setupKey ? [{ name: "setup", cmd: setup }] : [];
    await this.#do({ checkout: { commit: baseCommit }, tools, commands, setupKey });
    if (wanted) await sandboxes.runtime.snapshots?.save(this.#name, wanted);

    if (this.#caller.settings().warm === 0) return;
    await this.#do({ tools: [], commands: [], standby: standbyFor(this.#caller, this.#parts) });
  }

  async #do(job: Omit<CommandsJob, "kind">): Promise<void> {
    const { gateway, signal } = this.#parts;
    const { heartbeat, run } = this.#caller.settings().timeouts;
    const id = `warming-${++this.#jobs}`;
    // As for an agent, so that one that is started ahead has the settings that its turn will have.
    const grants = await gateway.grants({ ...this.#caller, kind: job.standby ? "agent" : "gate" });
    this.#link.submit({ id, job: { kind: "commands", ...job }, grants });

    for (const deadline = Date.now() + run; ; await sleep(50, null, { signal })) {
      const result = this.#link.job(id);
      if (typeof result === "object") {
        const ending = ofSetup(result);
        if (ending) throw new Error(ending.reason);
        return;
      }
      if (Date.now() > Math.min(deadline, this.#link.lastHeardAt + heartbeat)) {
        throw new Error("The sandbox did not finish its setup.");
      }
    }
  }
}
