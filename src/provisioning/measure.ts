// Runs commands on a commit, in a sandbox that is made for that alone.

import { randomBytes } from "node:crypto";
import type { Settings } from "../config/settings.ts";
import type { BuiltEnvironment } from "../environment/built.ts";
import { messageOf, PermanentError } from "../errors/errors.ts";
import type { Caller } from "../gateway/caller.ts";
import { type DoJob, inOneOffSandbox } from "../jobs/one-off.ts";
import type { CommandsJob, JobResult } from "../protocol/jobs.ts";
import type { Snapshots } from "../sandbox/runtime.ts";
import { type MeasuredCommand, type Measurement, runsOf } from "../store/measurement.ts";
import { imageIds, keepCaches } from "./caches.ts";
import { digest } from "./digest.ts";
import { isLockFile } from "./installers/installers.ts";
import { limitsFor } from "./limits.ts";
import { findStart, jobCommand, setupJob } from "./recipe.ts";
import type { MeasuringParts, Requester } from "./requester.ts";
import { hasSecrets, type SetupPlan, type SetupSubject } from "./setup-plan.ts";
import type { Step } from "./steps.ts";

const MAX_DENIED_HOSTS = 20;
const NO_JOB: CommandsJob = { kind: "commands", tools: [], commands: [] };

/** Sandboxes that are started for one purpose, and whose names say so. */
export interface Session extends Requester {
  built: BuiltEnvironment;
  namePrefix: string;
  parts: MeasuringParts;
  /** No snapshot is used or made. */
  fromScratch?: boolean;
  /**
   * Set where a stranger may have written or chosen the base. What is measured on it then stays
   * here, and reaches no store and no snapshot.
   */
  unshared?: Measurement[];
}

export interface MeasureOptions {
  commit: string;
  /** What to run after setup. */
  steps: Step[];
  /** The base's measurements, which give each command its limit. */
  learnFrom?: Measurement[];
  isSecondTry?: boolean;
  /** Only for a commit of the base branch: which kind of install to keep, along with the caches. */
  snapshot?: "any" | "portable";
  /** Nobody is waiting for it. */
  isAhead?: boolean;
  /** Its commands are reported as the caller's events. */
  reported?: boolean;
}

/** First removes the sandboxes that the same work left behind, if it was killed. */
export async function openSession(
  purpose: "proof" | "base" | "gate" | "hunks",
  built: BuiltEnvironment,
  requester: Requester,
  parts: MeasuringParts,
): Promise<Session> {
  const namePrefix = `issuedock-${purpose}-${digest(requester.owner).slice(0, 10)}-`;
  const all = await parts.sandboxes.runtime.list();
  const left = all.filter((it) => it.owner === requester.owner && it.name.startsWith(namePrefix));
  await Promise.all(left.map(({ name }) => parts.sandboxes.remove(name)));
  return { ...requester, built, namePrefix, parts };
}

export async function measure(session: Session, options: MeasureOptions): Promise<Measurement> {
  const { built, owner, signal, parts } = session;
  const { commit, steps, learnFrom = [] } = options;
  const subject = subjectOf(session, commit);
  const { settings } = subject;
  signal.throwIfAborted();

  const start = await findStart(subject, parts);
  const { plan } = start;
  const name = session.namePrefix + randomBytes(4).toString("hex");
  const keeps = options.snapshot === "any" || (options.snapshot === "portable" && plan.portable);

  // A program that was given a secret may have written it into any cache.
  const keepsCaches = settings.snapshots && options.snapshot !== undefined && !hasSecrets(settings);

  let isSnapshotNext = start.wantsSnapshot && keeps;
  const denied = new Set<string>();
  const caller = measuringCaller(session, denied, () => isSnapshotNext || keepsCaches);

  const limitsOf = (step: Step) =>
    limitsFor(step, runsOf(step.id, learnFrom)[0], settings, options.isSecondTry);
  const quiet = !options.reported;

  const work = async (doJob: DoJob): Promise<MeasuredCommand[]> => {
    const run = async (job: CommandsJob): Promise<JobResult> => {
      const result = await doJob({ ...job, quiet });
      signal.throwIfAborted();
      if (result.error) throw new SandboxUnprepared(result.error);
      return result;
    };

    let checkout: CommandsJob["checkout"] = { commit };
    const installed: MeasuredCommand[] = [];
    if (isSnapshotNext) {
      const job = setupJob(plan, built, [], limitsOf);
      const result = await run({ ...job, checkout, findTraces: true });
      installed.push(...paired(plan.install, result));
      if (installed.some(hasFailed)) return installed;

      const id = imageIds(subject, plan).snapshot;
      if (isWholeOnDisk(result)) await keep(session, "The install", (it) => it.save(name, id));
      isSnapshotNext = false;
      checkout = undefined;
    }

    const rest = await run({ ...setupJob(plan, built, plan.build, limitsOf), checkout });
    const setup = paired([...plan.install, ...plan.build], rest).map(
      (it, at) => installed[at] ?? it,
    );
    if (setup.some(hasFailed)) return setup;

    const commands = steps.map((step) => ({ ...jobCommand(step), ...limitsOf(step) }));
    const checked = steps.length > 0 && (await run({ ...NO_JOB, commands, keepGoing: true }));
    const all = checked ? [...setup, ...paired(steps, checked)] : setup;

    if (keepsCaches && !all.some(({ stopped }) => stopped)) {
      const folders = all.map(({ folder }) => folder);
      const source = {
        sandbox: name,
        findCaches: async () => (await run({ ...NO_JOB, findCaches: folders })).caches ?? [],
        hasRunChecks: steps.length > 0,
        isAhead: options.isAhead ?? false,
      };
      await keep(session, "The caches", (it) => keepCaches(source, subject, plan, it));
    }
    return all;
  };

  const spec = { ...start.spec, name, owner };
  const onPending = (reason: string): void => session.onPending?.(spec.name, reason);
  const onRemovalFailed = mayOutlast(plan, session)
    ? (error: unknown): void => session.progress(`${name} is removed later: ${messageOf(error)}`)
    : undefined;
  const oneOff = { spec, caller, signal, onPending, onRemovalFailed };
  const commands = await inOneOffSandbox(parts, oneOff, work);

  // The install may need a secret in some way that its settings do not show.
  if (isSnapshotNext && hasSecrets(settings)) {
    return measure(session, { ...options, snapshot: undefined });
  }
  return { commit, commands, deniedHosts: [...denied].slice(0, MAX_DENIED_HOSTS) };
}

