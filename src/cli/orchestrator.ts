// Where the parts are wired together.

import { setMaxListeners } from "node:events";
import type { Logger } from "pino";
import type { Serving } from "../api/operation.ts";
import { SlotPool } from "../concurrency/slot-pool.ts";
import { Gateway } from "../gateway/gateway.ts";
import { Mirrors } from "../git/mirrors.ts";
import { Commenter } from "../github/comments.ts";
import { GitHub } from "../github/github.ts";
import { createLogin } from "../github/login.ts";
import { Sandboxes } from "../jobs/sandboxes.ts";
import { portsFor } from "../runs/adapters/ports.ts";
import { Intake } from "../runs/intake/intake.ts";
import { Reconciler } from "../runs/reconciler.ts";
import { Reporter } from "../runs/report/reporter.ts";
import { UntestedLinesFinder } from "../runs/untested-lines.ts";
import { WarmPool } from "../runs/warm/pool.ts";
import { createRuntime } from "../sandbox/create-runtime.ts";
import { lockDataDir } from "../store/lock.ts";
import { EngineDisk } from "../upkeep/engine-disk.ts";
import { Upkeep } from "../upkeep/upkeep.ts";
import { clearAddress } from "./address.ts";
import type { Project } from "./project.ts";
import { createScheduler } from "./wiring/schedules.ts";

const NO_ISOLATION =
  "runtime: process gives NO ISOLATION. Agents run as you, and can read your files and keys.";

export interface Orchestrator extends Serving {
  reporter: Reporter;
  /** Begins to poll, reconcile and report. */
  start(): void;
  /** Leaves agents running, for the next orchestrator to adopt. */
  stop(): Promise<void>;
}

/** With `only`, it drives that one issue's run and answers no label. */
export async function createOrchestrator(
  project: Project,
  log: Logger,
  only?: { repo: string; issue: number },
): Promise<Orchestrator> {
  const { config, store, vault, masker } = project;
  const { data_dir, github: githubConfig, runtime } = config();
  const login = await createLogin(githubConfig);
  const lock = lockDataDir(data_dir);
  clearAddress(data_dir);
  if (runtime === "process") log.warn(NO_ISOLATION);

  const stopping = new AbortController();
  const { signal } = stopping;
  setMaxListeners(0, signal);

  const mirrors = new Mirrors(data_dir);
  const slots = new SlotPool(
    () => config().max_running,
    () => store.runs.count("running"),
  );
  const gateway = new Gateway({ config, store, mirrors, vault, masker, slots, log });
  const sandboxes = new Sandboxes(await createRuntime(config(), project.instance()), gateway);
  await sandboxes.runtime.checkEngine?.();
  const github = new GitHub(githubConfig.api_url, login, signal);
  const commenter = new Commenter(store.meta.random("marker-secret", 16));
  const parts = {
    config,
    store,
    vault,
    github,
    commenter,
    mirrors,
    gateway,
    sandboxes,
    slots,
    masker,
    log,
    signal,
  };
  const warm = new WarmPool(parts);

  const reconciler = new Reconciler({
    ...parts,
    portsFor: (run, stopped, onChange) => portsFor(run, stopped, onChange, { ...parts, warm }),
    isMine: (run) => !only || (run.repo === only.repo && run.issue === only.issue),
  });
  const wake = (id: string): void => reconciler.wake(id);
  const intake = new Intake(parts, !only, wake);
  const reporter = new Reporter(parts);
  const scheduler = createScheduler(parts);
  const engineDisk = new EngineDisk(parts);
  const upkeep = new Upkeep(parts, engineDisk);

  store.events.subscribe((events) => {
    for (const { type, run, repo, issue, trace_id, payload } of events) {
      if (type !== "run.state") continue;
      const news =
        payload.phase === "ended" ? `${payload.state}: ${payload.reason}` : payload.phase;
      log.info({ run, trace_id }, `${repo}#${issue} ${news}`);
    }
  });

  return {
    ...parts,
    intake,
    reporter,
    scheduler,
    upkeep,
    wake,
    start() {
      gateway.start(signal);
      const background = only ? [] : [upkeep, scheduler, warm, new UntestedLinesFinder(parts)];
      for (const part of [...background, engineDisk, reconciler, intake, reporter]) part.start();
    },
    async stop() {
      stopping.abort();
      sandboxes.disconnectAll();
      clearAddress(data_dir);
      await warm.close();
      lock.release();
    },
  };
}

export function untilSignalled(): Promise<void> {
  return new Promise((resolve) => {
    for (const name of ["SIGINT", "SIGTERM"]) process.once(name, () => resolve());
  });
}
