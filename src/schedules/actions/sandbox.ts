import { randomBytes } from "node:crypto";
import { msOf } from "../../config/schedule-trigger.ts";
import { settingsFor } from "../../config/schema.ts";
import type { Settings } from "../../config/settings.ts";
import { formatDuration } from "../../config/units.ts";
import type { Caller } from "../../gateway/caller.ts";
import { type DoJob, inOneOffSandbox } from "../../jobs/one-off.ts";
import type { JobResult } from "../../protocol/jobs.ts";
import { originOf } from "../schedule.ts";
import type { Outcome, Turn } from "./action.ts";

interface Work {
  /** Only an agent may call a model. */
  kind: Caller["kind"];
  adjust?(settings: Settings): Settings;
  run(doJob: DoJob, caller: Caller): Promise<Outcome>;
}

export function commandAction(cmd: string, turn: Turn): Promise<Outcome> {
  return inSandbox(turn, {
    kind: "gate",
    run: async (doJob) =>
      outcomeOf(await doJob({ kind: "commands", tools: [], commands: [{ name: "command", cmd }] })),
  });
}

/** Does the work in a new sandbox: in a checkout of the base branch, if there is a repository. */
export async function inSandbox(turn: Turn, { kind, adjust, run }: Work): Promise<Outcome> {
  const { parts, definition, firing } = turn;
  const { repo, timeout } = definition;
  const stopping = new AbortController();

  let base: Awaited<ReturnType<Turn["parts"]["recipeOfBase"]>> | undefined;
  const caller: Caller = {
    ...originOf(definition),
    id: firing.id,
    traceId: randomBytes(16).toString("hex"),
    role: "schedule",
    kind,
    registries: () => base?.registries,
    settings() {
      const settings = settingsFor(parts.config(), repo ?? "");
      return adjust?.(settings) ?? settings;
    },
    stop: ({ reason, advice }) => stopping.abort(new Error(`${reason} ${advice ?? ""}`.trim())),
  };

  const { limits, timeouts, image: from } = caller.settings();
  const progress = (message: string): void => parts.log.info(message);
  if (repo)
    base = await parts.recipeOfBase({ caller, owner: firing.id, signal: turn.signal, progress });

  const spec = {
    ...(base?.spec ?? { image: await parts.sandboxes.runtime.ensureImage(from, progress), limits }),
    name: `issuedock-schedule-${firing.id.slice(2)}`,
    owner: firing.id,
  };

  const limitMs = timeout ? msOf(timeout) : timeouts.run;
  const tooLong = new Error(`It took longer than ${formatDuration(limitMs)}. Raise "timeout".`);
  const timer = setTimeout(() => stopping.abort(tooLong), limitMs);
  const signal = AbortSignal.any([turn.signal, stopping.signal]);

  return inOneOffSandbox(parts, { spec, caller, signal }, async (doJob) => {
    const prepared = base && outcomeOf(await doJob(base.job));
    const done = prepared?.status === "failed" ? prepared : await run(doJob, caller);
    // Here, so that the time which the sandbox takes to go does not count.
    const { aborted, reason } = stopping.signal;
    return aborted ? { ...done, status: "failed" as const, summary: reason.message } : done;
  }).finally(() => clearTimeout(timer));
}

function outcomeOf({ error, commands }: JobResult): Outcome {
  if (error) return { status: "failed", summary: "The sandbox could not do it.", output: error };

  const { name, exitCode = 0, output = "" } = commands.at(-1) ?? {};
  const summary = `The ${name === "command" ? name : "setup"} exited with code ${exitCode}.`;
  return { status: exitCode === 0 ? "ok" : "failed", summary, output };
}
