import { randomBytes } from "node:crypto";
import { msOf } from "../../config/schedule-trigger.ts";
import { settingsFor } from "../../config/schema.ts";
import type { Settings } from "../../config/settings.ts";
import { formatDuration } from "../../config/units.ts";
import type { Caller } from "../../gateway/caller.ts";
import { type DoJob, inOneOffSandbox } from "../../jobs/one-off.ts";
import type { JobResult } from "../../protocol/jobs.ts";
import { originOf } from "../schedule.ts";
import type { Base, Outcome, Turn } from "./action.ts";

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

  const caller: Caller = {
    ...originOf(definition),
    id: firing.id,
    traceId: randomBytes(16).toString("hex"),
    role: "schedule",
    kind,
    settings() {
      const settings = settingsFor(parts.config(), repo ?? "");
      return adjust?.(settings) ?? settings;
    },
    stop: ({ reason, advice }) => stopping.abort(new Error(`${reason} ${advice ?? ""}`.trim())),
  };

  const { limits, timeouts, image: from } = caller.settings();
  const base = repo ? await parts.readBase(repo) : undefined;
  const image =
    base?.image ?? (await parts.sandboxes.runtime.ensureImage(from, (it) => parts.log.info(it)));
  const spec = {
    name: `issuedock-schedule-${firing.id.slice(2)}`,
    owner: firing.id,
    image,
    limits,
  };

  const limitMs = timeout ? msOf(timeout) : timeouts.run;
  const tooLong = new Error(`It took longer than ${formatDuration(limitMs)}. Raise "timeout".`);
  const timer = setTimeout(() => stopping.abort(tooLong), limitMs);
  const signal = AbortSignal.any([turn.signal, stopping.signal]);

  return inOneOffSandbox(parts, { spec, caller, signal }, async (doJob) => {
    const prepared = base && (await prepare(base, doJob));
    const done = prepared?.status === "failed" ? prepared : await run(doJob, caller);
    // Here, so that the time which the sandbox takes to go does not count.
    const { aborted, reason } = stopping.signal;
    return aborted ? { ...done, status: "failed" as const, summary: reason.message } : done;
  }).finally(() => clearTimeout(timer));
}

async function prepare({ base, baseCommit, setup, tools }: Base, doJob: DoJob): Promise<Outcome> {
  return outcomeOf(
    await doJob({
      kind: "commands",
      checkout: { commit: baseCommit, branch: base },
      tools: setup ? tools : [],
      commands: setup ? [{ name: "setup", cmd: setup }] : [],
    }),
  );
}

function outcomeOf({ error, missingTools, commands: [command] }: JobResult): Outcome {
  if (error) return { status: "failed", summary: "The sandbox could not do it.", output: error };
  if (missingTools.length > 0) {
    const summary = `The image lacks ${missingTools.join(", ")}. Set "image" for the repository.`;
    return { status: "failed", summary };
  }

  const { name, exitCode = 0, output = "" } = command ?? {};
  const summary = `The ${name === "setup" ? name : "command"} exited with code ${exitCode}.`;
  return { status: exitCode === 0 ? "ok" : "failed", summary, output };
}
