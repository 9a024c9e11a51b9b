// The agent's sandbox of one run.

import type { Logger } from "pino";
import { TransientError } from "../../errors/errors.ts";
import type { GitHub } from "../../github/github.ts";
import type { Job } from "../../protocol/jobs.ts";
import type { ProvisionParts } from "../../provisioning/provision.ts";
import { type Recipe, recipeFor } from "../../provisioning/recipe.ts";
import type { Requester } from "../../provisioning/requester.ts";
import { planOf, type Run } from "../../store/run.ts";
import type { Work } from "../../store/work.ts";
import { callerOf, followingCallerOf } from "../caller.ts";
import type { Sandbox } from "../effects/ports.ts";
import { stateIn } from "../machine/change.ts";
import { jobId, runNamedIn, sandboxName } from "../names.ts";
import type { Ledger } from "../record.ts";
import type { WarmPool } from "../warm/pool.ts";
import { standbyFor } from "../warm/standby.ts";
import { agentJob } from "./agent-job.ts";

export interface SandboxParts extends Ledger, Omit<ProvisionParts, keyof Ledger> {
  github: GitHub;
  warm: Pick<WarmPool, "claim">;
  log: Logger;
}

export function sandboxFor(
  run: Run,
  signal: AbortSignal,
  onChange: () => void,
  parts: SandboxParts,
): Sandbox {
  const { sandboxes, gateway, warm } = parts;
  const name = sandboxName(run);
  const caller = () => callerOf(run, "agent", parts);

  const recipe = ({ head }: Work): Promise<Recipe> => {
    const { repo, branch } = run;
    const built = planOf(run).environment;
    return recipeFor({ repo, built, commit: head, branch, settings: caller().settings() }, parts);
  };

  const job = async (): Promise<Job> => {
    const state = stateIn(run, "preparing", "working");
    if (state.phase === "working") return agentJob(run, state, caller(), parts);
    return { ...(await recipe(state.work)).job, standby: standbyFor(caller(), gateway) };
  };

  return {
    status: () => sandboxes.status(name),

    link: () => sandboxes.link(name)?.status(jobId(run)),

    async start(work) {
      if (run.attempt > 1 || run.sandbox.generation > 0) await removeSandboxes(run, parts, name);

      const { spec, identity } = await recipe(work);
      signal.throwIfAborted();
      const isClaimed = await warm.claim(identity, name, followingCallerOf(run, parts), onChange);
      if (!isClaimed) await sandboxes.start({ ...spec, name, owner: run.id });
      return { isClaimed };
    },

    async wake() {
      if (sandboxes.link(name)?.connected) return "was_running";

      // This also forgets the last status: starting one that was removed since would make it empty.
      sandboxes.disconnect(name);
      const { state } = await sandboxes.status(name);
      if (state === "unknown") throw new TransientError("The container engine does not answer.");
      if (state === "absent" || state === "lost") return "absent";

      const { image, services } = planOf(run).environment;
      await sandboxes.start({
        name,
        owner: run.id,
        image,
        services,
        limits: caller().settings().limits,
      });
      return state === "running" ? "was_running" : "woken";
    },

    connect: () => void sandboxes.connect(name, followingCallerOf(run, parts), onChange),

    async submit() {
      const order = { id: jobId(run), job: await job(), grants: await gateway.grants(caller()) };
      signal.throwIfAborted();
      sandboxes.link(name)?.submit(order);
    },

    interrupt: () => sandboxes.link(name)?.interrupt(jobId(run)),

    async park() {
      const isLost = (await sandboxes.status(name)).state === "lost";
      await (isLost ? sandboxes.remove(name) : sandboxes.park(name));
      return !isLost;
    },

    disconnect: () => sandboxes.disconnect(name),
    removeOthers: () => removeSandboxes(run, parts, name),

    async removeAll() {
      await removeSandboxes(run, parts);
      sandboxes.disconnect(name);
    },
  };
}

/** For the sandboxes that measure something for the run, and can call no model. */
export function requesterFor(run: Run, signal: AbortSignal, parts: Ledger): Requester {
  const progress = (message: string): void =>
    parts.store.events.append(run, { type: "run.progress", payload: { message: message.trim() } });
  const onPending = (name: string, reason: string): void => {
    parts.store.events.append(run, { type: "sandbox.pending", payload: { name, reason } });
    progress(`Waiting for a machine: ${reason}`);
  };
  return { caller: callerOf(run, "gate", parts), owner: run.id, signal, progress, onPending };
}

export async function removeSandboxes(
  { id }: Run,
  { sandboxes }: Pick<SandboxParts, "sandboxes">,
  except?: string,
): Promise<void> {
  const all = await sandboxes.runtime.list();
  const own = all.filter(
    ({ name, owner }) => name !== except && (runNamedIn(name) ?? owner) === id,
  );
  await Promise.all(own.map(({ name }) => sandboxes.remove(name)));
}