/**
 * What setup and a build leave takes the engine seconds to delete, which nobody need wait for. Plain
 * processes share their ports with the next sandbox, so they must be gone first.
 */
function mayOutlast({ install, build }: SetupPlan, { parts }: Session): boolean {
  return install.length + build.length > 0 && parts.config().runtime !== "process";
}

/** What a sandbox for this commit would spend on setup, going by these measurements of the base. */
export async function expectedSetupMs(
  session: Session,
  commit: string,
  learnFrom: Measurement[],
): Promise<number> {
  const { plan, isInstalled } = await findStart(subjectOf(session, commit), session.parts);
  const steps = isInstalled ? plan.build : [...plan.install, ...plan.build];
  return steps.reduce((sum, { id }) => sum + (runsOf(id, learnFrom)[0]?.durationMs ?? 0), 0);
}

function subjectOf(
  { caller, built, fromScratch }: Session,
  commit: string,
): SetupSubject & { settings: Settings } {
  const settings = caller.settings();
  const snapshots = settings.snapshots && !fromScratch;
  return { repo: caller.repo, built, commit, settings: { ...settings, snapshots } };
}

/** The commit could not be checked out, or the runner could not start a command. */
class SandboxUnprepared extends PermanentError {
  constructor(cause: string) {
    super(`The sandbox could not be prepared: ${cause}`, "Correct that, and try again.");
  }
}

/** It can call no model, and while its files are bound for a snapshot it is granted no secret. */
function measuringCaller(
  { caller, built }: Session,
  denied: Set<string>,
  withholdsSecrets: () => boolean,
): Caller {
  return {
    ...caller,
    kind: "gate",
    settings: () => ({
      ...caller.settings(),
      ...(withholdsSecrets() && { secrets: [], secret_files: [] }),
    }),
    registries: () => built.registries,
    onDenied(host) {
      denied.add(host);
      caller.onDenied?.(host);
    },
  };
}

/** A sandbox that starts from a snapshot has no earlier process, and checks its commit out anew. */
function isWholeOnDisk({ traces }: JobResult): boolean {
  return traces?.processes === 0 && traces.editedFiles.every(isLockFile);
}

/** What is kept only saves time, so a failure to keep it is told and nothing more. */
async function keep(
  { parts, progress, signal }: Session,
  what: string,
  save: (snapshots: Snapshots) => Promise<void>,
): Promise<void> {
  const { snapshots } = parts.sandboxes.runtime;
  try {
    if (snapshots) await save(snapshots);
  } catch (error) {
    signal.throwIfAborted();
    progress(`${what} could not be kept: ${messageOf(error)}`);
  }
}

function hasFailed({ exitCode }: MeasuredCommand): boolean {
  return exitCode !== 0;
}

/** What a command is called comes from us, and only what it did from the sandbox. */
function paired(steps: Step[], { commands }: JobResult): MeasuredCommand[] {
  const measured = steps.flatMap(({ id, name, purpose, cmd, folder, partOf }, at) => {
    const result = commands[at];
    return result ? { ...result, id, name, purpose, cmd, folder, partOf } : [];
  });
  const last = measured.at(-1);
  const endedAtFailure = last?.name === "setup" && hasFailed(last);
  if (measured.length < steps.length && !endedAtFailure) {
    throw new Error("The sandbox gave no result for one of its commands.");
  }
  return measured;
}
